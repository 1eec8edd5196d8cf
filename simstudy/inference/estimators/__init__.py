"""One estimator per file. Each imports its kernels on first use, so a config checks quickly."""
