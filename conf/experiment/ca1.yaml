# @package _global_
# For infer: the paper's recipe for its CA1 recording. Choose other units with "units=[...]".
defaults:
  - override /model: paper

bin_ms: 1
n_units: 5
T: 19999
cap: 10
circuit: true
