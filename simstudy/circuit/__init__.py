"""A conductance-based integrate-and-fire circuit, wired by a weight matrix."""
