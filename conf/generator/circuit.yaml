# Noisy integrate-and-fire neurons. Weights are conductances, in units of the leak's.
name: circuit
_target_: simstudy.generators.Circuit
drive_mv: 10          # constant input, or [least, most] to draw each neuron's from
delay_ms: 2           # likewise, for each connection
excitatory_scale: 1   # these multiply the weights of each sign
inhibitory_scale: 1
noise_mv: 4           # private noise, as the standard deviation of a free membrane
shared_mv: 0          # standard deviation of an input that all neurons share
shared_tau_ms: 50     # and its time constant
refractory_ms: 2
dt_ms: 0.25
unseen: 0             # neurons around the scenario, wired at random with weights of 1 and -1
unseen_inputs: 6      # the connections that this adds to a neuron, on average
