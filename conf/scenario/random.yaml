# A random network. The defaults are the recipe of the paper's scenario 4.
name: random
kind: random
scale: 1
size: 20
density: 0.4            # share of pairs connected
excitatory_share: 0.8   # of the connections, or under Dale's law of the neurons
excitatory_weight: 4
inhibitory_weight: -1
dale: false             # true: all of a neuron's connections have one sign
distribution: constant  # of the weights around those means: constant, lognormal, gamma or uniform
spread: 0.5             # their standard deviation, as a share of the mean
redraw: false           # true: each replica draws its own network
seed: 0                 # of the network
