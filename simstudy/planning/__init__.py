"""What theory says about a study before it is run."""
