"""Files, figures and the page of a run of the circuit."""
