"""Candidate families: a ``body``, which is a row of formulas, with ranges and a guard (``candidate``).

With whole numbers, ``generalising`` makes bodies from sketches, and ``completing`` gives each its ``ranges``
and guard. ``restating`` tidies those that are chosen.

With reals, ``drafts`` guesses how one row may be shifted and lengthened, ``factors`` lets its integer factors
vary, and ``regions`` finds where the guess is valid.
"""
