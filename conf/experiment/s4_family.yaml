# @package _global_
# The paper's scenario 4, with a new network by its recipe in each replica.
defaults:
  - override /scenario: random

replicas: 200      # the number of replicas of each cell
scenario:
  name: s4_family  # its name in the tables
  redraw: true     # true: each replica draws its own network; false: all share one
