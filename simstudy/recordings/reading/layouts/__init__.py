"""The interpreter: which named arrays are the spikes, and what the others say of them."""
