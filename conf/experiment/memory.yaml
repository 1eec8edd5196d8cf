# @package _global_
# A wrong memory: simulate with one K and fit with another.
T: 10000                  # the lengths of a sample, in scored bins
hydra:
  mode: MULTIRUN          # sweep, as -m does
  sweeper:
    params:
      model.memory: 3,50  # the K that is simulated
      fit.memory: 2,3,5,10,50  # the K that is fitted
