# The paper's chain, as the keys of `model` set it.
name: chain
