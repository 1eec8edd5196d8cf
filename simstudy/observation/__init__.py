"""What a recording loses: one kind of loss per file."""
