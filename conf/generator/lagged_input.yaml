# A strong shared input that reaches each neuron at its own time, and so raises off-centre humps.
defaults:
  - point_process

name: lagged_input
shared: fast
shared_gain: 1.4
shared_lag_ms: 40
