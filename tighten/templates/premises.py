"""A model restated for all its parameters: what proofs start from, and what ``add_to`` looks for."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from tighten.templates.language import Family

Domain = Literal["binary", "integer"]


@dataclass(frozen=True)
class Premises:
    """Some of a model's rows and bounds as families, and the variables all of whose entries are whole.

    Each premise is known by a name: that of its family, or one such as ``on is binary``. The constraints
    that are ``left_out`` have rows that could not be restated.
    """

    families: tuple[Family, ...] = ()
    domains: Mapping[str, Domain] = field(default_factory=dict)
    left_out: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return (*(family.name for family in self.families), *map(self.domain_name, self.domains))

    def domain_name(self, variable: str) -> str:
        return f"{variable} is {self.domains[variable]}"

    def only(self, names: Container[str]) -> "Premises":
        domains = {name: kind for name, kind in self.domains.items() if self.domain_name(name) in names}
        return Premises(tuple(family for family in self.families if family.name in names), domains)

    def ordered(self, names: Iterable[str]) -> tuple[str, ...]:
        wanted = set(names)
        return tuple(name for name in self.names if name in wanted)
