# Your own matrix, in CSV or .npy, with rows presynaptic.
name: file
kind: file
scale: 1
path: null
