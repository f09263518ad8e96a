"""What a caller hands over, checked and turned into events."""
