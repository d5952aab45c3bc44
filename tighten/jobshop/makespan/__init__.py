"""Proving makespans by a search that learns from its conflicts."""
