"""File formats and DataFrames. Each is read into one `Table`."""
