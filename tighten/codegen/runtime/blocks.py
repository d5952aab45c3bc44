"""Adding rows to a Pyomo block."""

import gc
import warnings
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import Any

from tighten.codegen.runtime.finding import _finder, _Missing
from tighten.codegen.runtime.module import _Module
from tighten.codegen.runtime.rows import _HELPER, Index, Row


def _add_to(
    module: _Module,
    block: Any,
    variables: Mapping[str, Any] | None,
    families: Iterable[str] | None,
    switch: Any,
    parameters: Mapping[str, Any],
) -> dict[str, int]:
    from pyomo.core import ConstraintList

    # Rows hold no cycles, and on a large model the collector's passes would take most of the time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        found, unmet = module.listed(families, parameters)
        for condition, names in unmet.items():
            warnings.warn(f"left out {', '.join(names)}: the guard needs {condition}", stacklevel=3)
        # The block changes only after every row is built, so that an error leaves it as it was.
        built = _relations(module, block, found, variables or {}, switch, parameters) if found else {}
        for family, relations in built.items():
            holder = ConstraintList()
            block.add_component(_unused(block, family) if hasattr(block, family) else family, holder)
            holder.index_set().update(range(1, len(relations) + 1))
            for number, relation in enumerate(relations, 1):
                holder[number] = relation
    finally:
        if collecting:
            gc.enable()
    return {family: len(relations) for family, relations in built.items()}


def _relations(
    module: _Module,
    block: Any,
    rows: Sequence[Row],
    variables: Mapping[str, Any],
    switch: Any,
    parameters: Mapping[str, Any],
) -> dict[str, list[Any]]:
    from pyomo.core import Any as Any_
    from pyomo.core import Binary, Constraint, Var
    from pyomo.core.expr import InequalityExpression, LinearExpression, MonomialTermExpression

    index_sets = module.entries(*module.values(parameters)).index_sets
    if unknown := set(variables) - set(index_sets):
        raise ValueError(f"no variable {min(unknown)!r}; there are {list(index_sets)}")
    keys = dict.fromkeys(chain.from_iterable(row.terms for row in rows))
    helpers = {name: Var(Any_, dense=False) for name in dict(keys.keys()) if name.startswith(_HELPER)}
    for helper in helpers.values():
        helper.construct()
    finders = {
        name: helpers[name].__getitem__
        if name in helpers
        else _finder(block, name, variables.get(name), index_sets[name])
        for name in dict.fromkeys(name for name, _ in keys)
    }
    found = {key: finders[key[0]](key[1]) for key in keys}
    binaries = []
    for key, member in found.items():
        if hasattr(member, "get_associated_binary"):
            found[key] = member.get_associated_binary()
            if found[key] is None:
                found[key] = Var(domain=Binary)
                found[key].construct()
                binaries.append((member, found[key]))
    plain = all(hasattr(one, "is_variable_type") and one.is_variable_type() for one in found.values())

    @lru_cache(maxsize=2**16)
    def term(key: tuple[str, Index], factor: Any) -> Any:
        """Expressions never change, so rows can share them."""
        factor = float(factor) if type(factor) is Fraction else factor
        return found[key] if factor == 1 else MonomialTermExpression((factor, found[key]))

    built: dict[str, list[Any]] = {}
    for row in rows:
        if plain:
            left = LinearExpression([*map(term, row.terms, row.terms.values())])
        elif (left := _sum([(a, found[key]) for key, a in row.terms.items()])) is None:
            continue
        right = float(row.rhs) if type(row.rhs) is Fraction else row.rhs
        right = right if switch is None or not right else right * switch
        if plain and row.sense == "<=":
            built.setdefault(row.family, []).append(InequalityExpression((left, right), False))
            continue
        relation = left == right if row.sense == "==" else left <= right
        if type(relation).__name__ not in ("bool", "bool_"):
            built.setdefault(row.family, []).append(relation)
        elif not relation:
            built.setdefault(row.family, []).append(Constraint.Infeasible)
    for name, helper in helpers.items():
        block.add_component(_unused(block, name[1:]) if hasattr(block, name[1:]) else name[1:], helper)
    # A Boolean that has no binary yet gets the one that its rows were written in.
    for boolean, binary in binaries:
        block.add_component(_unused(block, "binary"), binary)
        boolean.associate_binary_var(binary)
    return built


def _sum(terms: Sequence[tuple[Any, Any]]) -> Any:
    """The left-hand side, or None for no row. Only a Pyomo variable can say that an entry does not exist."""
    from pyomo.core import quicksum

    present = [(float(a) if type(a) is Fraction else a, x) for a, x in terms if not isinstance(x, _Missing)]
    failed = {x.by: x.label for _, x in terms if isinstance(x, _Missing)} if present else {}
    if "function" in failed:
        raise ValueError(f"the look-up of {failed['function']} failed; return 0 if there is no such entry")
    if "mapping" in failed:
        message = f"left out a row that needs {failed['mapping']}; map it to 0 if there is no such entry"
        warnings.warn(message, stacklevel=5)
    return quicksum(a * x for a, x in present) if present and "mapping" not in failed else None


def _unused(block: Any, name: str) -> str:
    """A numbered name that the block lacks, found in time logarithmic in the names taken."""
    taken, free = 1, 2
    while hasattr(block, f"{name}_{free}"):
        taken, free = free, 2 * free
    while free - taken > 1:
        middle = (taken + free) // 2
        taken, free = (middle, free) if hasattr(block, f"{name}_{middle}") else (taken, middle)
    return f"{name}_{free}"
