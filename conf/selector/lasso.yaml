# The non-zero weights of its own lasso fit.
_target_: simstudy.selectors.LassoSupport
penalty: null
criterion: bic  # or aic
