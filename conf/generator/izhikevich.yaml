# The scenario inside a large network of Izhikevich neurons, which bursts as a whole.
name: izhikevich     # its name in the tables
_target_: simstudy.generators.Izhikevich  # the class that is made from these keys
excitatory_scale: 7  # the current, for 1 ms, of a weight of 1; it gives about as many mV
inhibitory_scale: 6  # the same for a weight of -1
max_delay_ms: 20     # excitatory delays are drawn from 1 ms to this; inhibitory ones are 1 ms
kicks_hz: 1          # each neuron's rate of random inputs that make it fire
unseen: 480          # number of unobserved neurons that are wired to the scenario at random
unseen_inputs: 36    # mean number of connections that this wiring adds to a neuron
hubs: true           # true: the added connections have scale-free degrees; false: even ones
