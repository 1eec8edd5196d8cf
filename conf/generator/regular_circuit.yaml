# Neurons that fire like clocks, lock in phase, and are chained through twice as many unseen ones.
defaults:
  - circuit

name: regular_circuit
drive_mv: [15.8, 16.2]
delay_ms: 1.5
excitatory_scale: 0.04
inhibitory_scale: 1.2
noise_mv: 0.05
unseen: 40
