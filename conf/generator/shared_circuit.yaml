# The cortical circuit under a strong shared input, with long delays.
defaults:
  - cortical_circuit

name: shared_circuit
drive_mv: [5, 8]
delay_ms: [1, 7.5]
shared_mv: 4
shared_tau_ms: 20
