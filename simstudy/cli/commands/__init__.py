"""One module per command. Each has `execute(invocation)` and `summary(result)`."""
