# Growth by preferential attachment, which makes hubs.
name: scale_free
_target_: simstudy.networks.ScaleFree
scale: 1
size: 20
links: 2                # of each new neuron
excitatory_share: 0.8   # of the connections, or under Dale's law of the neurons
excitatory_weight: 1
inhibitory_weight: -4
dale: false             # true: all of a neuron's connections have one sign
distribution: constant  # of the weights around those means: constant, lognormal, gamma or uniform
spread: 0.5             # their standard deviation, as a share of the mean
redraw: false           # true: each replica draws its own network
seed: 0                 # of the network
