"""Checks candidates for all values of the real parameters at once, at some sizes, by linear programs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain, islice
from random import Random
from typing import Any

import numpy as np

from porta_like.lattice import integer_points
from porta_like.rationals import primitive
from porta_like.representations import HRepresentation
from tighten.checks.parametric import ParametricModel, ParametricRow, Violation, violations
from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.candidates.sums import SumBody, indices_of_rows
from tighten.fitting.evidence.real_probes import RealProbes
from tighten.fitting.formulas.formula import ZERO, Array, hinged_part, running_name
from tighten.fitting.reals.decoding import Code, Polynomial, value_at
from tighten.fitting.reals.reader import Reader
from tighten.fitting.settings import DECODING, REAL_CASES, THROUGHOUT
from tighten.fitting.shapes.sample import Frame
from tighten.fitting.shapes.sketches import RHS, Slot
from tighten.hulls.case import Case
from tighten.milp.formulation import Formulation
from tighten.milp.matrices import relaxation_of
from tighten.milp.parameters import Parameters
from tighten.sweeps.arithmetic import Algebra, evaluate
from tighten.sweeps.job import Failure

_DENOMINATOR = 10**4
"""A violation's parameters are rounded to fractions this simple, at which the model is built again."""


class _NonLinearError(Exception):
    """A formula is not affine in the parameters that the linear programs vary."""


@dataclass(frozen=True, eq=False)
class _Size:
    """A case with its ``linear`` parameters set free. It is ``confirmed`` if it holds at other values."""

    frame: Frame
    model: ParametricModel
    confirmed: bool


class Falsifier:
    """Seeks parameters at which a candidate is invalid.

    It works in floating point. A violation counts once it is found again in the model as it is built.
    """

    def __init__(self, reader: Reader, seed: int) -> None:
        assert isinstance(reader.probes, RealProbes)
        self.reader, self.study, self.probes = reader, reader.study, reader.probes
        self._random = Random(seed)
        self._passed: dict[Candidate[SumBody], int] = {}
        self._refuted: set[Candidate[SumBody]] = set()

    def passed(self, candidate: Candidate[SumBody]) -> int:
        """At how many sizes it has rows, all valid for all real parameters in range."""
        return self._passed.get(candidate, 0) if len(self.linear) == len(self.reader.data) else 0

    def has_refuted(self, candidate: Candidate[SumBody]) -> bool:
        return candidate in self._refuted

    def counter_examples(self, candidates: Sequence[Candidate[SumBody]]) -> list[Case]:
        """Cases with some of their points, which violate those candidates not checked before."""
        fresh = [candidate for candidate in candidates if candidate not in self._passed]
        if not fresh:
            return []
        rows = [[self._rows(candidate, size) for candidate in fresh] for size in self.sizes]
        tolerance = THROUGHOUT.tolerance * max((size.model.upper.max() for size in self.sizes), default=0)
        calls = [
            (s.model, found, tolerance, THROUGHOUT.max_hinges)
            for s, found in zip(self.sizes, rows, strict=True)
        ]
        outcomes = self.study.sweep.map(violations, calls, self.study.seconds, "all real values")
        self._passed |= dict.fromkeys(fresh, 0)
        suspects: dict[Candidate[SumBody], list[tuple[_Size, Violation]]] = {}
        for size, found, findings in zip(self.sizes, rows, outcomes, strict=True):
            for candidate, own, finding in zip(
                fresh, found, [] if isinstance(findings, Failure) else findings, strict=False
            ):
                if isinstance(finding, tuple):
                    suspects.setdefault(candidate, []).append((size, finding))
                self._passed[candidate] += bool(own) and size.confirmed and finding == "valid"
        cases = []
        for candidate, where in suspects.items():
            self._passed[candidate] = 0
            witnesses = self._witnesses(where[:: 1 + (len(where) - 1) // THROUGHOUT.counter_examples])
            refuting = [case for case in witnesses if not candidate.outcome(self.reader.sample(case)).valid]
            if refuting or all(size.confirmed for size, _ in where):
                self._refuted.add(candidate)
            cases += refuting
        return cases

    def _witnesses(self, found: Sequence[tuple[_Size, Violation]]) -> list[Case]:
        """The model at each violation's parameters, with only the points that have its integer values."""
        cases, settings = [], []
        for size, (numbers, setting) in found:
            exact = (Fraction(number).limit_denominator(_DENOMINATOR) for number in numbers)
            case = self._moved(size.frame.case.parameters, list(exact))
            if case and self.probes.grid.admits(case):
                cases.append(case)
                settings.append([int(value) for value in setting])
        return self.study.fibres(cases, settings)

    def _moved(self, case: Parameters, values: Sequence[Any]) -> Parameters | None:
        return self.probes.moved(
            case, dict(zip(map(self.reader.data.__getitem__, self.linear), values, strict=True))
        )

    @cached_property
    def linear(self) -> list[str]:
        """Parameters that are only right-hand sides once the integer variables are fixed."""
        if self.probes.grid.vectors:
            # The programs would hold a vector at one value, and so speak of less than a report would claim.
            return []
        case = max(self.study.in_grid(), key=lambda case: len(case.columns))
        if self._decoded([case], list(self.reader.data))[0]:
            return list(self.reader.data)
        found: list[str] = []
        for key in self.reader.data:
            found += [key] * bool(self._decoded([case], [*found, key])[0])
        return found

    def _decoded(self, cases: Sequence[Case], keys: Sequence[str]) -> list[list[list[Polynomial]] | None]:
        """Each model's inequalities, if they are affine in these parameters as they must be."""
        codes = []
        for case in cases:
            # A hair above the case's own values, which may sit where a term vanishes.
            near = {
                key: Fraction(case.parameters[self.reader.data[key]]) + Fraction(1, 997 + at)
                for at, key in enumerate(keys)
            }
            codes.append(Code(near, 1, DECODING.model_bits))
        built = self.study.formulations(
            [self.reader.coded(c.parameters, code) for c, code in zip(cases, codes, strict=True)]
        )
        found: list[list[list[Polynomial]] | None] = []
        for case, code, model in zip(cases, codes, built, strict=True):
            same = model is not None and len(model.variables) == len(case.base.variables)
            rows = [code.decode(row) for row in _inequalities(model)] if model and same else [None]
            continuous = [at for at, variable in enumerate(case.base.variables) if not variable.integer]
            affine = all(
                row and not any(monomial for at in continuous for monomial, _ in row[at]) for row in rows
            )
            found.append([row for row in rows if row] if affine else None)
        return found

    @cached_property
    def sizes(self) -> list[_Size]:
        """Cases that differ in what is not set free: by turns small ones and ones beyond the grid."""
        if not self.linear:
            return []
        free = {self.reader.data[key] for key in self.linear}
        distinct = {
            tuple(case.parameters[name] for name in self.probes.free if name not in free): case
            for case in reversed(self.study.cases.values())
        }
        widest = max(len(case.columns) for case in self.study.in_grid())
        cases = self._random.sample(list(distinct.values()), len(distinct))
        larger = sorted(
            (case for case in cases if len(case.columns) > widest), key=lambda case: len(case.columns)
        )
        smaller = [case for case in cases if len(case.columns) <= widest]
        turns = [*chain(*zip(smaller[::2], smaller[1::2], larger, strict=False)), *smaller, *larger]
        cases = list(dict.fromkeys(turns))[: THROUGHOUT.max_cases]
        found, work = [], 0
        for case, rows in zip(cases, self._decoded(cases, self.linear), strict=True):
            settings = _settings(case.base, rows) if rows else None
            if rows and settings is not None and work + len(settings) * len(case.columns) <= THROUGHOUT.work:
                work += len(settings) * len(case.columns)
                found.append(self._size(case, rows, settings))
        return sorted(found, key=lambda size: size.frame.width)

    def _size(self, case: Case, rows: Sequence[Sequence[Polynomial]], settings: Array) -> _Size:
        monomials = [(), *((key,) for key in self.linear)]
        table = np.array(
            [[[dict(terms).get(m, 0) for m in monomials] for terms in row] for row in rows], dtype=float
        )
        table /= np.maximum(1, np.abs(table[:, :-1]).max(axis=(1, 2)))[:, None, None]
        names = [self.reader.data[key] for key in self.linear]
        tried = [other.parameters for other in self.study.cases.values()]
        lower = np.array([self._lowest(name, min(values[name] for values in tried)) for name in names])
        upper = np.array([float(REAL_CASES.reach * self.probes.scale(name)) for name in names])
        region, complete = self._assumed(case.parameters)
        integer = np.array([variable.integer for variable in case.base.variables])
        model = ParametricModel(table, integer, settings, lower, upper, region)
        return _Size(
            Frame(case, self.probes.free, self.reader.origins), model, complete and self._agrees(case, rows)
        )

    def _lowest(self, name: str, tried: Any) -> float:
        if self.probes.low[name] < 0:
            return float(-REAL_CASES.reach * self.probes.scale(name))
        if name not in self.probes.grid.reals:
            return float(tried)
        return 0.0 if tried == 0 else THROUGHOUT.margin * float(self.probes.scale(name))

    def _agrees(self, case: Case, rows: Sequence[Sequence[Polynomial]]) -> bool:
        """Whether the model has these same rows at the parameters of some other cases."""
        others = self._random.choices(list(self.study.cases.values()), k=THROUGHOUT.comparisons)
        values = [{key: other.parameters[self.reader.data[key]] for key in self.linear} for other in others]
        built = self.study.formulations([self._moved(case.parameters, list(one.values())) for one in values])

        def non_trivial(found: Any) -> set[tuple[int, ...]]:
            return {row for row in found if any(row[:-1]) or row[-1] < 0}

        return all(
            model is None
            or non_trivial(_inequalities(model))
            == non_trivial(primitive([value_at(terms, one) for terms in row]) for row in rows)
            for one, model in zip(values, built, strict=True)
        )

    def _assumed(self, case: Parameters) -> tuple[Array, bool]:
        """The assumptions as affine lines, and whether those are all of them."""

        def margins(left: Any, right: Any, relation: str) -> list[Any]:
            signs = {"<=": [-1], "<": [-1], ">=": [1], ">": [1], "==": [1, -1], "!=": []}[relation]
            return [sign * (left - right) - THROUGHOUT.margin * (len(relation) == 1) for sign in signs]

        algebra = Algebra(
            {"min": min, "max": max}, margins, lambda *parts: [*chain(*parts)], lambda *parts: []
        )
        lines, complete = [np.zeros((0, len(self.linear) + 1))], True
        for assumption in self.probes.grid.assumptions:

            def margin(points: Array, node: Any = assumption) -> list[Any]:
                cases = (self._moved(case, [*map(Fraction, point)]) or {} for point in points)
                return [evaluate(node, moved, algebra) for moved in cases]

            try:
                lines.append(self._affine(margin))
            except (_NonLinearError, ZeroDivisionError, KeyError):
                complete = False
        return np.vstack(lines), complete

    def _affine(self, function: Callable[[Array], Any]) -> Array:
        """A function's values as affine numbers, along a new last axis. It takes many points, one a line."""
        count = len(self.linear)
        tests = np.random.default_rng(0).uniform(0.1, 30, (2, count))
        values = np.asarray(function(np.vstack([np.zeros(count), np.eye(count), tests])), float)
        found = np.moveaxis(np.concatenate([values[:1], values[1 : count + 1] - values[0]]), 0, -1)
        for test, value in zip(tests, values[count + 1 :], strict=True):
            if not np.allclose(value, found @ np.append(1, test), rtol=1e-9, atol=1e-9):
                raise _NonLinearError
        return found

    def _rows(self, candidate: Candidate[SumBody], size: _Size) -> list[ParametricRow]:
        try:
            return list(self._affine_rows(candidate, size))
        except _NonLinearError:
            return []

    def _affine_rows(self, candidate: Candidate[SumBody], size: _Size) -> Iterator[ParametricRow]:
        """The candidate's rows at one size, with their numbers and guards affine in the free parameters."""
        frame, body = size.frame, candidate.body
        moving = [test for test in candidate.guard if test.formula.names & set(self.linear)]
        steady = tuple(test for test in candidate.guard if test not in moving)
        points = indices_of_rows(candidate.ranges, steady, frame.values)
        if any(end.names & set(self.linear) for ends in candidate.ranges for end in ends):
            raise _NonLinearError
        if points is None or not points.shape[1]:
            return

        count = points.shape[1]

        def at(tried: Array) -> dict[str, Any]:
            """The parameters for each row, once for each point tried."""
            return {
                **frame.values,
                **dict(zip(self.linear, np.repeat(tried, count, axis=0).T[:, :, None], strict=True)),
            }

        def numbers(formulas: dict[Slot, Any]) -> Array:
            other = replace(body, entries=tuple({**body.formulas, **formulas}.items()))
            found = np.zeros((count, len(size.model.integer) + 1, len(self.linear) + 1))
            found[:, [*frame.case.columns, -1]] = self._affine(
                lambda tried: other.rows(frame, np.tile(points, len(tried)), at(tried)).reshape(
                    len(tried), count, -1
                )
            )
            return found

        def margins(tried: Array) -> Array:
            known = at(tried) | {
                running_name(d): line[:, None] for d, line in enumerate(np.tile(points, len(tried)))
            }
            found = np.zeros((len(tried) * count, len(moving)))
            for column, test in enumerate(moving):
                found[:, [column]] = (
                    test.formula(known) - test.level - THROUGHOUT.margin * (test.relation == ">")
                )
            return found.reshape(len(tried), count, len(moving))

        slots = [slot for slot in body.formulas if slot.role == "coefficient"]
        hinged = {slot: found for slot in slots if (found := hinged_part(body.formula(slot)))}
        plain = numbers(dict.fromkeys(hinged, ZERO))
        hinges = [
            (sign, numbers({**dict.fromkeys([*slots, RHS], ZERO), slot: inner}))
            for slot, (sign, inner) in hinged.items()
        ]
        continuous = np.append(~size.model.integer, False)
        if plain[:, continuous, 1:].any() or any(table[:, continuous].any() for _, table in hinges):
            raise _NonLinearError
        for row, guard in enumerate(self._affine(margins)):
            own = tuple(
                (int(j), sign, table[row, j])
                for sign, table in hinges
                for j in np.flatnonzero(table[row].any(axis=1))
            )
            if plain[row, :-1].any() or own:
                for side in (1, -1) if body.shape.sense == "==" else (1,):
                    yield ParametricRow(side * plain[row], own, guard)


def _inequalities(formulation: Formulation) -> list[tuple[int, ...]]:
    system = relaxation_of(formulation)
    return [
        *system.inequalities,
        *system.equations,
        *(tuple(-entry for entry in row) for row in system.equations),
    ]


def _settings(formulation: Formulation, rows: Sequence[Sequence[Polynomial]]) -> Array | None:
    """The integers' values that the rows on them alone allow, whatever the parameters, if they are few."""
    columns = [at for at, variable in enumerate(formulation.variables) if variable.integer]
    fixed = [
        tuple(value_at(row[at], {}) for at in (*columns, -1))
        for row in rows
        if not any(monomial for terms in row for monomial, _ in terms)
        and not any(terms for at, terms in enumerate(row[:-1]) if at not in columns)
    ]
    lower: dict[int, int] = {}
    upper: dict[int, int] = {}
    for *left, right in (row for row in fixed if np.count_nonzero(row[:-1]) == 1):
        at = int(np.flatnonzero(left)[0])
        (upper if left[at] > 0 else lower)[at] = right // left[at] if left[at] > 0 else -(right // -left[at])
    if len(lower) < len(columns) or len(upper) < len(columns):
        return None
    ends = ([side[at] for at in range(len(columns))] for side in (lower, upper))
    found = list(
        islice(integer_points(HRepresentation(len(columns), fixed), *ends), THROUGHOUT.max_assignments + 1)
    )
    return (
        np.array(found, dtype=float).reshape(len(found), -1)
        if 0 < len(found) <= THROUGHOUT.max_assignments
        else None
    )
