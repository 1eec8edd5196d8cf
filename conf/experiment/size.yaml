# @package _global_
# Larger networks, with the weights of scenario 1.
defaults:
  - override /scenario: random

T: [1000, 10000]
replicas: 50
scenario:
  excitatory_weight: 1
  inhibitory_weight: -4
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scenario.size: 5,10,15,20,30
