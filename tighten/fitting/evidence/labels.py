"""Finds the index sets that are made of text labels, so that the search can count their positions."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy

from tighten.fitting.settings import INDEXING
from tighten.hulls.case import Case
from tighten.milp.formulation import Variable
from tighten.templates.language import Family, IndexSet, Span, Term, symbol
from tighten.templates.vectors import Label, LabelSet

Axis = tuple[str, int, int]
"""A variable's name, how many indices it has, and which of them is meant."""


@dataclass(frozen=True)
class Labelling:
    """The axes that run over each set of labels, by the name that a module knows the set by."""

    sets: Mapping[str, tuple[Axis, ...]]

    @classmethod
    def of(cls, cases: Sequence[Case], taken: Collection[str]) -> "Labelling":
        """Axes that share a label share their set. Labels that the model treats differently form no set."""
        groups: list[dict[Axis, set[str]]] = []
        for axis, labels in _labels(variable for case in cases for variable in case.variables).items():
            joined = [group for group in groups if any(own.intersection(labels) for own in group.values())]
            groups = [group for group in groups if group not in joined]
            groups.append({key: own for group in joined for key, own in group.items()} | {axis: set(labels)})
        found = [axes for axes in map(tuple, groups) if _is_index_set(axes, cases)]
        names = (f"labels{number or ''}" for number in range(len(found) > 1, len(found) + len(taken) + 1))
        return cls(dict(zip((name for name in names if name not in taken), found, strict=False)))

    def numbered(self, case: Case) -> Case:
        """The case, with a view of its variables that has positions in the place of these labels."""
        if not self.sets:
            return case
        places: dict[tuple[Axis, str], int] = {}
        for axes in self.sets.values():
            order = _order(axes, case.variables)
            places |= {(axis, label): at for axis in axes for at, label in enumerate(order)}

        def index(one: Variable) -> tuple[int | str, ...]:
            return tuple(places.get((axis, str(entry)), entry) for axis, entry in _entries(one))

        return replace(case, numbered=tuple(replace(one, index=index(one)) for one in case.variables))

    def index_set(self, found: IndexSet) -> IndexSet:
        names = tuple(self._name((found.variable, len(found.axes), at)) for at in range(len(found.axes)))
        return replace(found, labels=names) if any(names) else found

    def label_sets(self, index_sets: Iterable[IndexSet], cases: Sequence[Case]) -> dict[str, LabelSet]:
        """Each set's size, and the longest list of its labels. A set that no index set has is left out."""
        ends: dict[str, list[Span]] = {}
        for index_set in index_sets:
            for axis, name in zip(index_set.axes, index_set.labels, strict=False):
                if name and isinstance(axis, Span):
                    ends.setdefault(name, []).append(axis)
        return {
            name: LabelSet(
                sympy.Max(*(span.last + 1 for span in spans)),
                tuple(_longest(self.sets[name], cases)),
            )
            for name, spans in ends.items()
        }

    def family(self, found: Family) -> Family:
        """A family that was fitted to the positions, with the labels at those positions."""

        def labelled(terms: Sequence[Term]) -> tuple[Term, ...]:
            return tuple(
                replace(term, index=tuple(map(entry, [term] * len(term.index), range(len(term.index)))))
                for term in terms
            )

        def entry(term: Term, at: int) -> object:
            name = self._name((term.variable, len(term.index), at))
            return Label(symbol(name), term.index[at]) if name else term.index[at]

        binders = (
            one.with_pieces(lambda piece: replace(piece, terms=labelled(piece.terms)))
            for one in found.binders
        )
        return replace(found, terms=labelled(found.terms), binders=tuple(binders))

    def _name(self, axis: Axis) -> str | None:
        return next((name for name, axes in self.sets.items() if axis in axes), None)


def _entries(variable: Variable) -> list[tuple[Axis, int | str]]:
    return [((variable.name, len(variable.index), at), entry) for at, entry in enumerate(variable.index)]


def _labels(variables: Iterable[Variable]) -> dict[Axis, list[str]]:
    """Of each axis that has nothing but text, in the model's order."""
    found: dict[Axis, dict[int | str, None]] = {}
    for axis, entry in (
        pair for one in sorted(variables, key=lambda one: one.place) for pair in _entries(one)
    ):
        found.setdefault(axis, {})[entry] = None
    return {axis: [*map(str, own)] for axis, own in found.items() if all(isinstance(x, str) for x in own)}


def _order(axes: Collection[Axis], variables: Sequence[Variable]) -> list[str]:
    """That of the longest axis. A label that it lacks goes before the first that follows it elsewhere."""
    order: list[str] = []
    lists = (labels for axis, labels in _labels(variables).items() if axis in axes)
    for labels in sorted(lists, key=len, reverse=True):
        for at, label in enumerate(labels):
            if label not in order:
                order.insert(next((order.index(x) for x in labels[at:] if x in order), len(order)), label)
    return order


def _longest(axes: Collection[Axis], cases: Sequence[Case]) -> list[str]:
    """The longest list of labels that carries on those of the cases before it."""
    longest: list[str] = []
    for order in (_order(axes, case.variables) for case in cases):
        longest = order if order[: len(longest)] == longest else longest
    return longest


def _is_index_set(axes: Sequence[Axis], cases: Sequence[Case]) -> bool:
    """Whether it grows at its end with the parameters, or is fixed and treats its labels alike."""
    orders = [_order(axes, case.variables) for case in cases]
    longest = _longest(axes, cases)
    if any(order != longest[: len(order)] for order in orders):
        return False
    if any(order != longest for order in orders):
        return True
    widest = max(cases, key=lambda case: len(case.base.rows))
    return len(longest) >= INDEXING.least_labels and _shifts(axes, longest, widest)


def _shifts(axes: Sequence[Axis], order: Sequence[str], case: Case) -> bool:
    """Whether nearly every row, moved on or back by one label, has the variables of another row."""
    variables = case.base.variables
    supports = {frozenset(variables[column].key for column, _ in row.terms) for row in case.base.rows}
    moves = []
    for step in (1, -1):
        following = dict(zip(order, (*order[step:], *order[:step]), strict=True))
        moves.append(
            {
                one.key: (
                    one.name,
                    tuple(following.get(str(x), x) if axis in axes else x for axis, x in _entries(one)),
                )
                for one in variables
            }
        )
    moved = [any(frozenset(move[key] for key in keys) in supports for move in moves) for keys in supports]
    return sum(moved) >= INDEXING.shifting_share * len(moved)
