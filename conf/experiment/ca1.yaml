# @package _global_
# For infer: the paper's recipe for its CA1 recording. Choose other units with "units=[...]".
defaults:
  - override /model: paper

bin_ms: 1      # width of a bin
n_units: 5     # keep the five most active units
T: 19999       # score this many bins
cap: 10        # clip the weights to between -10 and 10
circuit: true  # simulate the circuit with the selected weights
