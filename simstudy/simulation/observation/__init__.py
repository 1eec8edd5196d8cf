"""The faults of a recording, which stand between generated spikes and observed ones."""
