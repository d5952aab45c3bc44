"""Long sums as a few running sums each: a change of variables that keeps the LP relaxation.

With ``S[i] = x[i] + S[i + s]``, summation by parts turns ``sum(a[i] * x[i])`` into
``sum((a[i] - a[i - s]) * S[i])``. That leaves one term of a suffix and two of a window, and done twice it
leaves a few of a sum whose coefficients grow evenly. Only the rows' numbers are looked at.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from tighten.codegen.runtime.rows import _HELPER, Row, _Key
from tighten.codegen.runtime.values import _fraction

_SUM = _HELPER + "running_sum"

_LINK_COST = 3
"""The non-zeros of the equation that defines one running sum."""


class _Link(NamedTuple):
    """A running sum, which is ``weight * member + rest``. Either may be an earlier running sum."""

    weight: Any
    member: _Key
    rest: _Key | None


class _Stretch(NamedTuple):
    """What one row has along one axis of a variable: each position's coefficient, and each one's key."""

    row: int
    family: str
    numbers: dict[int, Any]
    keys: dict[int, _Key]


def _sparse(rows: Sequence[Row]) -> tuple[list[Row], dict[_Key, _Link]]:
    """The rows with running sums wherever those save non-zeros, and the sums, each after what it uses."""
    lines: dict[tuple[Any, ...], list[_Stretch]] = {}
    for number, row in enumerate(rows):
        for line, keys in _stretches(row):
            given = {at: row.terms[key] for at, key in keys.items()}
            if any(type(a) is float for a in given.values()):
                given = {at: _fraction(a) for at, a in given.items()}
            lines.setdefault(line, []).append(_Stretch(number, row.family, given, keys))
    links: dict[_Link, _Key] = {}
    changed: dict[int, dict[_Key, Any]] = {}
    for stretches in lines.values():
        for stretch, terms in _Line(stretches, links).shortened():
            kept = changed.setdefault(stretch.row, rows[stretch.row].terms)
            gone = set(stretch.keys.values())
            changed[stretch.row] = {key: a for key, a in kept.items() if key not in gone} | terms
    shortened = [row._replace(terms=changed[n]) if n in changed else row for n, row in enumerate(rows)]
    return shortened, {key: link for link, key in links.items()}


def _stretches(row: Row) -> Iterator[tuple[tuple[Any, ...], dict[int, _Key]]]:
    """A row's terms by variable and by line, along the axis that needs the fewest lines."""
    by_name: dict[tuple[str, int], list[_Key]] = {}
    for key in row.terms:
        by_name.setdefault((key[0], len(key[1])), []).append(key)
    for (name, axes), keys in by_name.items():
        if len(keys) < 2 or name.startswith(_HELPER):
            continue
        ways = []
        for axis in reversed(range(axes)):
            lines: dict[tuple[Any, ...], dict[int, _Key]] = {}
            for key in keys:
                if not isinstance(at := key[1][axis], int):
                    break
                lines.setdefault((name, key[1][:axis], key[1][axis + 1 :]), {})[at] = key
            else:
                ways.append(lines)
        yield from ((line, own) for line, own in min(ways, key=len, default={}).items() if len(own) > 1)


class _Summing(NamedTuple):
    """Running sums of running sums, with these strides in turn. A negative stride sums what comes before.

    The first sums take each position with its weight, or with 1.
    """

    strides: tuple[int, ...]
    weights: tuple[tuple[int, Any], ...] = ()


class _Line:
    """The stretches of all rows along one line of a variable, and the running sums that suit them."""

    def __init__(self, stretches: Sequence[_Stretch], links: dict[_Link, _Key]) -> None:
        self.stretches, self.links = stretches, links
        self.keys = {at: key for stretch in stretches for at, key in stretch.keys.items()}
        self.followers: dict[int, dict[int, int]] = {}
        self.families: dict[str, list[int]] = {}
        for n, stretch in enumerate(stretches):
            self.families.setdefault(stretch.family, []).append(n)

    def shortened(self) -> Iterator[tuple[_Stretch, dict[_Key, Any]]]:
        """Take the way of summing that saves the most, for as long as one pays for its equations."""
        lengths = [len(stretch.numbers) for stretch in self.stretches]
        if sum(lengths) - len(lengths) <= _LINK_COST * len(self.keys):
            return
        every = [stretch.numbers for stretch in self.stretches]
        suited = dict.fromkeys(self._best([every[n] for n in own]) for own in self.families.values())
        forms = {summing: self._by_parts(every, summing) for summing in suited if summing.strides}
        chosen: dict[int, tuple[_Summing, dict[int, Any]]] = {}

        def saving(summing: _Summing) -> int:
            saved = sum(max(0, old - len(new)) for old, new in zip(lengths, forms[summing]))
            return saved - _LINK_COST * len(self.keys) * len(summing.strides)

        while forms and saving(best := max(forms, key=saving)) > 0:
            for n, form in enumerate(forms.pop(best)):
                if len(form) < lengths[n]:
                    lengths[n], chosen[n] = len(form), (best, form)
        for own in self.families.values():
            for n, terms in self._nested(own, sum(lengths[n] for n in own)):
                chosen.pop(n, None)
                yield self.stretches[n], terms
        for summing in suited:
            weights, made = dict(summing.weights), dict[tuple[int, int], _Key]()
            for n, (used, form) in chosen.items():
                if used is summing:
                    sums = {self._sum(summing.strides, weights, at, made): a for at, a in form.items()}
                    yield self.stretches[n], sums

    def _best(self, stretches: Sequence[dict[int, Any]]) -> _Summing:
        """The way that suits one family's rows, judged by three of its longer ones."""
        ordered = sorted(stretches, key=len)
        sample = [ordered[len(ordered) * quarters // 4 - (quarters == 4)] for quarters in (2, 3, 4)]
        gaps = sorted({1, *(gap for numbers in sample for gap in _gaps(numbers))})
        stairs = sorted({gap for form in self._by_parts(sample, _Summing((1,))) for gap in _gaps(form)})
        sizes: dict[int, Any] = {}
        for numbers in ordered:
            sizes |= {at: abs(a) for at, a in numbers.items()}
        ways = [_Summing((gap,) * order) for order in (1, 2, 3) for gap in gaps]
        ways += [_Summing((gap, 1)) for gap in stairs if gap > 1]
        ways += [_Summing((gap,), tuple(sizes.items())) for gap in gaps]
        ways += [way._replace(strides=tuple(-stride for stride in way.strides)) for way in ways]
        best, least = _Summing(()), sum(map(len, sample))
        for way in sorted(ways, key=lambda way: len(way.strides)):
            # There are about as many sums of each order as rows. The first order may serve other families.
            extra = _LINK_COST * len(sample) * (len(way.strides) - 1)
            if extra < least and (size := extra + sum(map(len, self._by_parts(sample, way)))) < least:
                best, least = way, size
        return best

    def _after(self, stride: int) -> dict[int, int]:
        """For each position, the next one that is a whole number of strides away."""
        if stride not in self.followers:
            ordered = sorted(self.keys, key=lambda at: (at % stride, at * stride))
            self.followers[stride] = {i: j for i, j in zip(ordered, ordered[1:]) if (j - i) % stride == 0}
        return self.followers[stride]

    def _by_parts(self, forms: Sequence[dict[int, Any]], summing: _Summing) -> list[dict[int, Any]]:
        """The coefficients that each stretch has on the running sums."""
        if weights := dict(summing.weights):
            forms = [{at: Fraction(a, weights.get(at, 1)) for at, a in form.items()} for form in forms]
        for stride in summing.strides:
            forms = [_differences(form, self._after(stride)) for form in forms]
        return list(forms)

    def _sum(
        self, strides: Sequence[int], weights: Mapping[int, Any], at: int, made: dict[tuple[int, int], _Key]
    ) -> _Key:
        """The running sum from a position on. ``made`` has those that exist, by order and position."""
        if not (order := len(strides)):
            return self.keys[at]
        after, waiting = self._after(strides[-1]), [at]
        while (order, waiting[-1]) not in made and waiting[-1] in after:
            waiting.append(after[waiting[-1]])
        rest = None
        for position in reversed(waiting):
            if (order, position) not in made:
                member = self._sum(strides[:-1], weights, position, made)
                weight = weights.get(position, 1) if order == 1 else 1
                made[order, position] = _linked(self.links, _Link(weight, member, rest))
            rest = made[order, position]
        return made[order, at]

    def _nested(self, numbers: Sequence[int], length: int) -> list[tuple[int, dict[_Key, Any]]]:
        """One sum for each stretch, if that is shorter: stretches that extend one another share the rest."""

        def chained(backwards: bool, links: dict[_Link, _Key]) -> list[tuple[int, dict[_Key, Any]]]:
            found = []
            for n in numbers:
                ordered = sorted(self.stretches[n].numbers.items(), reverse=backwards)
                sign, rest = 1 if ordered[0][1] > 0 else -1, None
                for at, a in ordered:
                    rest = _linked(links, _Link(sign * a, self.keys[at], rest))
                found.append((n, {rest: sign} if rest else {}))
            return found

        if length <= (1 + _LINK_COST) * len(numbers):
            return []
        trials: dict[bool, dict[_Link, _Key]] = {True: {}, False: {}}
        for backwards, links in trials.items():
            chained(backwards, links)
        backwards = min(trials, key=lambda way: len(trials[way]))
        pays = len(numbers) + _LINK_COST * len(trials[backwards]) < length
        return chained(backwards, self.links) if pays else []


def _differences(form: Mapping[int, Any], after: Mapping[int, int]) -> dict[int, Any]:
    found = dict(form)
    for at, a in form.items():
        if at in after:
            found[after[at]] = found.get(after[at], 0) - a
    return {at: a for at, a in found.items() if a}


def _gaps(numbers: Mapping[int, Any]) -> Iterator[int]:
    """The commonest distance between neighbouring positive terms, and between negative ones."""
    for positive in (True, False):
        places = sorted(at for at, a in numbers.items() if (a > 0) == positive)
        yield from dict(Counter(j - i for i, j in zip(places, places[1:])).most_common(1))


def _linked(links: dict[_Link, _Key], link: _Link) -> _Key:
    if link.rest is None and link.weight == 1:
        return link.member
    return links.setdefault(link, (_SUM, (len(links) + 1,)))
