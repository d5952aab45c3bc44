"""A model restated for all its parameters: what proofs start from, and what ``add_to`` looks for."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from tighten.templates.language import Change, Family, Term
from tighten.templates.notation import term_text

Domain = Literal["binary", "integer"]


@dataclass(frozen=True)
class Conditional(Family):
    """A premise whose rows hold wherever all the ``given`` entries are not 0.

    A disjunct's row is given its indicator. In a special ordered set, one member is 0 given another.
    """

    given: tuple[Term, ...] = ()

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*super().variables, *(term.variable for term in self.given)]))

    def mapped(self, change: Change) -> "Conditional":
        return Conditional(
            **vars(super().mapped(change)), given=tuple(one.mapped(change) for one in self.given)
        )

    def __str__(self) -> str:
        entries = (term_text(term, term.coefficient) for term in self.given)
        return f"where {' and '.join(f'{entry} != 0' for entry in entries)}: {super().__str__()}"


@dataclass(frozen=True)
class Premises:
    """Some of a model's rows and bounds as families, and the variables all of whose entries are whole.

    Each premise is known by a name: that of its family, or one such as ``on is binary``. Of the variables
    that are ``indexed``, the premise is that they have no entry outside their index set. The constraints that
    are ``left_out`` have rows that could not be restated, and ``reasons`` says why. ``seen`` has the
    ranges of the parameters in the cases that had all the premises.
    """

    families: tuple[Family, ...] = ()
    domains: Mapping[str, Domain] = field(default_factory=dict)
    left_out: tuple[str, ...] = ()
    indexed: tuple[str, ...] = ()
    reasons: Mapping[str, str] = field(default_factory=dict)
    seen: str = field(default="", compare=False)

    @property
    def names(self) -> tuple[str, ...]:
        rows = (family.name for family in self.families)
        return (*rows, *map(self.domain_name, self.domains), *map(self.index_name, self.indexed))

    @staticmethod
    def index_name(variable: str) -> str:
        return f"the indices of {variable}"

    def domain_name(self, variable: str) -> str:
        return f"{variable} is {self.domains[variable]}"

    def only(self, names: Container[str]) -> "Premises":
        domains = {name: kind for name, kind in self.domains.items() if self.domain_name(name) in names}
        families = tuple(family for family in self.families if family.name in names)
        indexed = tuple(name for name in self.indexed if self.index_name(name) in names)
        return Premises(families, domains, indexed=indexed, seen=self.seen)

    def ordered(self, names: Iterable[str]) -> tuple[str, ...]:
        wanted = set(names)
        return tuple(name for name in self.names if name in wanted)
