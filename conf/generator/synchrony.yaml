# Brief volleys that reach all neurons at once.
defaults:
  - point_process

name: synchrony    # its name in the tables
shared: synchrony  # input to all neurons: none, slow, fast, rhythm, bursts, synchrony or volleys
