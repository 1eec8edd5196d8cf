# Rare volleys, each of which makes a few of the neurons fire together.
defaults:
  - point_process

name: sparse_synchrony
shared: volleys
