# The Wald test of each pair.
_target_: simstudy.selectors.Wald  # the class that is made from these keys
alpha: 0.05       # level of the test
correction: none  # for testing all pairs: none, holm or bh (Benjamini-Hochberg)
