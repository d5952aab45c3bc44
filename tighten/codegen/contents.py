"""All that a module says, as data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from tighten.templates.language import Family, IndexSet
from tighten.templates.premises import Premises
from tighten.templates.vectors import LabelSet, Shape


class WrittenPremise(NamedTuple):
    """A premise as a module has it. The kinds and their ``details`` are listed in the runtime's ``_Module``.

    One of the kind ``"rows"`` has the ``source`` of its function, from the bracket after the name on.
    """

    kind: str
    details: tuple[str, ...]
    source: str = ""


@dataclass(frozen=True)
class Contents:
    """``notes`` holds a paragraph for each family's docstring.

    ``constants`` has the ``repr`` of each default of the model that is no number. A vector without a shape
    in ``vectors`` has any length. A label set in ``labels`` that is no parameter becomes an optional one.
    The docstring has the ``paragraphs``, the shared guard, and then those of ``closing``.
    ``needs`` names the ``premises`` that each family rests on. ``formulas`` is the families as JSON.
    ``carried`` has further premises, which come from a stored module.
    """

    parameters: tuple[str, ...]
    families: tuple[Family, ...]
    index_sets: tuple[IndexSet, ...] = ()
    defaults: Mapping[str, Any] = field(default_factory=dict)
    paragraphs: tuple[str, ...] = ("Families of rows.",)
    notes: Mapping[str, str] = field(default_factory=dict)
    reals: frozenset[str] = frozenset()
    constants: Mapping[str, str] = field(default_factory=dict)
    vectors: Mapping[str, Shape] = field(default_factory=dict)
    labels: Mapping[str, LabelSet] = field(default_factory=dict)
    closing: tuple[str, ...] = ()
    premises: Premises = field(default_factory=Premises)
    needs: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    proved: tuple[str, ...] = ()
    formulas: str = ""
    carried: Mapping[str, WrittenPremise] = field(default_factory=dict)

    @cached_property
    def label_names(self) -> frozenset[str]:
        return frozenset(self.labels).union(*(family.labels for family in self.families))

    @cached_property
    def vector_names(self) -> frozenset[str]:
        return frozenset(self.vectors).union(*(family.vectors for family in self.families)) - self.label_names
