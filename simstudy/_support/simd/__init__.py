"""Vector arithmetic for the kernels: a register type, exp and log, and matrix products."""
