# The paper's scenario 1: weak connections.
name: s1
scale: 1
weights:  # rows are presynaptic
  - [ 0,  0,  1,  1,  1]
  - [ 0,  0,  1,  1,  1]
  - [ 1,  1,  0,  1, -4]
  - [ 1,  1,  1,  0, -4]
  - [ 1,  1, -4, -4,  0]
