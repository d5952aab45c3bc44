"""The recogniser for real parameters, which reads a row off one case and grows it while it stays valid.

The ``reader`` picks generic cases. ``symbolic_coefficients`` turns a facet's numbers into polynomials, by
``decoding`` them, and ``seeds`` splits the row into terms and sums. ``drafts`` guesses how it may be shifted
and lengthened, ``factors`` lets its whole factors vary, and ``regions`` finds where a guess is valid. The
``falsifier`` then seeks violations for all real values by linear programs.
"""
