# @package _global_
# A wrong memory: simulate with one K and fit with another.
T: 10000
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.memory: 3,50
      fit.memory: 2,3,5,10,50
