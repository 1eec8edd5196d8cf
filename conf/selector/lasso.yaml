# Selects the weights that are not zero in a lasso fit of its own.
_target_: simstudy.selectors.LassoSupport  # the class that is made from these keys
penalty: null   # multiplies `sum(abs(w))`; null chooses it for each neuron by the criterion
criterion: bic  # bic or aic
