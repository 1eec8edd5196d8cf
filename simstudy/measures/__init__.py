"""How well a method did: formulas over plain arrays, each beside its Monte Carlo error."""
