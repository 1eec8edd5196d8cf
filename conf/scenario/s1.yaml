# The paper's scenario 1: weak connections.
name: s1  # its name in the tables
scale: 1  # multiplies every weight
weights:  # row j, column i is the weight of neuron j on neuron i
  - [ 0,  0,  1,  1,  1]
  - [ 0,  0,  1,  1,  1]
  - [ 1,  1,  0,  1, -4]
  - [ 1,  1,  1,  0, -4]
  - [ 1,  1, -4, -4,  0]
