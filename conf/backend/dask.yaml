# Run the replicas on a Dask cluster. It needs the extra `dask`.
name: dask     # which backend this is
address: null  # of a running scheduler; null starts a local cluster of n_jobs workers
timeout: 30    # seconds to wait for the scheduler and its first worker
