"""The default solve, and the heuristics, bounds and searches from which it is made."""
