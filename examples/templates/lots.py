"""The (l, S) inequalities of Barany, Van Roy and Wolsey (1984), for examples/models/lots.py."""

from tighten.templates import Family, Var, Vector, choice, for_all, symbols

T, t, last = symbols("T t last")
demand = Vector("demand")
make, set_up = Var("make"), Var("set_up")

covered = Family.of(
    "covered",
    choice((t, 0, last), make[t], demand.sum(t, last) * set_up[t]) >= demand.sum(0, last),
    over=[(last, 0, T - 1)],
    guard=for_all(demand[t] >= 0, (t, 0, T - 1)),
)
