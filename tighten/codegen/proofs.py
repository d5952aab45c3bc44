"""What is known of a family's validity, and the premises, as a report stores and shows them."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args

from tighten.templates import storing
from tighten.templates.language import IndexSet
from tighten.templates.notation import index_set_text
from tighten.templates.premises import Domain, Premises

ProofStatus = Literal["proved", "refuted", "open"]


@dataclass(frozen=True)
class Proof:
    """Whether a family is valid for all parameters in its guard.

    Attributes
    ----------
    status
        ``"proved"``, ``"refuted"`` or ``"open"``.
    premises
        The names of the premises that the proof rests on, those of its lemmas included.
    lemmas
        The other families that it uses.
    note
        What is known instead, if it is not proved.
    """

    status: ProofStatus = "open"
    premises: tuple[str, ...] = ()
    lemmas: tuple[str, ...] = ()
    note: str = "no proof was sought"

    def __str__(self) -> str:
        if self.status != "proved":
            return f"{self.status.capitalize()}: {self.note}."
        lemmas = f", by way of {', '.join(self.lemmas)}" if self.lemmas else ""
        opening = Premises.index_name("")
        shown = [name for name in self.premises if not name.startswith(opening)]
        if indexed := [name.removeprefix(opening) for name in self.premises if name.startswith(opening)]:
            shown.append(opening + ", ".join(indexed))
        return f"Proved from {'; '.join(shown) or 'no premise'}{lemmas}."

    def to_json(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "premises": [*self.premises],
            "lemmas": [*self.lemmas],
            "note": self.note,
        }


def proof_from_json(data: dict[str, Any], premises: Premises) -> Proof:
    if data["status"] not in get_args(ProofStatus) or not set(data["premises"]) <= set(premises.names):
        raise ValueError(f"a proof is {data['status']!r}, from {data['premises']!r}")
    return Proof(data["status"], tuple(data["premises"]), tuple(map(str, data["lemmas"])), str(data["note"]))


def premises_json(premises: Premises) -> dict[str, Any]:
    rows = [
        {"name": family.name, "formula": str(family), "template": storing.family_json(family)}
        for family in premises.families
    ]
    found = {"rows": rows, "domains": dict(premises.domains), "left_out": list(premises.left_out)}
    later = {"indexed": list(premises.indexed), "reasons": dict(premises.reasons), "seen": premises.seen}
    return found | {key: value for key, value in later.items() if value}


def premises_from_json(data: dict[str, Any], reals: Container[str]) -> Premises:
    if odd := set(data["domains"].values()) - set(get_args(Domain)):
        raise ValueError(f"{min(odd)!r} is no domain")
    families = tuple(storing.family_from_json(entry["template"], reals) for entry in data["rows"])
    left_out, indexed = (tuple(map(str, names)) for names in (data["left_out"], data.get("indexed", ())))
    reasons = {str(name): str(reason) for name, reason in data.get("reasons", {}).items()}
    return Premises(families, dict(data["domains"]), left_out, indexed, reasons, str(data.get("seen", "")))


def premise_lines(premises: Premises, index_sets: Iterable[IndexSet] = ()) -> Iterator[str]:
    yield from (f"{family.name}: {family}" for family in premises.families)
    yield from map(premises.domain_name, premises.domains)
    for name in premises.indexed:
        own = [index_set_text(one) for one in index_sets if one.variable == name]
        yield premises.index_name(name) + (f": {'; '.join(own)}" if own else "")
    for name in premises.left_out:
        yield f"({name} is not restated: {premises.reasons.get(name, 'no formula was found')})"
    if premises.seen:
        yield f"A proof holds wherever its premises do. The model had them in trials with {premises.seen}."
