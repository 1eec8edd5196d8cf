# Most neurons fire in bursts, under a slow shared input.
defaults:
  - point_process

name: bursting_units  # its name in the tables
bursting: 0.7         # share of the neurons that fire in bursts
shared: slow          # input to all neurons: none, slow, fast, rhythm, bursts, synchrony or volleys
