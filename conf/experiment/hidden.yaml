# @package _global_
# Neurons that take part in the network but are not recorded.
defaults:
  - override /scenario: random

T: [1000, 10000]
scenario:
  excitatory_weight: 1
  inhibitory_weight: -4
  size: 12
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      fit.hidden: 0,2,4,6
