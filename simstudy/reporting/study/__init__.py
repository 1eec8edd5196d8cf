"""What run, paper and report write."""
