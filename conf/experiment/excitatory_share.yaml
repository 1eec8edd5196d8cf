# @package _global_
# From inhibition to excitation.
defaults:
  - override /scenario: random

T: [1000, 10000]
scenario:
  excitatory_weight: 2
  inhibitory_weight: -2
  size: 10
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scenario.excitatory_share: 0,0.2,0.4,0.6,0.8,1
