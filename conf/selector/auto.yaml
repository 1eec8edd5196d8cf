# Empirical Bayes: each pair is judged against the distribution of all the network's weights.
_target_: simstudy.selectors.EmpiricalBayes  # the class that is made from these keys
threshold: 0.5  # a pair is selected if its posterior probability of a connection exceeds this
