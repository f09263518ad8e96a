"""Shortest ways between places on a road network.

`graph` says what a place is. `sparse` searches with SciPy, which is quick to load, and `router` finds the
very same costs in less time. That and its `sweep` are compiled, so import them only to use them.
"""
