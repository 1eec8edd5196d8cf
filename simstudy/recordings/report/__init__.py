"""Tables, figures and the page of a graph inferred from a recording."""
