"""A module's families, and their rows at given parameters."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import wraps
from itertools import chain
from types import MappingProxyType
from typing import Any, NamedTuple, cast

from tighten.codegen.runtime.points import _counts, _Point
from tighten.codegen.runtime.rows import Index, Row, _Entries, _Function, _new, _uncollected, _warn
from tighten.codegen.runtime.values import _fraction, _value

_TRUTH = {"True": "1", "False": "0"}


def _naming(parameters: Sequence[str]) -> Callable[[_Function], _Function]:
    """Makes the error of a call with the wrong keywords say which are right."""

    def decorate(function: _Function) -> _Function:
        @wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            try:
                return function(*arguments, **keywords)
            except TypeError as error:
                if error.__traceback__ and error.__traceback__.tb_next:
                    raise
                raise TypeError(f"{error}; the parameters are {list(parameters)}") from None

        return cast(_Function, call)

    return decorate


class _Module(NamedTuple):
    """What the functions ``rows``, ``separate`` and ``add_to`` work from.

    The families ``over_subsets`` give graphs where the others give rows. ``read`` takes all the parameters
    and makes those that are ``lists`` into vectors and labels. ``moderate`` scales a row with large floats.
    Each of the ``premises`` is a function that gives rows, or a variable and its domain. ``needs`` names
    those of each family.
    """

    parameters: tuple[str, ...]
    reals: tuple[str, ...]
    defaults: Mapping[str, Any]
    constants: Mapping[str, str]
    families: Mapping[str, Callable[..., Any]]
    entries: Callable[..., _Entries]
    over_subsets: tuple[str, ...] = ()
    lists: tuple[str, ...] = ()
    read: Callable[..., list[Any]] | None = None
    moderate: Callable[[Row], Row] | None = None
    premises: Mapping[str, Any] = MappingProxyType({})
    needs: Mapping[str, tuple[str, ...]] = MappingProxyType({})

    def values(self, given: Mapping[str, Any], exact: bool = False) -> list[Any]:
        """The parameters in order. If ``exact``, they are such that no number in a row is rounded."""
        given = {name: value for name, value in given.items() if name not in self.constants}
        if set(given) | set(self.defaults) != set(self.parameters):
            raise TypeError(f"the parameters are {list(self.parameters)}, but got {list(given)}")
        given = {**self.defaults, **given}
        values = [
            given[name] if name in self.lists else _value(name, given[name], name in self.reals)
            for name in self.parameters
        ]
        values = self.read(*values) if self.read else values
        for at, name in enumerate(self.parameters if exact else ()):
            if name in self.reals and name in self.lists:
                values[at].exact = True
            elif name in self.reals:
                values[at] = _fraction(values[at])
        return values

    def chosen(self, families: Iterable[str] | None) -> list[str]:
        names = self.families if families is None else [families] if isinstance(families, str) else families
        names = list(dict.fromkeys(names))
        for name in names:
            if name not in self.families:
                raise ValueError(f"no family {name!r}; there are {list(self.families)}")
        return names

    def run(
        self, name: str, parameters: Mapping[str, Any], values: Sequence[Any], unmet: dict[str, list[str]]
    ) -> Iterator[Any]:
        """A family's rows or graphs. If a condition keeps it out, that is noted in ``unmet``."""
        changed = [
            f"{constant} == {text}"
            for constant, text in self.constants.items()
            if constant in parameters and repr(parameters[constant]) not in (text, _TRUTH.get(text))
        ]
        if condition := changed[0] if changed else (yield from self.families[name](*values)):
            unmet.setdefault(condition, []).append(name)

    def listed(
        self, families: Iterable[str] | None, parameters: Mapping[str, Any], expand: bool = False
    ) -> tuple[list[Row], dict[str, list[str]]]:
        """The rows, and for each condition that fails the families that it keeps out.

        A family over subsets comes as its extended formulation, unless ``expand``.
        """
        values, found = self.values(parameters), list[Row]()
        unmet: dict[str, list[str]] = {}
        for name in self.chosen(families):
            made = self.run(name, parameters, values, unmet)
            if name in self.over_subsets and expand:
                made = _new(chain.from_iterable(graph.rows() for graph in made), set())
            elif name in self.over_subsets:
                made = chain.from_iterable(graph.extended(number) for number, graph in enumerate(made))
            found += map(self.moderate, made) if self.moderate else made
        return found, unmet

    def rows(
        self,
        families: Iterable[str] | None,
        parameters: Mapping[str, Any],
        expand: bool = False,
        extended: bool = False,
    ) -> list[Row]:
        if expand and extended:
            raise ValueError("give either expand=True or extended=True")
        names = self.chosen(families)
        skipped = [] if expand or extended else [name for name in names if name in self.over_subsets]
        found = self.listed([name for name in names if name not in skipped], parameters, expand)[0]
        if skipped:
            ways = "use separate, or give extended=True or expand=True"
            _warn(f"left out {', '.join(skipped)}: the rows run over subsets; {ways}")
        return found

    @_uncollected
    def separate(
        self,
        point: Mapping[tuple[str, Index], Any],
        families: Iterable[str] | None,
        parameters: Mapping[str, Any],
        tolerance: Any = None,
    ) -> list[Row]:
        if not isinstance(point, Mapping):
            raise TypeError(f"the point maps a name and an index tuple to a number, but is {point!r:.60}")
        if tolerance is not None and not tolerance >= 0:
            raise ValueError(f"the tolerance must be at least 0, not {tolerance!r}")
        values = self.values(parameters, exact=Fraction in map(type, point.values()))
        at, found = _Point(point, self.entries(*values)), []
        for name in self.chosen(families):
            for made in self.run(name, parameters, values, {}):
                over_subsets = name in self.over_subsets
                violation, pieces = made.longest(at) if over_subsets else (at.violation(made), None)
                if _counts(violation, tolerance):
                    row = made.row(pieces) if over_subsets else made
                    scaled = self.moderate(row) if self.moderate else row
                    if scaled is row or _counts(violation := at.violation(scaled), tolerance):
                        found.append((violation, scaled))
        worst_first = [row for _, row in sorted(found, key=lambda pair: -pair[0])]
        return list(_new(worst_first, set()))
