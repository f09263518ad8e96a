"""The RM algorithm on a working subgraph in memory. Nothing here reads or writes a store."""
