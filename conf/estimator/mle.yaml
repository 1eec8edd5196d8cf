# Maximum likelihood, the paper's estimator.
_target_: simstudy.estimators.MaximumLikelihood  # the class that is made from these keys
bound: 50  # estimates are kept between -bound and +bound
