# The paper's: d > epsilon, for each value of the study's epsilon.
_target_: simstudy.selectors.Sensitivity
