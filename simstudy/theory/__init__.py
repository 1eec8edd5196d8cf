"""Large-sample theory of the maximum-likelihood estimator and the sensitivity rule."""
