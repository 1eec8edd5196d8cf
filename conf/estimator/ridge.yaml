_target_: simstudy.estimators.Ridge
penalty: null  # times sum(w**2) / 2; null maximises each neuron's marginal likelihood
bound: 50
