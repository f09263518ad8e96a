"""Road networks, and tables of costs."""
