# All neurons surge together, about every two seconds.
defaults:
  - point_process

name: network_bursts  # its name in the tables
shared: bursts        # input to all neurons: none, slow, fast, rhythm, bursts, synchrony or volleys
shared_lag_ms: 10     # each neuron gets the shared input with a lag of its own, up to this
