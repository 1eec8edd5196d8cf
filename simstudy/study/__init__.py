"""Monte Carlo studies: what to run, running it, storing it and measuring the results."""
