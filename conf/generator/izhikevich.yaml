# The scenario inside a large network of Izhikevich neurons, which bursts as a whole.
name: izhikevich
_target_: simstudy.generators.Izhikevich
excitatory_scale: 7   # a weight of 1 is this current for 1 ms, which is about as many mV
inhibitory_scale: 6
max_delay_ms: 20      # excitatory delays are drawn from 1 ms to this; inhibitory ones are 1 ms
kicks_hz: 1           # each neuron's rate of random inputs that make it fire
unseen: 480           # neurons around the scenario, wired at random
unseen_inputs: 36     # the connections that this adds to a neuron, on average
hubs: true            # their degrees are scale-free; false makes them even
