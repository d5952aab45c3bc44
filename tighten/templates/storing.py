"""Families, index sets and the shapes of parameters as JSON. Nothing is parsed or evaluated as code."""

from collections.abc import Container, Sequence
from typing import Any

from tighten.templates.expressions import from_tree, to_tree
from tighten.templates.language import Binder, Chain, Choice, Count, Family, IndexSet, Piece, Span, Term
from tighten.templates.premises import Conditional
from tighten.templates.vectors import LabelSet, Shape

_TURNS = ("each", "link", "last")


def family_json(family: Family) -> dict[str, Any]:
    return {
        "name": family.name,
        "terms": _terms_json(family.terms),
        "sense": family.sense,
        "rhs": to_tree(family.rhs),
        "over": [*map(_span_json, family.over)],
        "guard": to_tree(family.guard),
        **({"binders": [*map(_binder_json, family.binders)]} if family.binders else {}),
        **({"given": _terms_json(family.given)} if isinstance(family, Conditional) else {}),
    }


def family_from_json(data: dict[str, Any], reals: Container[str] = ()) -> Family:
    if data["sense"] not in ("<=", "=="):
        raise ValueError(f"unknown sense {data['sense']!r}")
    family = Family(
        str(data["name"]),
        _terms_from_json(data["terms"], reals),
        data["sense"],
        from_tree(data["rhs"], reals),
        tuple(_span_from_json(span, reals) for span in data["over"]),
        from_tree(data["guard"], reals),
        tuple(_binder_from_json(binder, reals) for binder in data.get("binders", ())),
    )
    if "given" in data:
        return Conditional(**vars(family), given=_terms_from_json(data["given"], reals))
    return family


def _terms_json(terms: Sequence[Term]) -> list[dict[str, Any]]:
    return [
        {
            "variable": term.variable,
            "index": [{"label": part} if isinstance(part, str) else to_tree(part) for part in term.index],
            "coefficient": to_tree(term.coefficient),
            "over": [*map(_span_json, term.over)],
        }
        for term in terms
    ]


def _terms_from_json(data: Sequence[dict[str, Any]], reals: Container[str]) -> tuple[Term, ...]:
    return tuple(
        Term(
            str(term["variable"]),
            tuple(
                str(part["label"]) if isinstance(part, dict) else from_tree(part, reals)
                for part in term["index"]
            ),
            from_tree(term["coefficient"], reals),
            tuple(_span_from_json(span, reals) for span in term["over"]),
        )
        for term in data
    )


def _binder_json(binder: Binder) -> dict[str, Any]:
    count = binder.count and vars(binder.count) | {"value": to_tree(binder.count.value)}
    shared = {"span": _span_json(binder.span), "count": count}
    if isinstance(binder, Choice):
        return {"kind": "choice", **shared, "options": [*map(_piece_json, binder.options)]}
    return {
        "kind": "chain",
        **shared,
        "successor": to_tree(binder.successor),
        "first": _piece_json(binder.first),
        **{role: [*map(_piece_json, getattr(binder, role))] for role in _TURNS},
        "key": None if binder.key is None else to_tree(binder.key),
    }


def _binder_from_json(data: dict[str, Any], reals: Container[str]) -> Binder:
    def pieces(role: str) -> tuple[Piece, ...]:
        return tuple(_piece_from_json(piece, reals) for piece in data[role])

    span, stored = _span_from_json(data["span"], reals), data["count"]
    count = stored and Count(stored["relation"], from_tree(stored["value"], reals), stored["modulus"])
    if data["kind"] == "choice":
        return Choice(span, pieces("options"), count)
    if data["kind"] != "chain":
        raise ValueError(f"unknown binder {data['kind']!r}")
    each, link, last = map(pieces, _TURNS)
    key = None if data["key"] is None else from_tree(data["key"], reals)
    first = _piece_from_json(data["first"], reals)
    return Chain(span, from_tree(data["successor"]), first, each, link, last, key, count)


def _piece_json(piece: Piece) -> dict[str, Any]:
    numbers = {name: to_tree(getattr(piece, name)) for name in ("constant", "when", "weight")}
    return {"terms": _terms_json(piece.terms), **numbers}


def _piece_from_json(data: dict[str, Any], reals: Container[str]) -> Piece:
    numbers = (from_tree(data[name], reals) for name in ("constant", "when", "weight"))
    return Piece(_terms_from_json(data["terms"], reals), *numbers)


def index_set_json(index_set: IndexSet) -> dict[str, Any]:
    return {
        "variable": index_set.variable,
        "axes": [axis if isinstance(axis, str) else _span_json(axis) for axis in index_set.axes],
        "condition": to_tree(index_set.condition),
        "exact": index_set.exact,
        **({"labels": list(index_set.labels)} if index_set.labels else {}),
    }


def index_set_from_json(data: dict[str, Any], reals: Container[str] = ()) -> IndexSet:
    axes = tuple(axis if isinstance(axis, str) else _span_from_json(axis, reals) for axis in data["axes"])
    labels = tuple(name and str(name) for name in data.get("labels", ()))
    condition = from_tree(data["condition"], reals)
    return IndexSet(str(data["variable"]), axes, condition, bool(data["exact"]), labels)


def shape_json(shape: Shape) -> dict[str, Any]:
    return {"first": to_tree(shape.first), "last": to_tree(shape.last), "labels": shape.labels}


def shape_from_json(data: dict[str, Any], reals: Container[str] = ()) -> Shape:
    first, last = from_tree(data["first"], reals), from_tree(data["last"], reals)
    return Shape(first, last, data["labels"] and str(data["labels"]))


def label_set_json(labels: LabelSet) -> dict[str, Any]:
    return {"size": to_tree(labels.size), "seen": list(labels.seen)}


def label_set_from_json(data: dict[str, Any], reals: Container[str] = ()) -> LabelSet:
    seen = tuple(label if type(label) is int else str(label) for label in data["seen"])
    return LabelSet(from_tree(data["size"], reals), seen)


def _span_json(span: Span) -> dict[str, Any]:
    return {field: to_tree(part) for field, part in span._asdict().items()}


def _span_from_json(data: dict[str, Any], reals: Container[str] = ()) -> Span:
    return Span(*(from_tree(data[field], reals) for field in Span._fields))
