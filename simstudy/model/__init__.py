"""The stochastic network: its settings, its simulator and the covariates of a sample."""
