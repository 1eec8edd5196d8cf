# The paper's scenario 2: strong connections.
name: s2
scale: 1
weights:  # rows are presynaptic
  - [  0,   0,   3,   3,   3]
  - [  0,   0,   3,   3,   3]
  - [  3,   3,   0,   3, -12]
  - [  3,   3,   3,   0, -12]
  - [  3,   3, -12, -12,   0]
