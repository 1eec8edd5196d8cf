# Noisy integrate-and-fire neurons. A weight is a conductance, in units of the leak conductance.
name: circuit        # its name in the tables
_target_: simstudy.generators.Circuit  # the class that is made from these keys
drive_mv: 10         # constant input: one value, or [low, high] to draw each neuron's from
delay_ms: 2          # synaptic delay: one value, or [low, high] to draw each connection's from
excitatory_scale: 1  # multiplies the positive weights
inhibitory_scale: 1  # multiplies the negative weights
noise_mv: 4          # each neuron's own noise, as the standard deviation of a free membrane
shared_mv: 0         # standard deviation of an input that all neurons share
shared_tau_ms: 50    # time constant of the shared input
refractory_ms: 2     # how long a neuron cannot fire after a spike
dt_ms: 0.25          # the Euler step, at most 0.5
unseen: 0            # number of unobserved neurons, wired at random with weights of 1 and -1
unseen_inputs: 6     # mean number of connections that this wiring adds to a neuron
