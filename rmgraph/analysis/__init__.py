"""Questions about a matching: how it compares, how hard its input is, and what it looks like."""
