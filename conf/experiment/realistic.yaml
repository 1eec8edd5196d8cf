# @package _global_
# Rates near 10 Hz: a baseline, and a leak per spike. 100,000 bins are 100 s.
T: [30000, 100000]
replicas: 30
epsilon: [1.0e-7, 1.0e-6, 1.0e-5]
model:
  leak: spike
  tau_ms: 4
  baseline: -4.6
