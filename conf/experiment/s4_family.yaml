# @package _global_
# The paper's scenario 4, with a new network by its recipe in each replica.
defaults:
  - override /scenario: random

replicas: 200
scenario:
  name: s4_family
  redraw: true
