# Theta and gamma, which reach each neuron at its own phase.
defaults:
  - point_process

name: rhythms
shared: rhythm
shared_lag_ms: 8
