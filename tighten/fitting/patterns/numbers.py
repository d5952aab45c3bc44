"""Fits a formula to each number of a pattern, from the facets that match it."""

from collections.abc import Sequence
from itertools import islice, product
from math import gcd

import numpy as np

from tighten.fitting.formulas.formula import Array, Formula
from tighten.fitting.formulas.subset_sums import Explanation, Library, Numbers, explain
from tighten.fitting.patterns.body import PatternBody
from tighten.fitting.patterns.matching import Match
from tighten.fitting.patterns.pattern import PARTS, PICKS, Part, Pattern, Size
from tighten.fitting.patterns.vocabulary import TIERS, Priced, Vocabulary, anchors_of
from tighten.fitting.patterns.ways import Batch, Lister
from tighten.fitting.settings import LOOP, MATCHING, SUBSET_SUMS, WORDS
from tighten.fitting.shapes.sample import Sample

_UNDEFINED = 12345.6789
"""Stands for a division by zero, and agrees with no observation."""
_MAX_UNIT = 100
"""A larger ratio between continuous variables is data, and no constant of the model."""


class BodyFitter:
    """Fits formulas to a sample of the facets that match a pattern.

    A few other rows join them with a weight of 0. They only tell apart features that agree on all the facets.
    """

    def __init__(
        self,
        pattern: Pattern,
        found: Sequence[Match],
        vocabulary: Vocabulary,
        lister: Lister,
        random: np.random.Generator,
    ) -> None:
        self.pattern, self.vocabulary, self._random = pattern, vocabulary, random
        self.lister = lister
        share = MATCHING.observed / sum(len(match.rows) for match in found)
        parts, tables, weights = {}, [], []
        for match in found:
            lacking = match.forms.lacking[match.found]
            count = min(len(lacking), int(share * len(lacking)) + 1)
            chosen = np.argsort(random.random(len(lacking)) - lacking / 2)[:count]
            ways = lister.ways(pattern, match.forms.sample, WORDS.matched_ways)
            others = random.integers(len(ways), size=1 + MATCHING.unobserved // len(found))
            parts[match.forms.sample] = ways.take(np.append(match.rows[chosen], others))
            table = match.forms.table[match.found[chosen]]
            tables.append(np.vstack([table, np.zeros((len(others), table.shape[1]))]))
            weights += [*np.where(lacking[chosen], 1, LOOP.given_weight), *[0] * len(others)]
        self.batch, self.weights = Batch(vocabulary.scene, pattern, parts), np.array(weights)
        self.rhs = np.concatenate([table[:, -1] for table in tables])
        self.sizes = [
            np.hstack(
                [
                    spot.sign * t[np.arange(len(t)), at[:, part]]
                    for t, part in zip(tables, self.batch.slices, strict=True)
                ]
            )
            * (at >= 0)
            for (_, spot), at in zip(pattern.spots, self.batch.columns, strict=True)
        ]
        # The seed is a long row, with all the letters if any has them.
        spots = sum((at >= 0).any(axis=0) for at in self.batch.columns)
        terms = np.minimum(sum((at >= 0).sum(axis=0) for at in self.batch.columns), len(pattern.spots) + 2)
        self.seed = int(
            np.argmax((self.weights == 1) * (2 * spots + terms + 2 * random.random(self.batch.size)))
        )
        self.home: Sample = next(
            s for s, part in zip(parts, self.batch.slices, strict=True) if self.seed < part.stop
        )
        self.work = 0
        """The numbers that a formula was sought for."""
        self._libraries: dict[object, Library] = {}

    def bodies(self) -> list[PatternBody]:
        """Rival bodies, for the scale and the order of the picks that give the most rows."""
        line = self.pattern.line
        keys: list[Formula | None] = [] if line and line.alternating else [None]
        if line and (line.alternating or (line.sparse and len(line.letters) == 1)):
            keys += self.vocabulary.keys(self.pattern)
        best: tuple[list[PatternBody], float] = [], 0
        for scale, key in product(self._scales(), keys):
            if (found := self._fitted(key, scale, best[1]))[0]:
                best = found
            if best[1] >= SUBSET_SUMS.enough:
                break
        return best[0]

    def _scales(self) -> list[Array]:
        """A row is divided by the coefficient of a variable that is not binary, or left whole."""
        kinds, seen = [], list[Array]()
        for (letter, spot), size in zip(self.pattern.spots, self.sizes, strict=True):
            block = self.home.blocks.get(spot.block)
            variable = self.home.case.variables[block.columns[0]] if block else None
            if variable and not variable.binary and size[:, self.seed].any():
                kinds.append((variable.integer, letter is not None, len(seen)))
                seen.append(np.abs(size[np.argmax(size != 0, axis=0), np.arange(self.batch.size)]))
        units = [seen[at] for *_, at in sorted(kinds)]
        common = gcd(*(int(seen[at][self.seed]) for integer, _, at in kinds if not integer))
        if common and 1 < (ratio := units[0][self.seed] / common) <= _MAX_UNIT:
            units.insert(1, units[0] / ratio)
        scales = [np.where(unit > 0, unit, 1) for unit in units[:3]]
        if not common:
            scales.append(np.ones(self.batch.size))
        return list({scale.tobytes(): scale for scale in scales}.values())

    def _fitted(self, key: Formula | None, scale: Array, to_beat: float) -> tuple[list[PatternBody], float]:
        """Each number in turn, on the rows that those before it give. Also the share of the rows given."""
        values, weights = self.batch.values(key), self.weights
        needed = max(MATCHING.least_share, to_beat + SUBSET_SUMS.near) * weights.sum()
        linked = key is not None and not (self.pattern.line and self.pattern.line.alternating)
        slots: list[tuple[int | None, Part]] = []
        for at, (letter, _) in enumerate(self.pattern.spots):
            split = linked and letter is not None
            slots += [(at, "link"), (at, "last")] if split else [(at, "each")]
        rivals: list[list[Explanation]] = []
        known: list[dict[Part, Formula]] = [{} for letter, _ in self.pattern.spots if letter is not None]
        for spot, part in (*slots, (None, "each")):
            in_line = spot is not None and spot < len(known)
            cells = np.ones((1, self.batch.size), bool) if spot is None else self.batch.columns[spot] >= 0
            cells = cells & values[PARTS][part]
            rows = np.nonzero(cells)[1]
            if not (observed := np.flatnonzero(weights[rows])).size:
                return [], 0
            seen = ((self.rhs[None] if spot is None else self.sizes[spot]) / scale)[cells]
            tiers = (
                self._library(key, cells, part if in_line else None, known, tier).at(observed)
                for tier in range(TIERS)
            )
            rivals.append(
                explain(tiers, Numbers(seen[observed], rows[observed], weights, self.seed), self._random)
            )
            self.work += 1
            if not rivals[-1]:
                return [], 0
            weights = weights * rivals[-1][0].rows
            dear = max(found[0].cost for found in rivals) > MATCHING.special_case_cost
            if dear and np.mean(weights[self.weights == 1]) < MATCHING.special_case_share:
                return [], 0
            if weights.sum() < needed or np.count_nonzero(weights) < min(
                MATCHING.least_rows, int(np.count_nonzero(self.weights))
            ):
                return [], 0
            if in_line and spot is not None:
                known[spot][part] = rivals[-1][0].formula
        combinations = sorted(
            islice(product(*rivals), MATCHING.bodies**2), key=lambda c: -sum(one.score for one in c)
        )
        bodies = [
            self._body(key, slots, [one.formula for one in chosen])
            for chosen in combinations[: MATCHING.bodies]
        ]
        return bodies, float(weights.sum() / self.weights.sum())

    def _body(
        self, key: Formula | None, slots: Sequence[tuple[int | None, Part]], formulas: Sequence[Formula]
    ) -> PatternBody:
        sizes: list[Size] = []
        for spot in range(len(self.pattern.spots)):
            own = tuple((part, f) for (at, part), f in zip(slots, formulas, strict=False) if at == spot)
            sizes.append((("each", own[0][1]),) if len({formula for _, formula in own}) == 1 else own)
        return PatternBody(self.pattern, key, tuple(sizes), formulas[-1], self.lister)

    def _library(
        self,
        key: Formula | None,
        cells: Array,
        part: Part | None,
        known: Sequence[dict[Part, Formula]],
        tier: int,
    ) -> Library:
        """The features up to a tier, at these cells. Of those that agree at all of them, the cheapest."""
        name = key, cells.tobytes(), part, tier, None if part else tuple(tuple(own.items()) for own in known)
        if name in self._libraries:
            return self._libraries[name]
        pattern, values = self.pattern, self.batch.values(key)
        priced: Priced = dict(self.vocabulary.features(anchors_of(pattern, part), pattern.has_binder, tier))
        if part is None:
            priced |= self.vocabulary.picked(pattern, known, key is not None, tier)
        formulas, costs = list(priced), np.array(list(priced.values()))
        table = np.array([np.broadcast_to(one(values), cells.shape)[cells] for one in formulas]).reshape(
            len(formulas), cells.sum()
        )
        if tier:
            before = self._library(key, cells, part, known, tier - 1)
            # Long sums are sought among the cheapest features, where the new ones are not to be crowded out.
            dear = WORDS.crowding * (before.costs >= WORDS.range_cost + WORDS.shift_cost) * (tier == 1)
            formulas, costs = [*before.formulas, *formulas], np.append(before.costs + dear, costs)
            table = np.vstack([before.values, table])
        table = np.nan_to_num(table, nan=_UNDEFINED)
        order = np.argsort(costs, kind="stable")
        hashes = np.arcsinh(table[order]) @ np.random.default_rng(0).normal(size=table.shape[1])
        kept = order[np.sort(np.unique(np.round(hashes, 7), return_index=True)[1])]
        formulas = [formulas[at] for at in kept]
        nested = np.array([PICKS in one.names for one in formulas], bool)
        self._libraries[name] = Library(formulas, costs[kept], table[kept], nested)
        return self._libraries[name]
