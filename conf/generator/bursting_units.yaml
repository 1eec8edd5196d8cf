# Most neurons fire in bursts, under a slow shared input.
defaults:
  - point_process

name: bursting_units
bursting: 0.7
shared: slow
