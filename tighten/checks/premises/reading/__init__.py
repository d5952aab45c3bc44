"""Follows a model's Python source with symbols in the place of its parameters (symbolic execution).

None of the model's own code is run, and nothing here is trusted: a row that was read is only a proposal,
which is then compared with the built model. So whatever cannot be followed is skipped, with its reason.

In reading order: ``values`` stands for numbers, sums and sets of any size. ``paths`` keeps the loops and
conditions that lead to a line, with ``ranges`` to simplify them. ``interpreter`` and ``expressions`` walk the
syntax, ``containers`` and ``library`` know Python's types and functions, and ``components`` knows Pyomo's.
"""
