# Selects a pair if dropping it from the full model raises the BIC.
_target_: simstudy.selectors.BIC  # the class that is made from these keys
