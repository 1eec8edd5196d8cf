"""The codes in which one neuron's fit is reported."""

# The rows of its statistics. CHANGE is T * d, and LR the likelihood-ratio statistic.
WEIGHT, SE, CHANGE, LR = range(4)
N_STATISTICS = 4

# Its status. Anything but OK is flagged. Stored runs hold the names.
OK, SEPARATED, ON_BOUND, NOT_IDENTIFIABLE, NOT_CONVERGED, NOT_FITTED = range(6)
NAMES = ("ok", "separated", "on_bound", "not_identifiable", "not_converged", "not_fitted")
