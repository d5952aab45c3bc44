"""What ``prove`` found."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from os import PathLike
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from porta_like.errors import InputError
from porta_like.files import write_text
from porta_like.rationals import number_text
from tighten.codegen.proofs import Proof, premise_lines, premises_json
from tighten.display import Table, counted, folded, html_block, html_table, printable
from tighten.milp.parameters import Parameters, case_text, to_json
from tighten.templates.language import Family, IndexSet
from tighten.templates.notation import family_html, guard_text, index_set_text, row_text
from tighten.templates.premises import Premises
from tighten.templates.storing import index_set_json

FORMAT_VERSION = 2


@dataclass(frozen=True)
class Refutation:
    """A feasible point of the model at some parameters, and a row that it violates, checked exactly.

    Attributes
    ----------
    parameters
        Where the model was built.
    violated
        The row.
    point
        The value of each variable that is not 0.
    """

    parameters: Parameters
    violated: str
    point: Mapping[str, Fraction]

    def __str__(self) -> str:
        return f"at {case_text(self.parameters)} a feasible point violates {self.violated}"


@dataclass(frozen=True, repr=False)
class ProofReport:
    """What ``prove`` found. It prints as text, and shows as a table in a notebook.

    Attributes
    ----------
    model
        The model's name.
    premises
        The model's own rows, bounds and domains as families.
    proofs
        For each family's name, its ``status`` and either the ``premises`` of its proof or a ``note``.
    families
        The formula of each family, if it is known.
    refutations
        The counter-example to each family that is refuted.
    obligations
        For each proof, the SMT-LIB script that Z3 found to have no solution.
    index_sets
        The indices of the variables, where those are premises.
    """

    model: str
    premises: Premises
    proofs: Mapping[str, Proof]
    families: Mapping[str, Family] = field(default_factory=dict)
    refutations: Mapping[str, Refutation] = field(default_factory=dict)
    obligations: Mapping[str, str] = field(default_factory=dict)
    index_sets: tuple[IndexSet, ...] = ()

    @property
    def proved(self) -> bool:
        """Whether there are families, and all are proved."""
        return bool(self.proofs) and all(proof.status == "proved" for proof in self.proofs.values())

    def write_smtlib(self, folder: str | PathLike[str]) -> list[Path]:
        """Write each obligation to a file of its own in the folder, and return the files."""
        make_folder(folder)
        written: dict[str, Path] = {}
        for name, script in self.obligations.items():
            stem = re.sub(r"[^A-Za-z0-9_]+", "_", name)[:100] or "family"
            while stem.lower() in written:
                stem += "_"
            written[stem.lower()] = Path(folder, f"{stem}.smt2")
            words = [f"{name}: {self.families[name]}", str(self.proofs[name]), "The answer should be unsat."]
            write_text(written[stem.lower()], "".join(f"; {ascii(line)[1:-1]}\n" for line in words) + script)
        return list(written.values())

    def to_json(self) -> dict[str, Any]:
        """The report as ``tighten prove --json`` prints it."""
        families = []
        for name, proof in self.proofs.items():
            entry = {"family": name, **proof.to_json()}
            if family := self.families.get(name):
                entry |= {"formula": row_text(family), "guard": guard_text(family.guard)}
            if found := self.refutations.get(name):
                point = {label: int(x) if x.denominator == 1 else str(x) for label, x in found.point.items()}
                entry |= {"parameters": to_json(found.parameters), "violated": found.violated, "point": point}
            families.append(entry)
        head = {"version": FORMAT_VERSION, "model": self.model, "proved": self.proved}
        index_sets = [{"formula": index_set_text(one), **index_set_json(one)} for one in self.index_sets]
        return {
            **head,
            "families": families,
            "premises": premises_json(self.premises),
            "index_sets": index_sets,
        }

    def to_pandas(self) -> Any:
        """A data frame with a line for each family."""
        lines = [[name, one.status, "; ".join(one.premises), one.note] for name, one in self.proofs.items()]
        return Table(self._title, ["family", "status", "premises", "note"], lines).to_pandas()

    @property
    def _title(self) -> str:
        return f"Proofs for {self.model}"

    def _summary(self) -> str:
        statuses = [proof.status for proof in self.proofs.values()]
        counts = ", ".join(f"{statuses.count(word)} {word}" for word in ("proved", "refuted", "open"))
        return f"{counted(len(statuses), 'family', 'families')}: {counts}."

    def _lines(self) -> Iterator[str]:
        yield from (
            self._title,
            "",
            "Premises:",
            *(f"    {line}" for line in premise_lines(self.premises, self.index_sets)),
        )
        for name, proof in self.proofs.items():
            yield from (
                "",
                f"{name}: {self.families[name]}" if name in self.families else name,
                f"    {proof}",
            )
            if found := self.refutations.get(name):
                values = " ".join(f"{label}={number_text(x)}" for label, x in found.point.items())
                yield f"    The point: {values}, and 0 elsewhere." if values else "    The point is 0."
        yield from ("", self._summary())

    def __repr__(self) -> str:
        return "\n".join(map(printable, self._lines()))

    def _repr_html_(self) -> str:
        lines = [
            [name, family_html(self.families[name]) if name in self.families else "", str(proof)]
            for name, proof in self.proofs.items()
        ]
        premises = folded(
            "Premises", html_table([], [[line] for line in premise_lines(self.premises, self.index_sets)])
        )
        return html_block(
            self._title, html_table(["family", "rows", "proof"], lines), self._summary(), premises
        )


def make_folder(folder: str | PathLike[str]) -> None:
    """Make the folder if need be, and refuse one that takes no files."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make it a folder: {error.strerror}") from None
    try:
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot write in it: {error.strerror}") from None
