"""Finds generic cases beside the samples that lack rows, and has those rows read as formulas."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from random import Random

import numpy as np

from porta_like.rationals import IntegerVector
from tighten.fitting.cover import Coverage
from tighten.fitting.evidence.probes import Probes
from tighten.fitting.evidence.study import Study
from tighten.fitting.formulas.formula import parameter_name
from tighten.fitting.reals.decoding import Code
from tighten.fitting.reals.seeds import Read
from tighten.fitting.reals.symbolic_coefficients import lift
from tighten.fitting.settings import DECODING, READING, REAL_CASES
from tighten.fitting.shapes.representatives import Representatives
from tighten.fitting.shapes.sample import Axis, Origins, Sample
from tighten.hulls.case import Case
from tighten.milp.formulation import Formulation
from tighten.milp.matrices import bound_rows, dense
from tighten.milp.parameters import Parameters
from tighten.sweeps.grid import draw_real
from tighten.sweeps.job import Failure

Forms = dict[int | IntegerVector, list[IntegerVector]]


class Reader:
    """Reads the lacking rows of samples as polynomials in the parameters.

    ``data`` maps those parameters' names in formulas to their names in the model. They are the reals, and
    each integer that the model only computes with beside continuous variables. The other parameters give the
    model its structure.
    """

    def __init__(
        self, study: Study, probes: Probes, origins: Origins, cycles: frozenset[Axis], seed: int
    ) -> None:
        self.study, self.probes, self.origins = study, probes, origins
        self._cycles = cycles
        self._random = Random(seed)
        self._read: set[Sample] = set()
        largest = max(study.cases.values(), key=lambda case: len(case.columns))
        self.data = {
            parameter_name(at): name
            for at, name in enumerate(probes.free)
            if name in probes.grid.reals or self._is_data(name, largest)
        }

    def _is_data(self, name: str, case: Case) -> bool:
        """Whether the integer can be a fraction, and then shows in a row with a continuous variable."""
        code = Code({name: case.parameters[name] + Fraction(1, 7)}, 2, DECODING.model_bits)
        (moved,) = self.study.formulations([self.probes.moved(case.parameters, code.values)])
        if moved is None or [v.key for v in moved.variables] != [v.key for v in case.base.variables]:
            return False
        rows = [*moved.rows, *bound_rows(moved.variables)]
        mixed = (row for row in rows if not all(moved.variables[j].integer for j, _ in row.terms))
        decoded = (code.decode(dense(row, len(moved.variables))) or () for row in mixed)
        return any(monomial for numbers in decoded for terms in numbers for monomial, _ in terms)

    def sample(self, case: Case) -> Sample:
        """On a tie a case's equations are no targets, since inequalities that meet there give them."""
        return Sample(case, self.probes.free, self.origins, self._is_generic(case), self._cycles)

    def _is_generic(self, case: Case) -> bool:
        """Whether the data are distinct and have enough digits to be on no tie."""
        values = [case.parameters[name] for name in self.data.values()]
        digits = (len(repr(float(value)).replace(".", "").strip("-0")) for value in values)
        return len(set(values)) == len(values) and min(digits, default=READING.digits) >= READING.digits - 1

    def choose(self, lacking: Sequence[Sample]) -> tuple[list[Sample], list[Sample]]:
        """Generic samples to read, small ones first and of all sizes, and those of them that are new."""
        by_size: dict[int, list[Sample]] = {}
        for sample in self._random.sample(lacking, len(lacking)):
            if sample not in self._read:
                by_size.setdefault(sample.width, []).append(sample)
        turns = [(turn, width, s) for width, found in by_size.items() for turn, s in enumerate(found)]
        chosen: list[Sample] = []
        points = 0
        for *_, sample in sorted(turns, key=lambda entry: entry[:2])[: READING.cases]:
            if not chosen or points + len(sample.case.generators) <= READING.points:
                chosen.append(sample)
                points += len(sample.case.generators)
        self._read.update(chosen)
        moved = [self._jittered(s.case.parameters) for s in chosen if not self._is_generic(s.case)]
        nearby = [self.sample(case) for case in self.study.aside([*filter(None, moved)]) if case.has_hull]
        self._read.update(nearby)
        return [*(sample for sample in chosen if self._is_generic(sample.case)), *nearby], nearby

    def _jittered(self, case: Parameters) -> Parameters | None:
        for _ in range(REAL_CASES.tries):
            values = {}
            for name in self.data.values():
                step = Fraction(str(READING.jitter)) * (abs(case[name]) or self.probes.scale(name))
                values[name] = draw_real(
                    case[name] - step * bool(case[name]), case[name] + step, self._random
                )
            if (moved := self.probes.moved(case, values)) and self.probes.grid.admits(moved):
                return moved
        return None

    def read(self, samples: Sequence[Sample], coverage: Coverage) -> list[Read]:
        """The sparsest rows that are lacking: with linear coefficients, and in small cases with products."""
        waiting = {sample: forms for sample in samples if (forms := _forms(sample, coverage))}
        linear = {sample: Code(self._values(sample), 1, DECODING.linear_bits) for sample in waiting}
        found = self._lift(waiting, linear)
        for read in found:
            del waiting[read.sample][read.target]
        small = (s for s in waiting if waiting[s] and len(s.case.generators) <= READING.points_for_products)
        products = {sample: code for sample in small if (code := Code.for_products(self._values(sample)))}
        return found + self._lift(waiting, products)

    def _values(self, sample: Sample) -> dict[str, Fraction]:
        return {key: Fraction(sample.case.parameters[name]) for key, name in self.data.items()}

    def coded(self, case: Parameters, code: Code) -> Parameters | None:
        return self.probes.moved(case, {self.data[key]: value for key, value in code.values.items()})

    def _lift(self, waiting: Mapping[Sample, Forms], codes: Mapping[Sample, Code]) -> list[Read]:
        built = self.study.formulations([self.coded(s.case.parameters, code) for s, code in codes.items()])
        calls = {
            sample: (model, sample.case.columns, codes[sample], list(waiting[sample].values()))
            for sample, model in zip(codes, built, strict=True)
            if isinstance(model, Formulation) and len(model.variables) == len(sample.case.base.variables)
        }
        outcomes = self.study.sweep.map(lift, list(calls.values()), self.study.seconds, "reading")
        return [
            Read(sample, target, lifted)
            for sample, outcome in zip(calls, outcomes, strict=True)
            if not isinstance(outcome, Failure)
            for target, lifted in zip(waiting[sample], outcome, strict=True)
            if lifted
        ]


def _forms(sample: Sample, coverage: Coverage) -> Forms:
    writer = Representatives(sample)
    facets = [at for at in range(len(sample.targets)) if not coverage.has(sample, at)]
    forms: Forms = {at: writer.sparsest(sample.targets[at])[: READING.forms] for at in facets}
    if coverage.equations_lacking(sample):
        forms |= {row: [row] for row in writer.equations if not coverage.has(sample, row)}
    sparse = sorted(forms, key=lambda target: np.count_nonzero(forms[target][0][:-1]))
    return {target: forms[target] for target in sparse[: READING.facets]}
