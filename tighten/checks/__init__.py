"""Judging rows against a model: exactly on its points, or by the MILP solver."""
