# Delays of up to 7.5 ms, under a fast shared input with lags.
defaults:
  - point_process

name: long_delays   # its name in the tables
delay_ms: [1, 7.5]  # synaptic delay: one value, or [low, high] to draw each connection's from
shared: fast        # input to all neurons: none, slow, fast, rhythm, bursts, synchrony or volleys
shared_lag_ms: 30   # each neuron gets the shared input with a lag of its own, up to this
