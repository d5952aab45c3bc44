"""The two-job inequality (3.10) of Fernandes et al. (2012), for the built-in model ``two-jobs``."""

from tighten.templates import Family, Var, symbols

p1, p2, r1, r2 = symbols("p1 p2 r1 r2")
s1, s2 = Var("s1"), Var("s2")
row = (p1 + r1 - r2) * s1 + (p2 + r2 - r1) * s2 >= p1 * p2 + r1 * p2 + r2 * p1

two_job = Family.of("two_job", row, guard=(p1 + r1 >= r2) & (p2 + r2 >= r1))
as_printed = Family.of("as_printed", row)
