# A weight matrix of your own, in a text or .npy file. Rows are presynaptic.
name: file  # its name in the tables
kind: file  # how the network is made; leave it as it is
scale: 1    # multiplies every weight
path: null  # the matrix file, or the folder that infer printed
