"""The command line: it calls the Python function of each command, and prints the result."""
