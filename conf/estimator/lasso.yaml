_target_: simstudy.estimators.Lasso
penalty: null   # times sum(|w|); null minimises each neuron's criterion
criterion: aic  # or bic
bound: 50
