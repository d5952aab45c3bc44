"""The search with whole numbers: which shape to try next, from which seed, how hard, and when to stop.

Its budget is counted in attempts, so the same cases give the same families on any machine. The clock only
cuts short a search that would otherwise pass the caller's time limit.
"""

from collections import Counter
from collections.abc import Sequence
from random import Random

import numpy as np

from tighten.fitting.candidates.candidate import Candidate
from tighten.fitting.candidates.sums import SumBody
from tighten.fitting.cover import Coverage
from tighten.fitting.formulas.regression import Effort
from tighten.fitting.integers.completing import complete
from tighten.fitting.integers.generalising import generalise
from tighten.fitting.integers.restating import confined, restated, within
from tighten.fitting.pool import Pool
from tighten.fitting.settings import COSTS, LOOP, SEARCHING
from tighten.fitting.shapes.sample import Sample
from tighten.fitting.shapes.sketches import Shape, Sketch, Sketcher
from tighten.sweeps.sweep import Progress


class IntegerRecogniser:
    """Regresses formulas across cases.

    Lacking targets are sketched in batches, and the sketches grouped by shape. A *task* is a shape and an
    effort of regression. An attempt generalises one seed of that shape, and is a *miss* if it explains
    little.
    """

    def __init__(self, pool: Pool, seed: int, progress: Progress) -> None:
        self.pool, self.samples = pool, pool.samples
        self._random, self._progress = Random(seed), progress
        self._samples_seen = 0
        self._to_sketch: Sequence[Sample] = self.samples
        self._coverage = Coverage([])
        """The pool's, without the candidates that are set aside."""
        self._sketchers: dict[Sample, Sketcher] = {}
        self._sketched: set[tuple[Sample, object]] = set()
        self._groups: dict[Shape, list[Sketch]] = {}
        self._open: dict[Shape, list[Sketch]] = {}
        self._misses: Counter[tuple[Shape, Effort]] = Counter()
        self._seeds: set[tuple[Sketch, Effort]] = set()
        self._patterns: Counter[tuple[Shape, Effort, tuple[bool, ...]]] = Counter()
        self._bodies: Counter[SumBody] = Counter()
        self._refutations: Counter[SumBody] = Counter()
        self._doubted: set[Candidate[SumBody]] = set()
        self._set_aside: set[Candidate[SumBody]] = set()

    def search(self, patience: int) -> None:
        """Search until nothing is lacking or patience is spent, and then look for plainer families."""
        if not self._samples_seen:
            # The facets of the grid were asked for, and are mostly more regular than those of small cases.
            self._to_sketch = self.pool.grid
            self._choose()
            self._attempt_until_idle(patience)
            self._to_sketch, patience = (
                self.samples,
                patience if self.pool.lack(self.pool.grid) else patience // 2,
            )
        self._take_in_fresh_samples()
        self._attempt_until_idle(patience)
        self._look_for_plainer(max(patience // SEARCHING.second_look, SEARCHING.least_patience))
        self.pool.replace_chosen(self, restated(self._chosen, self.samples, self.pool.grid))
        self._narrow_the_doubtful()

    def repaired(self, old: Candidate[SumBody], refuting: Sequence[Sample]) -> Candidate[SumBody] | None:
        if old not in self.pool.chosen or self.pool.seconds_left <= 0:
            return None
        self._refutations[old.body] += bool(old.guard)
        return self._completed(old.body, Effort.LINEAR)

    @property
    def _chosen(self) -> list[Candidate[SumBody]]:
        return self.pool.chosen_by(self)

    def _completed(self, body: SumBody, effort: Effort) -> Candidate[SumBody] | None:
        """None also if it needs a guard, and those have been refuted again and again."""
        found = complete(body, self.samples, effort)
        overfitted = found and found.guard and self._refutations[body] >= SEARCHING.refutations
        return None if overfitted else found

    def _offer(self, body: SumBody, effort: Effort) -> bool:
        found = self._completed(body, effort)
        return found is not None and self.pool.offer(found, self)

    def _take_in_fresh_samples(self) -> None:
        """They give each shape another chance, and may show that a chosen family is too narrow."""
        fresh, self._samples_seen = self.samples[self._samples_seen :], len(self.samples)
        self._bodies.clear()
        for (shape, effort), misses in self._misses.items():
            # A dearer effort includes the linear one, so that gets only one more try.
            self._misses[shape, effort] = (
                min(misses, SEARCHING.tries[effort] - 1) if effort == Effort.LINEAR else misses // 2
            )
        if self.pool.lack(fresh) and not self.pool.is_out_of_time():
            for old in self._chosen:
                self._offer(old.body, Effort.LINEAR)
        self._choose()

    def _look_for_plainer(self, patience: int) -> None:
        """Search again as if the doubtful families were not there. The cover then keeps the better ones."""
        special = [found for found in self._chosen if self._is_special_case(found)]
        doubtful = [one for one in self._chosen if one.overfit_cost > COSTS.doubtful or one in special]
        if not (fresh := [one for one in doubtful if one not in self._doubted]):
            return
        self._doubted.update(fresh)
        for old in fresh:
            for body in old.body.plainer():
                self._offer(body, Effort.LINEAR)
            self._misses[old.body.shape, Effort.ONE_OPERATION] = 0
        self._set_aside = {*fresh, *special}
        self._choose()
        self._attempt_until_idle(patience)
        self._set_aside = set()
        self._choose()

    def _is_special_case(self, found: Candidate[SumBody]) -> bool:
        """Whether it is a lesser one of several families of one shape, which one family might replace."""
        alike = [other for other in self._chosen if other.body.shape == found.body.shape]
        return len(alike) >= SEARCHING.special_cases and found is not max(
            alike, key=lambda other: other.gain(self.samples)
        )

    def _narrow_the_doubtful(self) -> None:
        """Unless it is proved, a doubtful family is kept to the parameters at which it is tight.

        One that needs a guard, and still leaves rows like its own unexplained in the grid, is probably a
        special case of a family that was not found. It is kept to the grid.
        """
        grid = set(self.pool.grid)
        unexplained = {
            shape.kin for shape, found in self._open.items() if any(one.sample in grid for one in found)
        }
        for found in self._chosen:
            narrow = found
            if found.guard or found.overfit_cost > COSTS.doubtful:
                narrow = confined(found, self.samples)
            if narrow.guard and found.body.shape.kin in unexplained:
                narrow = within(narrow, self.pool.grid)
            self.pool.entries[found].unless_proved = None if narrow == found else narrow

    def _attempt_until_idle(self, patience: int) -> None:
        """Make attempts until ``patience`` units of work bring no real gain, or the budget is spent."""
        idle = spent = 0
        self._sketch()
        while (
            idle < patience
            and spent < SEARCHING.budget * patience
            and (task := self._next_task() or self._fresh_task())
        ):
            if self.pool.is_out_of_time():
                return
            shape, effort = task
            waiting, lacking = len({(s.sample, s.target) for s in self._open[shape]}), self._lack()
            work = SEARCHING.prices[effort] + self._attempt(shape, effort)
            gained = lacking - self._lack()
            self._misses[task] += gained < SEARCHING.miss_share * waiting
            spent += work
            idle = 0 if gained > LOOP.real_gain * lacking else idle + work
            if not idle and len(self._sketched_open()) < SEARCHING.sketched_rows // SEARCHING.refill:
                self._sketch()
            total = sum(len(sample.targets) + sample.deficit for sample in self.samples)
            self._progress("search", total - lacking + gained, total)

    def _fresh_task(self) -> tuple[Shape, Effort] | None:
        while self._sketch():
            if task := self._next_task():
                return task
        return None

    def _lack(self) -> int:
        return sum(map(self._coverage.lack, self.samples))

    def _sketched_open(self) -> set[tuple[Sample, object]]:
        return {(sketch.sample, sketch.target) for sketches in self._open.values() for sketch in sketches}

    def _sketch(self) -> bool:
        """Sketch some of the rows still lacking, spread over the samples. False if none was left."""
        waiting = {}
        for sample in self._to_sketch:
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
                priority = promise / SEARCHING.prices[effort] / (1 + LOOP.miss_penalty * misses)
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
        weights = np.array([1.0 if sketch in is_open else LOOP.given_weight for sketch in sketches])
        work = 0
        for found in generalise(sketches, weights, effort):
            given = (sketch for sketch, inside in zip(sketches, found.rows, strict=True) if inside)
            if self._bodies[found.body] == SEARCHING.ranges_a_body or all(
                self._coverage.has(s.sample, s.target) for s in given
            ):
                continue
            self._bodies[found.body] += 1
            if self._offer(found.body, effort):
                self._choose()
            work += 1 + len(found.body.seed)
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
            key=lambda key: len(patterns[key]) / (1 + LOOP.miss_penalty * self._patterns[shape, effort, key]),
        )
        self._patterns[shape, effort, pattern] += 1

        def distinctness(sketch: Sketch) -> float:
            numbers = {
                *sketch.sample.values.values(),
                *(abs(sketch.readings(slot)[0].seen) for slot in slots),
            }
            lengths = sum(min(LOOP.telling_length, len(piece.terms)) for piece in sketch.pieces)
            return len(numbers - {0, 1}) + lengths

        seed = max(patterns[pattern][: SEARCHING.seed_rivals], key=distinctness)
        self._seeds.add((seed, effort))
        return seed

    def _choose(self) -> None:
        """Have the pool choose, and note which sketches are still open."""
        self.pool.choose()
        self._coverage = Coverage(self.samples, [c for c in self.pool.chosen if c not in self._set_aside])
        known: dict[tuple[Sample, object], bool] = {}
        self._open = {}
        for shape, sketches in self._groups.items():
            for sketch in sketches:
                key = sketch.sample, sketch.target
                if key not in known:
                    known[key] = self._coverage.has(sketch.sample, sketch.target)
                if not known[key]:
                    self._open.setdefault(shape, []).append(sketch)
