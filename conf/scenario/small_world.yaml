# A ring with some connections moved at random.
name: small_world       # its name in the tables
_target_: simstudy.networks.SmallWorld  # the class that is made from these keys
scale: 1                # multiplies every weight
size: 20                # the number of neurons
neighbours: 2           # how many neurons on either side each one connects to
rewire: 0.1             # probability that a connection moves to a new target
excitatory_share: 0.8   # share of the connections that excite; with dale, of the neurons
excitatory_weight: 1    # mean weight of an excitatory connection
inhibitory_weight: -4   # mean weight of an inhibitory connection
dale: false             # true: all of a neuron's outgoing connections have one sign
distribution: constant  # of the weights around their mean: constant, lognormal, gamma or uniform
spread: 0.5             # standard deviation of the weights, as a share of their mean
redraw: false           # true: each replica draws its own network; false: all share one
seed: 0                 # the seed from which networks are drawn
