# The paper's model. The keys under `model` set it.
name: chain  # its name in the tables
