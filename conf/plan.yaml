defaults:
  - _self_
  - simulation
  - scenario: s1

epsilon: 1.0e-4     # a list, or one value
length: null        # bins of the one simulation; null chooses from the network's size

target:             # the plan says which T reaches each
  correct: 0.99     # expected share of pairs identified correctly
  mse: 0.05         # of every weight
