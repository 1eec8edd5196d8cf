# @package _global_
# Firing rates near 10 Hz, by a baseline and a leak per spike.
T: [30000, 100000]  # 30 s and 100 s of 1 ms bins
replicas: 30        # the number of replicas of each cell
epsilon: [1.0e-7, 1.0e-6, 1.0e-5]  # thresholds of the paper's rule
model:
  leak: spike       # each spike decays by itself
  tau_ms: 4         # time constant of that decay
  baseline: -4.6    # a neuron without input fires in 1% of the bins
