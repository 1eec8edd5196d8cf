# Run the replicas on this machine, through joblib.
name: local    # which backend this is
workers: auto  # joblib's threads or processes; auto takes processes unless the study is short
