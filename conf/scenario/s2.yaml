# The paper's scenario 2: strong connections.
name: s2  # its name in the tables
scale: 1  # multiplies every weight
weights:  # row j, column i is the weight of neuron j on neuron i
  - [  0,   0,   3,   3,   3]
  - [  0,   0,   3,   3,   3]
  - [  3,   3,   0,   3, -12]
  - [  3,   3,   3,   0, -12]
  - [  3,   3, -12, -12,   0]
