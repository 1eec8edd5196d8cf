# Empirical Bayes across the network.
_target_: simstudy.selectors.EmpiricalBayes
threshold: 0.5  # on the posterior probability of a connection
