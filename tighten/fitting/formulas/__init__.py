"""Symbolic regression: short formulas and conditions in the parameters.

``formula`` is the expression type, and ``lookups`` adds entries and sums of vectors to it. A number gets its
formula by RANSAC over ``features`` (``regression``) or as a signed
sum of features (``subset_sums``). A guard is made of ``conditions``, and
``guard_learning`` finds one by set cover of the invalid rows.
"""
