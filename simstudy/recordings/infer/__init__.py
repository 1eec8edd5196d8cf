"""The analysis behind `infer`: a recording's graph, and how far it can be trusted."""
