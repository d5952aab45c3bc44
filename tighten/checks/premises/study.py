"""What premises and proofs need to know of a fit, or of a call of ``prove``."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from tighten.hulls.case import Case
from tighten.milp.loading import ModelSource
from tighten.milp.parameters import Parameters
from tighten.sweeps.sweep import Sweep
from tighten.templates.language import Family, IndexSet
from tighten.templates.vectors import LabelSet


class Labelling(Protocol):
    """Knows which axes of the variables run over lists of labels."""

    def numbered(self, case: Case) -> Case:
        """The case, with a view of its variables that has positions in the place of those labels."""

    def family(self, found: Family) -> Family:
        """A family over positions, as one over the labels."""

    def index_set(self, found: IndexSet) -> IndexSet:
        """Likewise."""

    def label_sets(self, index_sets: Iterable[IndexSet], cases: Sequence[Case]) -> dict[str, LabelSet]:
        """The lists of labels that these index sets use."""


class Study(Protocol):
    source: ModelSource
    sweep: Sweep

    @property
    def cases(self) -> Mapping[int, Case]:
        """Those that are feasible or may be, the grid's first."""

    @property
    def labelling(self) -> Labelling: ...

    def built(self, cases: Sequence[Parameters]) -> list[Case]:
        """The model at those of these parameters at which it can be built."""
