"""Adding rows to a Pyomo block."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import Any

from tighten.codegen.runtime.additions import _record
from tighten.codegen.runtime.blocks import _around, _attach, _check_block, _is_disjunct
from tighten.codegen.runtime.expressions import _extremes, _is_variable, _nodes_in, _without_units
from tighten.codegen.runtime.module import _Module
from tighten.codegen.runtime.points import _TOLERANCE
from tighten.codegen.runtime.premises import _verify, _waived
from tighten.codegen.runtime.replace import _replaceable
from tighten.codegen.runtime.rows import _HELPER, Row, _Key, _uncollected, _warn
from tighten.codegen.runtime.running_sums import _RunningSums
from tighten.codegen.runtime.sparse import _Link, _sparse
from tighten.codegen.runtime.variables import _Missing, _Places

_Listing = tuple[list[Row], dict[_Key, _Link], dict[str, list[str]]]
"""Rows, the running sums that they use, and for each condition that fails the families that it keeps out."""

_LISTED_ROWS = 100_000
"""The sparse rows that are remembered, since writing out their long sums again takes quadratic time."""


@_uncollected
def _add_to(
    module: _Module,
    parameters: Mapping[str, Any],
    block: Any,
    variables: Mapping[str, Any] | None,
    families: Iterable[str] | None,
    switch: Any,
    sparse: bool,
    replace: bool,
    violated: bool,
    verify: bool | None,
    waive: Iterable[str],
) -> dict[str, int]:
    """Add the rows to a Pyomo model or block, and return how many each family added, if any.

    Variables are found by name. ``variables`` maps a name to something else: a variable, a slice of one,
    or a mapping or function from indices to variables, expressions or numbers. ``switch`` is a binary that
    multiplies every constant, for a block whose variables are all zero when it is off. A family that its
    guard keeps out is named in a warning. A family over subsets is added as an extended formulation, with
    helper variables.

    ``sparse`` writes long sums through running sums, which calls on the same variables share. ``replace``
    deactivates the block's constraints that it finds to be implied. Neither changes the LP bound.
    ``violated`` adds only the rows that the variables' present values violate.

    The model is searched for the premises that the families rest on. All that it lacks, or that cannot be
    checked, are named in a warning, or with ``verify=True`` in a ValueError, and then nothing is added.
    ``waive`` excuses the premises that it names, and ``verify=False`` does not look.
    """
    _check_block(block)
    names, waived = module.chosen(families), _waived(module, waive)
    places = _Places(block, variables or {}, module.entries(module.values(parameters)), switch)
    if violated:
        whole = _violated(module, names, parameters, places)
        rows, links = _sparse(whole) if sparse else (whole, {})
    else:
        rows, links, unmet = _listing(module, names, parameters, sparse)
        _warn_of_guards(module, names, unmet)
    if not rows:
        return {}
    places.find(chain(*(row.terms for row in rows), *(link[1:] for link in links.values())))
    changing = list(_changing_parameters(parameters))
    if verify is None or verify:
        present = dict.fromkeys(row.family for row in rows)
        changing += _verify(module, present, parameters, places, waived, bool(verify))
    if changing:
        _warn(
            f"the rows rest on the present value of {', '.join(dict.fromkeys(changing))}, which can still "
            "change. After a change, call remove_from and then add_to again"
        )
    missing = [key for key, member in places.found.items() if isinstance(member, _Missing)]
    needs_bounds = bool(places.helpers) and any(map(_is_disjunct, _around(block)))
    if not violated:
        whole = (
            module.listed(names, parameters)[0] if links and (missing or replace or needs_bounds) else rows
        )
    if missing:
        whole = _present(whole, places.found)
        rows, links = _sparse(whole) if sparse else (whole, {})
        for key in missing:
            del places.found[key]
    replaced, kept = _replaceable(places, whole, module.verdicts) if replace else ([], [])
    found = {key: _without_units(member) for key, member in places.found.items()}
    if needs_bounds:
        _bound_helpers(whole, found, places.switch)
    sums = _RunningSums(block)
    sums.define(links, found)
    built = _relations(rows, found, places.switch)
    # The block changes only after every row is built, so that an error leaves it as it was.
    places.attach()
    sums.attach(block)
    holders = {family: _attach_rows(block, family, relations) for family, relations in built.items()}
    for constraint in replaced:
        constraint.deactivate()
    _record(block, module.identity, holders, [*places.helpers.values()], sums.components(), replaced, kept)
    return {family: len(relations) for family, relations in built.items()}


def _listing(module: _Module, names: Sequence[str], parameters: Mapping[str, Any], sparse: bool) -> _Listing:
    scalars = all(value is None or type(value) in (int, float, Fraction) for value in parameters.values())
    key = (*names, repr(parameters)) if sparse and scalars else ()
    if key in module.listings:
        return module.listings[key]
    rows, unmet = module.listed(names, parameters)
    listing = (*_sparse(rows), unmet) if sparse else (rows, {}, unmet)
    if key and listing[1]:
        if sum(len(other[0]) for other in module.listings.values()) > _LISTED_ROWS:
            module.listings.clear()
        module.listings[key] = listing
    return listing


def _warn_of_guards(module: _Module, names: Sequence[str], unmet: Mapping[str, Sequence[str]]) -> None:
    """Name the families that were left out, unless one for the opposite condition is added instead."""
    added = set(names).difference(*unmet.values())
    for condition, families in unmet.items():
        if alone := [one for one in families if added.isdisjoint(module.opposites.get(one, ()))]:
            _warn(f"left out {', '.join(alone)}: the guard needs {condition}")


def _changing_parameters(parameters: Mapping[str, Any]) -> Iterator[str]:
    """The mutable Params, fixed variables and named Expressions that the parameters were read from."""
    for given in parameters.values():
        if hasattr(given, "is_expression_type") and not given.is_indexed():
            entries = [given]
        elif hasattr(given, "items"):
            entries = [entry for _, entry in given.items()]
        else:
            entries = given if isinstance(given, Sequence) or getattr(given, "ndim", 0) > 0 else []
        for node in chain.from_iterable(map(_nodes_in, entries)):
            if node.is_component_type() and hasattr(node, "is_constant") and not node.is_constant():
                yield node.parent_component().name


class _Values(dict[_Key, float]):
    """The variables' values over the switch's, read when asked for. One that no solver has set is 0."""

    def __init__(self, places: _Places, scale: float) -> None:
        self.places, self.scale, self.unset = places, scale, 0

    def __missing__(self, key: _Key) -> float:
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
    module: _Module, names: Iterable[str], parameters: Mapping[str, Any], places: _Places
) -> list[Row]:
    """A switch multiplies the constants, which comes to dividing the point by it."""
    if (scale := 1.0 if places.switch is None else _value_now(places.switch)) is None:
        raise ValueError("violated=True needs a value of the switch; solve the relaxation first")
    point = _Values(places, scale := max(scale, _TOLERANCE**2))
    rows = module.separate(parameters, point, names, _TOLERANCE / scale)
    if point and point.unset == len(point):
        raise ValueError("violated=True needs the variables' values; solve the relaxation first")
    return rows


def _present(rows: Sequence[Row], found: Mapping[_Key, Any]) -> list[Row]:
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


def _bound_helpers(rows: Sequence[Row], found: Mapping[_Key, Any], switch: Any) -> None:
    """Give the helpers of extended formulations the bounds that a disjunct's reformulations need.

    A helper can always be the length of the longest path to its node. The row of an arc gives one candidate
    for that length, and comes after the rows of the arcs into its tail.
    """
    ranges = {key: _extremes(member) for key, member in found.items() if not key[0].startswith(_HELPER)}
    one = (1, 1) if switch is None else _extremes(switch)
    for row in rows:
        head = next((key for key, a in row.terms.items() if a < 0 and key[0].startswith(_HELPER)), None)
        if head is None:
            continue
        parts = [(a, ranges.get(key, (-math.inf, math.inf))) for key, a in row.terms.items() if key != head]
        parts += [(-row.rhs, one)] if row.rhs else []
        least, most = (
            float(sum(pick(a * low, a * high) for a, (low, high) in parts) / -row.terms[head])
            for pick in (min, max)
        )
        before = ranges.get(head, (-math.inf, -math.inf))
        ranges[head] = max(before[0], least), max(before[1], most)
        found[head].bounds = tuple(end if math.isfinite(end) else None for end in ranges[head])


def _relations(rows: Sequence[Row], found: Mapping[_Key, Any], switch: Any) -> dict[str, list[Any]]:
    from pyomo.core import Constraint, quicksum
    from pyomo.core.expr import InequalityExpression, LinearExpression, MonomialTermExpression
    from pyomo.version import version_info

    plain = all(map(_is_variable, found.values()))
    bare = version_info >= (6, 7, 2)  # Before, every term of a linear expression needed a coefficient.

    @lru_cache(maxsize=2**16)
    def term(key: _Key, factor: Any) -> Any:
        """Expressions never change, so rows can share them."""
        factor = float(factor) if type(factor) is Fraction else factor
        if not plain:
            return factor * found[key]
        return found[key] if bare and factor == 1 else MonomialTermExpression((factor, found[key]))

    total = LinearExpression if plain else quicksum
    built: dict[str, list[Any]] = defaultdict(list)
    for family, terms, sense, rhs in rows:
        left = total([*map(term, terms, terms.values())])
        right = float(rhs) if type(rhs) is Fraction else rhs
        right = right if switch is None or not right else right * switch
        if plain and sense == "<=":
            built[family].append(InequalityExpression((left, right), False))
            continue
        relation = left == right if sense == "==" else left <= right
        if hasattr(relation, "is_expression_type"):
            built[family].append(relation)
        elif not relation:
            built[family].append(Constraint.Infeasible)
    return built


def _attach_rows(block: Any, family: str, relations: Sequence[Any]) -> Any:
    from pyomo.core import ConstraintList

    _attach(block, family, holder := ConstraintList())
    holder.index_set().update(range(1, len(relations) + 1))
    # Pyomo's own way to fill a component spares a check of each index. The public way serves without it.
    put = getattr(holder, "_setitem_when_not_present", holder.__setitem__)
    for number, relation in enumerate(relations, 1):
        put(number, relation)
    return holder
