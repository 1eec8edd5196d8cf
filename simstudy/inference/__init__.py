"""From a sample to estimated weights and a selected graph."""
