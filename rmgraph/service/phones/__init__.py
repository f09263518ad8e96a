"""What the service does for the phones of drivers and riders, and for trackers."""
