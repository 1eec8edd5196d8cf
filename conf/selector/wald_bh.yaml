# The Wald test of each pair, with a bound on the false discovery rate.
_target_: simstudy.selectors.Wald  # the class that is made from these keys
alpha: 0.05     # level of the test
correction: bh  # for testing all pairs: none, holm or bh (Benjamini-Hochberg)
