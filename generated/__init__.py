"""Constraint modules written by ``tighten generate``. To change one, change its recipe."""
