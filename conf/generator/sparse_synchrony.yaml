# Rare volleys, each of which makes a few of the neurons fire together.
defaults:
  - point_process

name: sparse_synchrony  # its name in the tables
shared: volleys         # input to all neurons: none, slow, fast, rhythm, bursts, synchrony or
                        # volleys
