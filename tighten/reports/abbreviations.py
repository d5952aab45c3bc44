"""Names for the expressions that a row repeats, as in "where k = ceiling(b / C)"."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from operator import methodcaller

import sympy

from tighten.templates.language import Expr, Family
from tighten.templates.vectors import Over

_LETTERS = "kmqrsgh"
_NAMED = (sympy.floor, sympy.ceiling, sympy.Mod, sympy.Min, sympy.Max, Over)


def abbreviated(family: Family, taken: Collection[str]) -> tuple[Family, dict[Expr, Expr]]:
    """The row with a letter for each repeated expression, and what each letter stands for.

    An expression that names a summation index stays, since no letter outside the sum could stand for it.
    """
    running = {span.index for span in family.over}
    bound = {span.index for span in family.spans()}.union(*(binder.indices for binder in family.binders))
    used = {*taken, *family.variables, *family.parameters, *(index.name for index in bound)}
    letters = (sympy.Symbol(letter) for letter in _LETTERS if letter not in used)
    row, meanings = replace(family, over=(), guard=sympy.true), dict[Expr, Expr]()
    for letter in letters:
        parts = Counter(
            part
            for expression in row.expressions()
            for part in sympy.preorder_traversal(expression)
            if isinstance(part, _NAMED) and not part.free_symbols & (bound - running)
        )
        repeated = [part for part, count in parts.items() if count > 1]
        if not repeated:
            break
        meanings[letter] = max(repeated, key=sympy.count_ops)
        row = row.mapped(methodcaller("xreplace", {meanings[letter]: letter}))
    return replace(row, over=family.over, guard=family.guard), meanings
