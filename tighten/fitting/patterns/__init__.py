"""Rows as words along an index set: families over subsets, over vectors of data and over swapped indices.

Take the (l, S) row ``make[0] + 9 set_up[1] + make[2] >= 12``. Along the periods, its *line*, it has one
*letter* at each *position*: "make, set_up, make". Which letter a position has is its *pick*. The *pattern*
says only that each position from 0 to l picks one of these two letters. A term without its coefficient is a
*spot* in a pattern, and a *mark* in one row. A pattern's *ways* are its rows, still without numbers.

The ``recogniser`` runs the stages: ``parsing`` a few facets into patterns, ``matching`` each pattern's
``ways`` with the other facets, fitting its ``numbers`` from the ``vocabulary`` (a ``body``), learning where
the rows are valid (``guarding``), and ``writing`` the family. ``gate`` says whether a model without vectors
needs any of this. ``covers`` is a second recogniser, which guesses the numbers itself.
"""
