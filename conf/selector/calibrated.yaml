# The paper's rule, with an epsilon for each pair that gives a chosen false positive rate.
_target_: simstudy.selectors.Calibrated  # the class that is made from these keys
alpha: 0.05  # the false positive rate of each pair
