# The likelihood with a penalty on the squared weights.
_target_: simstudy.estimators.Ridge  # the class that is made from these keys
penalty: null  # multiplies `sum(w**2) / 2`; null maximises each neuron's marginal likelihood
bound: 50      # estimates are kept between -bound and +bound
