name: dask
address: null  # of a running scheduler; null starts a local cluster of n_jobs workers
timeout: 30    # seconds to wait for the scheduler and its first worker
