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
seed: 0                 # of the network, which all replicas share
