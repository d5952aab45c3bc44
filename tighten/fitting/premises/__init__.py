"""Restates a model's own rows, bounds and domains as families, for proofs to start from."""
