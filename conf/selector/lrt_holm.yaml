# The likelihood-ratio test of each pair, with a bound on the chance of any false connection.
_target_: simstudy.selectors.LikelihoodRatio  # the class that is made from these keys
alpha: 0.05       # level of the test
correction: holm  # for testing all pairs: none, holm or bh (Benjamini-Hochberg)
