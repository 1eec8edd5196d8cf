"""The runner: finds the replicas that a folder lacks, and has workers compute them."""
