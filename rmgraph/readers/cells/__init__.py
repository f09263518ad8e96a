"""What the cells of a column mean: numbers, times, names and locations."""
