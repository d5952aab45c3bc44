"""A kind of block in the user's own names."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import takewhile

import numpy as np

from tighten.milp.formulation import Formulation, Row, Variable
from tighten.milp.printing import row_text
from tighten.strengthening.blocks.names import stem_and_index
from tighten.strengthening.blocks.proposals import Proposal, linking_rows
from tighten.strengthening.certificate import Embedding
from tighten.strengthening.findings import HELPER
from tighten.strengthening.matrix import Matrix
from tighten.strengthening.trial import Trial
from tighten.strengthening.weak_block import WeakBlock

_MOST_NAMES = 12
_MOST_TERMS = 8


def describe(trial: Trial, rows: Sequence[Row], helpers: int, weakness: np.ndarray, rise: float) -> WeakBlock:
    """``weakness`` has a weight for each row of the model. The constraints that weigh most come first."""
    model, proposal = trial.kind.matrix.formulation, trial.kind.proposal
    embeddings = list(dict.fromkeys(claim.embedding for claim in trial.claims))
    numbers = {
        number for embedding in embeddings for number, _ in embedding.sources if number < len(weakness)
    }
    sample = sorted(embeddings, key=lambda embedding: len(embedding.columns))[len(embeddings) // 2]

    first = len(model.variables)
    known = sum(variable.name == HELPER for variable in model.variables)
    added = [
        Variable(HELPER, (k,), False, None, None, f"{HELPER}[{k}]")
        for k in range(known + 1, known + helpers + 1)
    ]
    # The rows are in the order of the claims. Show one of about four terms that has a variable of the sample.
    owners = (claim.embedding for claim in trial.claims for _ in claim.rows)
    own = [row for row, owner in zip(rows, owners, strict=True) if owner is sample] or rows
    row = min(own, key=lambda row: (all(j >= first for j, _ in row.terms), abs(len(row.terms) - 4)))
    return WeakBlock(
        shape=proposal.shape,
        constraints=_constraint_names(model, {number: weakness[number] for number in sorted(numbers)}),
        index=_pattern([model.variables[j] for j in sorted(sample.columns)]),
        copies=len(proposal.blocks),
        variables=len(sample.columns),
        form=trial.form,
        rise=rise,
        rows=len(rows),
        helpers=helpers,
        sample_row=_shortened(row, (*model.variables, *added)),
        _copy=_formulation(trial.kind.matrix, sample),
        _kind=hash(tuple(block.tobytes() for block in proposal.blocks)),
    )


def linking_constraints(matrix: Matrix, proposal: Proposal) -> tuple[str, ...]:
    """The constraints that have columns of several of these disjoint blocks."""
    linking = linking_rows(matrix.signs, proposal)
    return _constraint_names(matrix.formulation, dict.fromkeys(linking.tolist(), 1.0))


def _constraint_names(model: Formulation, weights: dict[int, float]) -> tuple[str, ...]:
    """By kind, or one by one where all are numbered alike, as R0017 is."""
    origins = {number: origin for number in weights if (origin := model.rows[number].origin)}
    totals: dict[str, float] = defaultdict(float)
    for number, (name, index) in origins.items():
        stem = stem_and_index((name, index))[0]
        totals[stem if index or len(stem) > 1 else name] += weights[number]
    return tuple(sorted(totals, key=lambda name: -totals[name])[:_MOST_NAMES])


def _pattern(variables: Iterable[Variable]) -> str:
    """``works[A,*,*], weekend[A,*]``: each kind of variable, with the part of its index that is the same."""
    indices, labels = defaultdict(list), defaultdict(list)
    for variable in variables:
        stem, index = stem_and_index(variable.key)
        indices[stem].append(index)
        labels[stem].append(variable.label)
    parts = []
    for stem, own in indices.items():
        if len(own) == 1 or labels[stem][0] == stem + "".join(own[0]):
            parts += labels[stem]
        else:
            parts.append(f"{stem}[{','.join(map(_values, zip(*own, strict=False)))}]")
    shown = ", ".join(parts[:_MOST_TERMS])
    return shown if len(parts) <= _MOST_TERMS else f"{shown} and {len(parts) - _MOST_TERMS:,} more"


def _values(entries: tuple[str, ...]) -> str:
    distinct = list(Counter(entries))
    if len(distinct) == 1:
        return distinct[0]
    if all(entry.isdecimal() for entry in distinct):
        low, high = min(map(int, distinct)), max(map(int, distinct))
        return f"{low}..{high}" if high - low < len(distinct) else "*"
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*distinct, strict=False))
    return "".join(letters[0] for letters in shared).rstrip("0123456789") + "*"


def _shortened(row: Row, variables: Sequence[Variable]) -> str:
    if len(row.terms) <= _MOST_TERMS:
        return row_text(row, variables)
    left, relation, right = row_text(replace(row, terms=row.terms[:_MOST_TERMS]), variables).rsplit(" ", 2)
    return f"{left} ... ({len(row.terms) - _MOST_TERMS:,} more terms) {relation} {right}"


def _formulation(matrix: Matrix, embedding: Embedding) -> Formulation:
    """One copy as a model of its own, with the rows that stick out at their outside variables' bounds."""
    system, model = embedding.system, matrix.formulation
    place = {j: k for k, j in enumerate(sorted(embedding.columns))}
    variables = []
    for j in place:
        low, high = (None if end is None else Fraction(end) for end in (matrix.lower[j], matrix.upper[j]))
        variables.append(replace(model.variables[j], lower=low, upper=high))
    rows = {}
    for (terms, rhs), (number, _) in zip(system.rows, embedding.sources, strict=True):
        source = model.rows[number]
        if all(j in place for j, _ in source.terms):
            row = replace(source, terms=tuple((place[j], a) for j, a in source.terms))
        else:
            scaled = {
                place[embedding.columns[k]]: a * (1 if system.integer[k] else system.scale) for k, a in terms
            }
            row = replace(Row.scaled(scaled, "<=", rhs), origin=source.origin)
        rows[row] = number
    return Formulation(tuple(variables), tuple(sorted(rows, key=rows.__getitem__)))
