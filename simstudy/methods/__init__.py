"""How weights are estimated and graphs selected. A method cannot tell a recording from a sample."""
