"""Adding rows to a Pyomo block."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import Any

from tighten.codegen.runtime.finding import _finder, _members, _Missing
from tighten.codegen.runtime.module import _Module
from tighten.codegen.runtime.points import _TOLERANCE
from tighten.codegen.runtime.premises import _verify
from tighten.codegen.runtime.replacing import _replaceable, _variables_in
from tighten.codegen.runtime.rows import _HELPER, Index, Row, _Entries, _uncollected, _warn
from tighten.codegen.runtime.sharing import _RunningSums
from tighten.codegen.runtime.sparse import _SUM, _Link, _sparse

_Listing = tuple[list[Row], dict[tuple[str, Index], "_Link"], dict[str, list[str]]]
"""Rows, the running sums that they use, and for each condition that fails the families that it keeps out."""

_LISTINGS: dict[tuple[Any, ...], _Listing] = {}

_LISTED_ROWS = 100_000
"""The sparse rows that are remembered, since writing out their long sums again takes quadratic time."""


@_uncollected
def _add_to(
    module: _Module,
    block: Any,
    variables: Mapping[str, Any] | None,
    families: Iterable[str] | None,
    switch: Any,
    parameters: Mapping[str, Any],
    *,
    sparse: bool = False,
    replace: bool = False,
    violated: bool = False,
    verify: bool | None = None,
) -> dict[str, int]:
    names = None if families is None else (families,) if isinstance(families, str) else tuple(families)
    places = _Places(block, variables or {}, module.entries(*module.values(parameters)))
    unmet: dict[str, list[str]] = {}
    if violated:
        whole = _violated(module, names, parameters, places, switch)
        rows, links = _sparse(whole) if sparse else (whole, {})
    else:
        rows, links, unmet = _listing(module, names, parameters, sparse)
    for condition, left_out in unmet.items():
        _warn(f"left out {', '.join(left_out)}: the guard needs {condition}")
    if not rows:
        return {}
    places.find(chain(*(row.terms for row in rows), *(link[1:] for link in links.values())))
    if verify is None or verify:
        _verify(module, dict.fromkeys(row.family for row in rows), parameters, places, switch, bool(verify))
    missing = [key for key, member in places.found.items() if isinstance(member, _Missing)]
    if not violated:
        whole = module.listed(names, parameters)[0] if links and (missing or replace) else rows
    if missing:
        whole = _present(whole, places.found)
        rows, links = _sparse(whole) if sparse else (whole, {})
        for key in missing:
            del places.found[key]
    replaced = _replaceable(block, whole, places.found, places.others(), switch) if replace else []
    sums = _RunningSums(block)
    sums.define(links, places.found)
    built = _relations(rows, places.found, switch)
    # The block changes only after every row is built, so that an error leaves it as it was.
    places.attach()
    if sums.new:
        _attach(block, "running_sum", sums.helpers)
        _attach(block, "running_sums", sums.equations)
        sums.register()
    _attach_rows(block, built)
    for constraint in replaced:
        constraint.deactivate()
    return {family: len(relations) for family, relations in built.items()}


def _listing(
    module: _Module, names: tuple[str, ...] | None, parameters: Mapping[str, Any], sparse: bool
) -> _Listing:
    scalars = all(value is None or type(value) in (int, float, Fraction) for value in parameters.values())
    key = (*module.families.values(), names, repr(parameters)) if sparse and scalars else ()
    if key in _LISTINGS:
        return _LISTINGS[key]
    rows, unmet = module.listed(names, parameters)
    listing = (*_sparse(rows), unmet) if sparse else (rows, {}, unmet)
    if key and listing[1]:
        if sum(len(other[0]) for other in _LISTINGS.values()) > _LISTED_ROWS:
            _LISTINGS.clear()
        _LISTINGS[key] = listing
    return listing


class _Places:
    """What stands for each key in the caller's model, and the variables that have to be made for it."""

    def __init__(self, block: Any, variables: Mapping[str, Any], entries: _Entries) -> None:
        if unknown := set(variables) - set(entries.index_sets):
            raise ValueError(f"no variable {min(unknown)!r}; there are {list(entries.index_sets)}")
        self.block, self.variables, self.entries = block, variables, entries
        self.finders: dict[str, Callable[[Index], Any]] = {}
        self.found: dict[tuple[str, Index], Any] = {}
        self.helpers: dict[str, Any] = {}
        self.binaries: list[tuple[Any, Any]] = []

    def member(self, key: tuple[str, Index]) -> Any:
        if (name := key[0]) not in self.finders:
            from pyomo.core import Any as Any_
            from pyomo.core import Var

            if name.startswith(_HELPER):
                self.helpers[name] = Var(Any_, dense=False)
                self.helpers[name].construct()
                self.finders[name] = self.helpers[name].__getitem__
            else:
                self.finders[name] = _finder(self.block, name, self.variables.get(name), self.entries)
        return self.finders[name](key[1])

    def find(self, keys: Iterable[tuple[str, Index] | None]) -> None:
        """Enter the keys in ``found``, apart from running sums."""
        from pyomo.core import Binary, Var

        self.found = {key: self.member(key) for key in dict.fromkeys(keys) if key and key[0] != _SUM}
        for key, member in self.found.items():
            if hasattr(member, "get_associated_binary"):
                self.found[key] = member.get_associated_binary()
                if self.found[key] is None:
                    self.found[key] = Var(domain=Binary)
                    self.found[key].construct()
                    self.binaries.append((member, self.found[key]))

    def others(self) -> Iterator[Any]:
        """The module's variables that the model has, as far as they can be listed, in the rows or not."""
        for name in self.entries.index_sets:
            given = self.variables.get(name)
            if given is None:
                members = [member for _, member in _members(self.block, name)]
            elif type(given).__name__ == "IndexedComponent_slice" or isinstance(given, list | tuple):
                members = list(given)
            else:
                members = list(given.values()) if hasattr(given, "values") else [given]
            for member in members:
                is_boolean = hasattr(member, "get_associated_binary")
                yield from _variables_in(member.get_associated_binary() if is_boolean else member)

    def attach(self) -> None:
        for name, helper in self.helpers.items():
            _attach(self.block, name.removeprefix(_HELPER), helper)
        # A Boolean that has no binary yet gets the one that its rows were written in.
        for boolean, binary in self.binaries:
            self.block.add_component(_unused(self.block, "binary"), binary)
            boolean.associate_binary_var(binary)


class _Values(dict[tuple[str, Index], float]):
    """The variables' values over the switch's, read when asked for. One that no solver has set is 0."""

    def __init__(self, places: _Places, scale: float) -> None:
        self.places, self.scale, self.unset = places, scale, 0

    def __missing__(self, key: tuple[str, Index]) -> float:
        member = self.places.member(key)
        if hasattr(member, "get_associated_binary") and member.get_associated_binary() is not None:
            member = member.get_associated_binary()
        found = 0.0 if isinstance(member, _Missing) else _value_now(member)
        self.unset += found is None
        self[key] = (found or 0.0) / self.scale
        return self[key]


def _value_now(member: Any) -> float | None:
    found = member(exception=False) if callable(member) else member
    return None if found is None else float(found)


def _violated(
    module: _Module, names: Iterable[str] | None, parameters: Mapping[str, Any], places: _Places, switch: Any
) -> list[Row]:
    """A switch multiplies the constants, which comes to dividing the point by it."""
    if (scale := 1.0 if switch is None else _value_now(switch)) is None:
        raise ValueError("violated=True needs a value of the switch; solve the relaxation first")
    point = _Values(places, scale := max(scale, _TOLERANCE**2))
    rows = module.separate(point, names, parameters, _TOLERANCE / scale)
    if point and point.unset == len(point):
        raise ValueError("violated=True needs the variables' values; solve the relaxation first")
    return rows


def _present(rows: Sequence[Row], found: Mapping[tuple[str, Index], Any]) -> list[Row]:
    """The rows without the entries that do not exist, which only a Pyomo variable can say of an entry."""
    kept = []
    for row in rows:
        terms = {key: a for key, a in row.terms.items() if not isinstance(found[key], _Missing)}
        failed = {found[key].by: found[key].label for key in row.terms if terms and key not in terms}
        if "function" in failed:
            raise ValueError(
                f"the look-up of {failed['function']} failed; return 0 if there is no such entry"
            )
        if "mapping" in failed:
            message = f"left out a row that needs {failed['mapping']}; map it to 0 if there is no such entry"
            _warn(message)
        elif terms or not row.terms:
            kept.append(row._replace(terms=terms))
    return kept


def _relations(
    rows: Sequence[Row], found: Mapping[tuple[str, Index], Any], switch: Any
) -> dict[str, list[Any]]:
    from pyomo.core import Constraint, quicksum
    from pyomo.core.expr import InequalityExpression, LinearExpression, MonomialTermExpression

    plain = all(hasattr(one, "is_variable_type") and one.is_variable_type() for one in found.values())

    @lru_cache(maxsize=2**16)
    def term(key: tuple[str, Index], factor: Any) -> Any:
        """Expressions never change, so rows can share them."""
        factor = float(factor) if type(factor) is Fraction else factor
        if not plain:
            return factor * found[key]
        return found[key] if factor == 1 else MonomialTermExpression((factor, found[key]))

    built: dict[str, list[Any]] = {}
    for row in rows:
        left = (LinearExpression if plain else quicksum)([*map(term, row.terms, row.terms.values())])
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
    return built


def _attach_rows(block: Any, built: Mapping[str, Sequence[Any]]) -> None:
    from pyomo.core import ConstraintList

    for family, relations in built.items():
        _attach(block, family, holder := ConstraintList())
        holder.index_set().update(range(1, len(relations) + 1))
        # Pyomo's own way to fill a component spares a check of each index.
        put = getattr(holder, "_setitem_when_not_present", holder.__setitem__)
        for number, relation in enumerate(relations, 1):
            put(number, relation)


def _attach(block: Any, name: str, component: Any) -> None:
    block.add_component(_unused(block, name) if hasattr(block, name) else name, component)


def _unused(block: Any, name: str) -> str:
    """A numbered name that the block lacks, found in time logarithmic in the names taken."""
    taken, free = 1, 2
    while hasattr(block, f"{name}_{free}"):
        taken, free = free, 2 * free
    while free - taken > 1:
        middle = (taken + free) // 2
        taken, free = (middle, free) if hasattr(block, f"{name}_{middle}") else (taken, middle)
    return f"{name}_{free}"
