"""MILP formulations of a shop, each behind the same small protocol."""
