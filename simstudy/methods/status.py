"""The status of one neuron's fit. Anything but OK is flagged. Stored runs hold the names."""

OK, SEPARATED, ON_BOUND, NOT_IDENTIFIABLE, NOT_CONVERGED, NOT_FITTED = range(6)
NAMES = ("ok", "separated", "on_bound", "not_identifiable", "not_converged", "not_fitted")
