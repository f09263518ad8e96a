"""Shortest ways between places on a road network.

`graph` says what a place is. `sparse` searches with SciPy, which is quick to load, and `router` finds the
very same costs in less time. It is compiled, as are `sweep` and `landmarks`, so import those only
to use them.
"""
