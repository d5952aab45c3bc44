"""Restates a model's own rows, bounds and domains as families, for proofs to start from.

``restating`` is the entry. It sorts the rows into ``kinds``, has ``drafting`` write each kind as a family,
with ``numbers`` for its formulas and ``limits`` for its ranges, and keeps those that every case confirms.
"""
