"""What plan writes."""
