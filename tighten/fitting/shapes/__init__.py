"""How a row looks without its numbers, so that rows of different cases can be compared.

Take ``x[3] + x[4] + x[5] - y[5] <= 0``. Each variable is a *block*, and each of its index tuples a *cell*
(``sample``). The row has two *pieces*: a *run* over ``x`` and a single term of ``y`` (``pieces``). A piece
without its numbers is an *outline*, and the outlines together are the row's *shape*. Each number has a *slot*
in the shape: here the run's ends 3 and 5, the index 5, two coefficients and the right-hand side. A *sketch*
is a shape with the numbers of one row (``sketches``).

A row has many sketches, since it can be split in several ways and is unique only modulo the hull's equations
(``representatives``). ``axes`` and ``cycles`` say what the indices run over.
"""
