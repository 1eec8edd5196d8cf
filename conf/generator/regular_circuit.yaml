# A circuit whose neurons fire like clocks and lock in phase, among 40 unobserved ones.
defaults:
  - circuit

name: regular_circuit   # its name in the tables
drive_mv: [15.8, 16.2]  # constant input: one value, or [low, high] to draw each neuron's from
delay_ms: 1.5           # synaptic delay: one value, or [low, high] to draw each connection's from
excitatory_scale: 0.04  # multiplies the positive weights
inhibitory_scale: 1.2   # multiplies the negative weights
noise_mv: 0.05          # each neuron's own noise, as the standard deviation of a free membrane
unseen: 40              # number of unobserved neurons that are wired to the scenario at random
