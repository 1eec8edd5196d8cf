# The likelihood with a penalty on the absolute weights, which sets some of them to zero.
_target_: simstudy.estimators.Lasso  # the class that is made from these keys
penalty: null   # multiplies `sum(abs(w))`; null chooses it for each neuron by the criterion
criterion: aic  # aic or bic
bound: 50       # estimates are kept between -bound and +bound
