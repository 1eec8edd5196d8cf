# @package _global_
# Denser networks, with the weights of scenario 1.
defaults:
  - override /scenario: random

T: [1000, 10000]
scenario:
  excitatory_weight: 1
  inhibitory_weight: -4
  size: 10
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scenario.density: 0.1,0.2,0.4,0.6,0.8
