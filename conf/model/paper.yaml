# @package _global_
# For infer: the paper's model, whose neurons rest at a rate of 50% of bins.
model:
  name: paper
  memory: 50
epsilon: 1.0e-4
