# @package _global_
# A wrong leak: simulate with one base and fit with another.
T: 10000
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.leak_base: 1.5,2,3
      fit.leak_base: 1.25,1.5,2,3,4
