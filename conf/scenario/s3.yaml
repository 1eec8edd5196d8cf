# The paper's scenario 3: weak and strong connections.
name: s3  # its name in the tables
scale: 1  # multiplies every weight
weights:  # row j, column i is the weight of neuron j on neuron i
  - [  0,   0,   3,   3,   3]
  - [  0,   0,   1,   1,   1]
  - [  3,   1,   0,   1, -12]
  - [  3,   1,   1,   0,  -4]
  - [  3,   1, -12,  -4,   0]
