"""joblib's worker processes, which stay warm between runs.

joblib keeps one pool per process. It replaces that pool when a call has other settings, and kills
it on Ctrl-C. So `joblib.Parallel` runs in a small host process, and the pool that the calling
program may have is never touched.
"""
