"""Monte Carlo studies of connectivity estimation in networks of stochastic neurons."""
