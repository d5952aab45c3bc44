"""Symbolic regression: short formulas and conditions in the parameters.

``formula`` is the expression type, and ``lookups`` adds entries and sums of vectors to it. A number gets its
formula by RANSAC over ``features`` (``regression``), by Kronecker substitution (``decoding``), or as a signed
sum of features (``subset_sums``). A guard is learnt by greedy set cover of the invalid rows: in
``conditions`` for whole numbers, and in ``conjunctions`` where there are reals or vectors.
"""
