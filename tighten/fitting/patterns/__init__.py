"""Rows as words along an index set: families over subsets, over vectors of data and over swapped indices."""
