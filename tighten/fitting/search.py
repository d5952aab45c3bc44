"""The search for families: which shape to try next, from which seed, how hard, and when to stop.

Its budget is counted in attempts, so the same cases give the same families on any machine. The clock only
cuts short a search that would otherwise pass the caller's time limit.
"""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from random import Random

import numpy as np

from tighten.fitting.candidates.body import Body
from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.candidates.completing import complete
from tighten.fitting.candidates.generalising import generalise
from tighten.fitting.cover import Coverage, choose, restated
from tighten.fitting.formulas.regression import Effort
from tighten.fitting.settings import SEARCHING
from tighten.fitting.shapes.sample import Sample
from tighten.fitting.shapes.sketches import Shape, Sketch, Sketcher
from tighten.hulls.case import Case


class Search:
    """The proposer for whole-number parameters, which regresses across cases.

    Lacking targets are sketched in batches, and the sketches grouped by shape. A *task* is a shape and an
    effort of regression. An attempt generalises one seed of that shape, and is a *miss* if it explains
    little.
    """

    needs_outside_cases = False

    def __init__(
        self,
        sample: Callable[[Case], Sample],
        seed: int,
        seconds: float,
        progress: Callable[[int, int], None],
    ) -> None:
        self.sample = sample
        self.samples: list[Sample] = []
        self.chosen: list[Candidate] = []
        self.timed_out = False
        self._random = Random(seed)
        self._seconds_left, self._progress = seconds, progress
        self._candidates: list[Candidate] = []
        self._coverage = Coverage([])
        self._sketchers: dict[Sample, Sketcher] = {}
        self._sketched: set[tuple[Sample, object]] = set()
        self._groups: dict[Shape, list[Sketch]] = {}
        self._open: dict[Shape, list[Sketch]] = {}
        self._misses: Counter[tuple[Shape, Effort]] = Counter()
        self._seeds: set[tuple[Sketch, Effort]] = set()
        self._patterns: Counter[tuple[Shape, Effort, tuple[bool, ...]]] = Counter()
        self._bodies: Counter[Body] = Counter()
        self._refutations: Counter[Body] = Counter()
        self._doubted: set[Candidate] = set()
        self._set_aside: set[Candidate] = set()

    def add(self, samples: Sequence[Sample]) -> None:
        """Take in new samples. A chosen family that they refute, or find too narrow, is completed again."""
        self.samples += samples
        self._bodies.clear()
        for task in self._misses:
            # A dearer effort includes the linear one, so that need not start afresh.
            self._misses[task] = (
                min(self._misses[task], SEARCHING.misses_kept)
                if task[1] == Effort.LINEAR
                else self._misses[task] // 2
            )
        standing = [c for c in self._candidates if all(c.outcome(sample).valid for sample in samples)]
        coverage = Coverage(self.samples, [c for c in self.chosen if c in standing])
        lacking = any(map(coverage.lack, samples))
        self._candidates = standing
        self._refutations.update(old.body for old in self.chosen if old.guard and old not in standing)
        for old in self.chosen:
            if (lacking or old not in standing) and not self.timed_out:
                self._keep(complete(old.body, old.seed, old.home, self.samples, Effort.LINEAR))
        self._choose()

    def run(self, patience: int) -> None:
        """Search until nothing is lacking or patience is spent, and then look for plainer families."""
        deadline = time.monotonic() + self._seconds_left
        self._attempt_until_idle(patience, deadline)
        if odd := {found for found in self.chosen if self._is_suspect(found)} - self._doubted:
            self._doubted |= odd
            for old in (found for found in self.chosen if found in odd):
                for body in old.body.plainer():
                    self._keep(complete(body, old.seed, old.home, self.samples, Effort.LINEAR))
                self._misses[old.body.shape, Effort.ONE_OPERATION] = 0
            # Search again as if the doubtful families were not there. The cover then keeps the better ones.
            self._set_aside = odd | {found for found in self.chosen if self._is_special_case(found)}
            self._choose()
            self._attempt_until_idle(
                max(patience // SEARCHING.second_look, SEARCHING.least_patience), deadline
            )
            self._set_aside = set()
            self._choose()
        self._seconds_left = deadline - time.monotonic()

    def throughout(self, candidate: Candidate) -> int:
        return 0

    def _is_suspect(self, found: Candidate) -> bool:
        return found.oddity > SEARCHING.plain or self._is_special_case(found)

    def _is_special_case(self, found: Candidate) -> bool:
        """Whether it is a lesser one of several families of one shape, which one family might replace."""
        alike = [other for other in self.chosen if other.body.shape == found.body.shape]
        return len(alike) >= SEARCHING.special_cases and found is not max(
            alike, key=lambda other: other.gain(self.samples)
        )

    def confined(self, grid: Sequence[Sample]) -> list[Candidate]:
        """The chosen families, with each doubtful one kept to the parameters at which it is tight.

        One that needs a guard, and still leaves rows like its own unexplained in the grid, is probably a
        special case of a family that was not found. It is kept to the grid. All are then restated by
        ``restated``.
        """
        inside = set(grid)
        unexplained = {
            shape.kin for shape, found in self._open.items() if any(one.sample in inside for one in found)
        }
        families = []
        for found in self.chosen:
            if found.guard or found.oddity > SEARCHING.plain:
                found = found.confined(self.samples)
            if found.guard and found.body.shape.kin in unexplained:
                found = found.within(grid)
            if found.gain(self.samples):
                families.append(found)
        return restated(families, self.samples, grid)

    def _attempt_until_idle(self, patience: int, deadline: float) -> None:
        """Make attempts until ``patience`` units of work bring no real gain, or the budget is spent."""
        idle = spent = 0
        self._sketch()
        while (
            idle < patience
            and spent < SEARCHING.budget * patience
            and (task := self._next_task() or self._fresh_task())
        ):
            if time.monotonic() > deadline:
                self.timed_out = True
                return
            shape, effort = task
            waiting, lacking = len({(s.sample, s.target) for s in self._open[shape]}), self.lack(self.samples)
            work = SEARCHING.prices[effort] + self._attempt(shape, effort)
            gained = lacking - self.lack(self.samples)
            self._misses[task] += gained < SEARCHING.miss_share * waiting
            spent += work
            idle = 0 if gained > SEARCHING.real_gain * lacking else idle + work
            if not idle and len(self._sketched_open()) < SEARCHING.sketched_rows // SEARCHING.refill:
                self._sketch()
            total = sum(len(sample.targets) + sample.deficit for sample in self.samples)
            self._progress(total - lacking + gained, total)

    def _fresh_task(self) -> tuple[Shape, Effort] | None:
        while self._sketch():
            if task := self._next_task():
                return task
        return None

    def lack(self, samples: Sequence[Sample]) -> int:
        """How many facets and equations of these samples the chosen families do not give."""
        return sum(map(self._coverage.lack, samples))

    def _sketched_open(self) -> set[tuple[Sample, object]]:
        return {(sketch.sample, sketch.target) for sketches in self._open.values() for sketch in sketches}

    def _sketch(self) -> bool:
        """Sketch some of the rows still lacking, spread over the samples. False if none was left."""
        waiting = {}
        for sample in self.samples:
            facets = [at for at in range(len(sample.targets)) if not self._coverage.has(sample, at)]
            # None stands for all of the sample's equations.
            rows: list[int | None] = [*facets, *[None] * bool(self._coverage.equations_lacking(sample))]
            if fresh := [row for row in rows if (sample, row) not in self._sketched]:
                waiting[sample] = fresh
        if not waiting or len(self._sketched) > SEARCHING.batches * SEARCHING.sketched_rows:
            return False
        count = max(SEARCHING.least_cases, sum(s.width <= SEARCHING.small_width for s in waiting))
        small = sorted(waiting, key=lambda sample: sample.width > SEARCHING.small_width)[:count]
        chosen = self._random.sample(small, min(len(small), SEARCHING.sketched_cases))
        for sample in chosen:
            if sample not in self._sketchers:
                self._sketchers[sample] = Sketcher(sample)
            sketcher = self._sketchers[sample]
            share = SEARCHING.sketched_rows // len(chosen)
            self._random.shuffle(waiting[sample])
            for row in sorted(waiting[sample], key=lambda row: row is not None)[: 1 + share]:
                self._sketched.add((sample, row))
                if row is None:
                    equations = [
                        e for e in sketcher.representatives.equations if not self._coverage.has(sample, e)
                    ]
                    equations = self._random.sample(
                        equations, min(len(equations), max(SEARCHING.equations, 2 * share))
                    )
                    sketches = [sketch for equation in equations for sketch in sketcher.of_equation(equation)]
                else:
                    sketches = sketcher.of_facet(row)
                for sketch in sketches:
                    self._groups.setdefault(sketch.shape, []).append(sketch)
                    self._open.setdefault(sketch.shape, []).append(sketch)
        return True

    def _next_task(self) -> tuple[Shape, Effort] | None:
        """The task with the most open sketches for its shape's weight, its work and its earlier misses."""
        best, task = 0.0, None
        for shape, sketches in self._open.items():
            if len(self._groups[shape]) < min(SEARCHING.least_sketches, len(self._sketchers)):
                continue
            promise = len(sketches) / shape.weight**2
            for effort in Effort:
                misses = self._misses[shape, effort]
                priority = promise / SEARCHING.prices[effort] / (1 + SEARCHING.miss_penalty * misses)
                if misses < SEARCHING.tries[effort] and priority > best:
                    best, task = priority, (shape, effort)
        return task

    def _attempt(self, shape: Shape, effort: Effort) -> int:
        """Generalise one seed of the shape. Returns the units of work spent on ranges and guards."""
        waiting = self._open[shape]
        seed = self._seed(waiting, effort)
        if seed is None:
            self._misses[shape, effort] = SEARCHING.tries[effort]
            return 0
        is_open = set(waiting)
        covered = [sketch for sketch in self._groups[shape] if sketch not in is_open]
        others = [sketch for sketch in waiting if sketch is not seed]
        others = self._random.sample(others, min(len(others), SEARCHING.group))
        others += self._random.sample(covered, min(len(covered), SEARCHING.group // SEARCHING.covered_part))
        sketches = [seed, *others]
        weights = np.array([1.0 if sketch in is_open else SEARCHING.covered_weight for sketch in sketches])
        work = 0
        for found in generalise(sketches, weights, effort):
            given = (sketch for sketch, inside in zip(sketches, found.rows, strict=True) if inside)
            if self._bodies[found.body] == SEARCHING.ranges_a_body or all(
                self._coverage.has(s.sample, s.target) for s in given
            ):
                continue
            self._bodies[found.body] += 1
            if self._keep(complete(found.body, found.seed, seed.sample, self.samples, effort)):
                self._choose()
            work += 1 + len(found.seed)
            if work >= SEARCHING.work_a_seed:
                break
        return work

    def _seed(self, sketches: Sequence[Sketch], effort: Effort) -> Sketch | None:
        """A typical sketch with few coincidences among its numbers.

        Which sums run into the end of their variable tells families of one shape apart, so successive seeds
        go through those patterns, the commonest most often.
        """
        untried = [sketch for sketch in sketches if (sketch, effort) not in self._seeds]
        if not untried:
            return None
        shape = sketches[0].shape
        slots = shape.slots()
        patterns: dict[tuple[bool, ...], list[Sketch]] = {}
        for sketch in self._random.sample(untried, min(len(untried), SEARCHING.seed_pool)):
            readings = (sketch.readings(slot)[0] for slot in slots)
            open_ends = tuple(reading.high - reading.low == np.inf for reading in readings)
            patterns.setdefault(open_ends, []).append(sketch)
        pattern = max(
            patterns,
            key=lambda key: (
                len(patterns[key]) / (1 + SEARCHING.pattern_penalty * self._patterns[shape, effort, key])
            ),
        )
        self._patterns[shape, effort, pattern] += 1

        def distinctness(sketch: Sketch) -> float:
            numbers = {
                *sketch.sample.values.values(),
                *(abs(sketch.readings(slot)[0].seen) for slot in slots),
            }
            lengths = sum(min(SEARCHING.telling_length, len(piece.terms)) for piece in sketch.pieces)
            return len(numbers - {0, 1}) + lengths

        seed = max(patterns[pattern][: SEARCHING.seed_rivals], key=distinctness)
        self._seeds.add((seed, effort))
        return seed

    def _keep(self, candidate: Candidate | None) -> bool:
        # A guard that has been refuted again and again is overfitted.
        if candidate and candidate.guard and self._refutations[candidate.body] >= SEARCHING.refutations:
            return False
        if (
            candidate is None
            or candidate in self._candidates
            or not Coverage(self.samples).earned_by(candidate)
        ):
            return False
        self._candidates.append(candidate)
        return True

    def _choose(self) -> None:
        self.chosen = choose(self._candidates, self.samples)
        self._coverage = Coverage(
            self.samples, [found for found in self.chosen if found not in self._set_aside]
        )
        known: dict[tuple[Sample, object], bool] = {}
        self._open = {}
        for shape, sketches in self._groups.items():
            for sketch in sketches:
                key = sketch.sample, sketch.target
                if key not in known:
                    known[key] = self._coverage.has(sketch.sample, sketch.target)
                if not known[key]:
                    self._open.setdefault(shape, []).append(sketch)
