"""What a search for a proof has mentioned so far: entries of variables, and sums.

Each has a *level*, the number of steps that led to it from the violated row, and a condition ``when`` it
matters. The search takes steps of low levels first.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import sub
from typing import NamedTuple

from tighten.checks.proofs.assignment import Assignment
from tighten.checks.proofs.trusted.meaning import Meaning
from tighten.checks.proofs.trusted.obligation import Goal
from tighten.checks.proofs.trusted.rules import Witness
from tighten.checks.proofs.trusted.symbols import Fact, Point, Sum
from tighten.checks.proofs.trusted.terms import ZERO, Atom, Formula, Term, every, negation

Box = tuple[tuple[Term, Term], ...]
Parts = tuple[tuple[Term, Sum], ...]


class Entry(NamedTuple):
    level: int
    point: Point
    when: Formula = True


@dataclass(eq=False)
class Total:
    """A sum as a row has it. Its ``box`` has the ends along each axis, in order, and ``step`` its stride."""

    sum: Sum
    level: int
    when: Formula
    box: Box | None = None
    step: Term | None = None
    fixed: bool = False
    """Whether a premise gives its value."""
    chosen: bool = False
    """Whether it is what the picks of a choice add up to."""
    derived: bool = False
    """Whether it is a sum of data, or one that no row has. Only its lower bound is then sought for itself."""


@dataclass(frozen=True)
class Step:
    """A fact to add, with the sums that it brings. ``entries`` are mentioned before a fact needs them."""

    fact: Fact
    level: int
    when: Formula = True
    totals: Sequence[Total] = ()
    row: Parts = ()
    """The sums of a row, with their factors there."""
    signs: tuple[int, ...] = ()
    """If the row adds up a premise's rows, the signs that none of its terms can have."""
    compared: tuple[Sum, ...] = ()
    witness: Witness | None = None
    entries: Sequence[Term] = ()
    silent: Sequence[Fact] = ()
    """Further facts for Z3, whose entries and sums lead to no steps."""


def witness_step(goal: Goal, parts: Parts, points: Sequence[Point], level: int) -> Step:
    """The witness rule, applied to a combination of sums of which these points are mentioned."""
    witness = Witness(goal.meaning.symbols, parts, points, goal.induction or 1)
    compared = tuple(one for _, one in parts)
    return Step(witness.fact, level, witness.exceeds, compared=compared, witness=witness)


def about_data(knowledge: "Knowledge", parts: Parts, points: Sequence[Point]) -> list[Fact]:
    """The witness rule for sums of data, with all that is known of the data at its witness."""
    symbols = knowledge.meaning.symbols
    witness = Witness(symbols, parts, points)
    wholes = (symbols.universals[name] for name in knowledge.constants if name in symbols.universals)
    return [witness.fact, *(whole(at) for whole in list(wholes) for at in witness.place)]


class Offer(NamedTuple):
    """A step that the counter-example calls for. ``key`` tells it from all others."""

    cost: int
    key: object
    make: Callable[[], Step]


@dataclass
class Knowledge:
    meaning: Meaning
    entries: dict[str, dict[tuple[Point, Formula], int]] = field(default_factory=dict)
    totals: list[Total] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    constants: dict[str, int] = field(default_factory=dict)
    places: dict[Sum, list[Entry]] = field(default_factory=dict)
    """The witnesses that each sum has had."""
    _leaves: dict[Atom, tuple[Atom, ...]] = field(default_factory=dict)

    def leaves(self, node: Term | Formula) -> tuple[Atom, ...]:
        """The constants and the entries in it."""
        if isinstance(node, bool):
            return ()
        if isinstance(node, Term):
            return tuple({leaf: None for atoms in node.parts for atom in atoms for leaf in self.leaves(atom)})
        if node not in self._leaves:
            inner = [leaf for argument in node.arguments for leaf in self.leaves(argument)]
            self._leaves[node] = tuple(dict.fromkeys([node] * ("." in node.head) + inner))
        return self._leaves[node]

    def learn(self, step: Step) -> None:
        self.steps.append(step)
        if step.when is False:
            return
        self.totals += step.totals
        if step.witness:
            for one in step.compared:
                self.places.setdefault(one, []).append(Entry(step.level, step.witness.place, step.when))
        described = {one.sum.value.text for one in step.totals}
        symbols = self.meaning.symbols
        waiting: list[tuple[Atom, Formula]] = [
            (leaf, step.when) for node in (step.fact.formula, *step.entries) for leaf in self.leaves(node)
        ]
        for leaf, when in waiting:
            if leaf.arguments or leaf.head in self.meaning.functions:
                levels, key = self.entries.setdefault(leaf.head, {}), (leaf.arguments, when)
                levels[key] = min(step.level, levels.get(key, step.level))
            elif leaf.head not in self.constants:
                self.constants[leaf.head] = step.level
                if leaf.head in symbols.definitions:
                    # The exception to a condition on a whole range matters only if there is one.
                    own = every(when, negation(leaf)) if leaf.sort == "Bool" else when
                    waiting += [(inner, own) for inner in self.leaves(symbols.definitions[leaf.head].formula)]
                if leaf.head in symbols.sums and leaf.head not in described:
                    found = symbols.sums[leaf.head]
                    self.totals.append(Total(found, step.level, when, self._box(found), derived=True))

    def shape(self, one: Sum) -> tuple[Point, Term]:
        """A point that stands for any, and the sum's term there."""
        symbols = self.meaning.symbols
        return symbols.once(("shape", one), lambda: symbols.generic(one.arity, one.summand))

    def is_data(self, sums: Iterable[Sum]) -> bool:
        """Whether their terms have entries of vectors, and of nothing else."""
        functions = {
            leaf.head[0] for one in sums for leaf in self.leaves(self.shape(one)[1]) if "." in leaf.head
        }
        return "d" in functions and not functions & {"x", "c"}

    def wraps(self, one: Sum) -> bool:
        """Whether it runs round a cycle, so that its points are not its entries' indices."""
        entries = (leaf for leaf in self.leaves(self.shape(one)[1]) if leaf.arguments)
        inner = (part for entry in entries for index in entry.arguments for part in self.leaves(index))
        tops = (self.meaning.symbols.quotients.get(part.head, (ZERO,))[0] for part in inner)
        return any(leaf.head[0] == "g" for top in tops for leaf in self.leaves(top))

    def _box(self, one: Sum) -> Box | None:
        """The ends of a sum along one axis, read off the condition of its term."""
        generic, shape = self.shape(one)
        atoms = [atom for monomial in shape.parts for atom in monomial]
        if one.arity != 1 or len(atoms) != 1 or atoms[0].head != "ite" or atoms[0].arguments[0].head != "and":
            return None
        gaps = [test.arguments[0] for test in atoms[0].arguments[0].arguments if test.head == "<="]
        (own,) = generic[0].parts
        firsts = [gap + generic[0] for gap in gaps if gap.parts.get(own) == -1]
        lasts = [generic[0] - gap for gap in gaps if gap.parts.get(own) == 1]
        return ((firsts[0], lasts[0]),) if len(firsts) == len(lasts) == 1 else None


class View:
    """The knowledge whose ``when`` holds in one counter-example, with coinciding entries merged."""

    def __init__(self, knowledge: Knowledge, value: Assignment) -> None:
        self.knowledge, self.meaning, self.value = knowledge, knowledge.meaning, value
        self.entries: dict[str, dict[tuple[int, ...], Entry]] = {}
        for function, levels in knowledge.entries.items():
            found = self.entries[function] = {}
            for (index, when), level in sorted(levels.items(), key=lambda pair: pair[1]):
                if value(when):
                    found.setdefault(value.at(index), Entry(level, index, when))
        matter = sorted((one for one in knowledge.totals if value(one.when)), key=lambda one: one.level)
        self.totals = [*{one.sum: one for one in matter[::-1]}.values()][::-1]

    def steps(self) -> Iterator[Step]:
        return (step for step in self.knowledge.steps if self.value(step.when))

    def likely(self, formula: Formula) -> bool:
        """Whether it holds if each new sum is just the terms of it that are mentioned."""
        sums, guesses = self.meaning.symbols.sums, {}
        for name in (leaf.head for leaf in self.knowledge.leaves(formula)):
            if name in sums and name not in self.knowledge.constants:
                points = self.points([sums[name]])
                guesses[name] = sum(self.value(self.term(sums[name], entry.point)) for entry in points)
        return bool(self.value.supposing(guesses)(formula))

    def functions(self, one: Sum) -> set[str]:
        """The variables and vectors in its terms."""
        return {leaf.head for leaf in self.knowledge.leaves(self.knowledge.shape(one)[1]) if leaf.arguments}

    def term(self, one: Sum, point: Point) -> Term:
        return self.meaning.symbols.once(("term", one, point), lambda: one.summand(point))

    def points(self, sums: Sequence[Sum]) -> list[Entry]:
        """The points at which the sums' terms have an entry that is mentioned, lowest level first."""
        found: dict[tuple[int, ...], Entry] = {}
        for one in filter(self.knowledge.wraps, sums):
            for entry in self.knowledge.places.get(one, ()):
                if self.value(entry.when):
                    found.setdefault(self.value.at(entry.point), entry)
        for generic, shape in (self.knowledge.shape(one) for one in sums if not self.knowledge.wraps(one)):
            for leaf in (one for one in self.knowledge.leaves(shape) if len(one.arguments) == len(generic)):
                # An axis that the sum does not run along has no shift.
                shifts = [(at - any_).constant or 0 for at, any_ in zip(leaf.arguments, generic, strict=True)]
                for key, entry in self.entries.get(leaf.head, {}).items():
                    if any(shifts):
                        key = tuple(map(sub, key, shifts))
                        entry = entry._replace(point=tuple(map(sub, entry.point, shifts)))
                    if key not in found or entry.level < found[key].level:
                        found[key] = entry
        return sorted(found.values(), key=lambda entry: entry.level)

    def is_new(self, node: Term | Formula, value: Assignment) -> bool:
        """Whether it names a sum, a maximum, a witness or an entry that no fact has mentioned."""
        for leaf in self.knowledge.leaves(node):
            if not leaf.arguments and leaf.head not in self.meaning.functions:
                if leaf.head[0] in "samw" and leaf.head not in self.knowledge.constants:
                    return True
            elif value.at(leaf.arguments) not in self.entries.get(leaf.head, ()):
                return True
        return False
