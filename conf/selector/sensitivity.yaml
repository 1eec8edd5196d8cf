# The paper's rule: a pair is selected if its sensitivity d exceeds epsilon.
_target_: simstudy.selectors.Sensitivity  # the class that is made from these keys
