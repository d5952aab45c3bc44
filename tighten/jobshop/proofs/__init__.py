"""Proving optima by a search that learns from its conflicts."""
