# The circuit with uneven neurons, in which a weight of +1 or -1 moves a membrane by about 1 mV.
defaults:
  - circuit

name: cortical_circuit
drive_mv: [7, 10]
delay_ms: [1, 3]
excitatory_scale: 0.4
inhibitory_scale: 3
noise_mv: 3.5
