"""The analysis in the paper: μ(S), tours, the adversary and the covering of a run."""
