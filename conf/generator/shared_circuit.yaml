# The cortical circuit under a strong shared input, with long delays.
defaults:
  - cortical_circuit

name: shared_circuit  # its name in the tables
drive_mv: [5, 8]      # constant input: one value, or [low, high] to draw each neuron's from
delay_ms: [1, 7.5]    # synaptic delay: one value, or [low, high] to draw each connection's from
shared_mv: 4          # standard deviation of an input that all neurons share
shared_tau_ms: 20     # time constant of the shared input
