"""The compiled engine: the same search as the networkx engine's, in numba. Import it only to use it."""
