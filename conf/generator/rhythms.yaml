# Theta and gamma rhythms, which reach each neuron at its own phase.
defaults:
  - point_process

name: rhythms     # its name in the tables
shared: rhythm    # input to all neurons: none, slow, fast, rhythm, bursts, synchrony or volleys
shared_lag_ms: 8  # each neuron gets the shared input with a lag of its own, up to this
