"""A study's folder: its manifest, its files of replicas, and who may add to them."""
