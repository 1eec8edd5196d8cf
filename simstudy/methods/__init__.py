"""How weights are estimated and graphs selected, from samples and recordings alike."""
