# The circuit with uneven neurons, in which a weight of +1 or -1 moves a membrane by about 1 mV.
defaults:
  - circuit

name: cortical_circuit  # its name in the tables
drive_mv: [7, 10]       # constant input: one value, or [low, high] to draw each neuron's from
delay_ms: [1, 3]        # synaptic delay: one value, or [low, high] to draw each connection's from
excitatory_scale: 0.4   # multiplies the positive weights
inhibitory_scale: 3     # multiplies the negative weights
noise_mv: 3.5           # each neuron's own noise, as the standard deviation of a free membrane
