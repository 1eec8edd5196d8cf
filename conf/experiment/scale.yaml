# @package _global_
# Weaker and stronger versions of one network.
hydra:
  mode: MULTIRUN  # sweep, as -m does
  sweeper:
    params:
      scenario.scale: 0.25,0.5,1,2,3,4  # multiplies every weight
