"""What all compiled code shares: how numba compiles and caches it, and a heap."""
