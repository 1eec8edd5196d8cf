# @package _global_
# For infer: the paper's model, in which a neuron without input fires in half of the bins.
model:
  name: paper    # which model this is
  memory: 50     # K, the most bins that a neuron looks back
epsilon: 1.0e-4  # a pair is selected if its sensitivity d exceeds this
