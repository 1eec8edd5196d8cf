# The paper's: maximum likelihood over the box |w| <= bound.
_target_: simstudy.estimators.MaximumLikelihood
bound: 50
