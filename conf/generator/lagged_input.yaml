# A strong shared input that reaches each neuron at its own time, and so raises off-centre humps.
defaults:
  - point_process

name: lagged_input  # its name in the tables
shared: fast        # input to all neurons: none, slow, fast, rhythm, bursts, synchrony or volleys
shared_gain: 1.4    # multiplies the shared input
shared_lag_ms: 40   # each neuron gets the shared input with a lag of its own, up to this
