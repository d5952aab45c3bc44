"""Chooses facts about products, which Z3 at first takes for unknown functions: incremental linearisation."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations, pairwise

from tighten.checks.proofs.knowledge import Offer, Step, View
from tighten.checks.proofs.settings import SEARCHING
from tighten.checks.proofs.trusted import rules
from tighten.checks.proofs.trusted.symbols import Fact
from tighten.checks.proofs.trusted.terms import ZERO, Atom, Formula, Monomial, Term


class Products:
    """Each *multiplicand*, such as a ramp, is known with the *multipliers* that it has, such as ``t - w``."""

    def __init__(self) -> None:
        self._steps = self._constants = 0
        self._found: dict[Atom, list[tuple[Term, Term]]] = {}
        self._monomials: set[Monomial] = set()
        self._multipliers: dict[Term, dict[Term, list[Formula]]] = {}
        self._products: dict[tuple[Term, Term], Term] = {}

    def offers(self, view: View, most: int) -> Iterator[Offer]:
        self._update(view)
        value = view.value
        for multiplicand, multipliers in self._multipliers.items():
            size = value(multiplicand)
            # For each multiplier: its size, the product that Z3 claims for that, the term, and its sign.
            signed = [(0, 0, ZERO, 1)]
            for multiplier in (one for one, whens in multipliers.items() if any(map(value, whens))):
                sign = -1 if value(multiplier) < 0 else 1
                said = value(self._products[multiplicand, multiplier])
                signed.append((sign * value(multiplier), sign * said, multiplier, sign))
            signed.sort(key=lambda one: one[:2])
            few = len(signed) <= SEARCHING.few_multipliers
            pairs = (
                combinations(signed, 2)
                if few
                else [*pairwise(signed), *((signed[0], one) for one in signed[2:])]
            )
            for (low, less, smaller, one), (high, more, larger, other) in pairs:
                for shift in (0, 1, min(high - low, 2)) if smaller.whole and larger.whole else (0,):
                    true, said = size * (high - low - shift), more - less - size * shift
                    if (true >= 0 > said) or (true <= 0 < said):
                        gap = larger * other - smaller * one
                        shifts = (-1, 0, 1) if shift < 2 else (shift,)
                        step = partial(_step, multiplicand, gap, shifts if gap.whole else (0,))
                        yield Offer(0, (multiplicand, gap, shifts), step)
                        break

    def _update(self, view: View) -> None:
        knowledge, symbols = view.knowledge, view.meaning.symbols
        for step in (step for step in knowledge.steps[self._steps :] if step.when is not False):
            for node in (step.fact.formula, *step.entries):
                self._note(node, step.when)
        for name in [*knowledge.constants][self._constants :]:
            if name in symbols.definitions and name not in symbols.quotients:
                self._note(symbols.definitions[name].formula, True)
        self._steps, self._constants = len(knowledge.steps), len(knowledge.constants)
        quotients = [name for name in knowledge.constants if name in symbols.quotients]
        for name in quotients:
            self._note(symbols.definitions[name].formula, len(quotients) <= SEARCHING.few_multipliers)
        atoms = sorted({atom for monomial in self._monomials for atom in monomial})
        if len(atoms) <= 2 * SEARCHING.few_multipliers:
            # Rounding arguments multiply by a remainder, or by what it lacks of the divisor.
            for top, bottom in (symbols.quotients[name] for name in quotients):
                for one in (rest := symbols.remainder(top, bottom), bottom - rest, bottom):
                    for atom in (
                        atom for atom in atoms if one.constant is None and self._is_known(one, atom)
                    ):
                        self._add(one, Term.of(atom), True)

    def _is_known(self, multiplicand: Term, atom: Atom) -> bool:
        return all(not part or tuple(sorted((*part, atom))) in self._monomials for part in multiplicand.parts)

    def _note(self, node: Term | Formula, when: Formula) -> None:
        for multiplicand, multiplier in self._pairs(node):
            self._add(multiplicand, multiplier, when)

    def _add(self, multiplicand: Term, multiplier: Term, when: Formula) -> None:
        whens = self._multipliers.setdefault(multiplicand, {}).setdefault(multiplier, [])
        if not whens:
            self._products[multiplicand, multiplier] = multiplicand * multiplier
        whens += [] if when in whens else [when]

    def _pairs(self, node: Term | Formula) -> list[tuple[Term, Term]]:
        """Each way to read a product in it: by a parameter, or else by anything, and what is left."""
        if isinstance(node, bool):
            return []
        if isinstance(node, Atom):
            if node not in self._found:
                self._found[node] = [
                    *dict.fromkeys(pair for one in node.arguments for pair in self._pairs(one))
                ]
            return self._found[node]
        forms: dict[Monomial, Term] = {}
        for monomial in (monomial for monomial in node.parts if len(monomial) > 1):
            self._monomials.add(monomial)
            whole = [at for at, atom in enumerate(monomial) if atom.sort == "Int"]
            for at in (
                [at for at in whole if not monomial[at].head.startswith("p.")]
                or whole
                or range(len(monomial))
            ):
                rest = monomial[:at] + monomial[at + 1 :]
                forms[rest] = forms.get(rest, ZERO) + Term.of(monomial[at]) * node.parts[monomial]
        inner = [pair for monomial in node.parts for atom in monomial for pair in self._pairs(atom)]
        return [(Term({rest: 1}), _plain(form)) for rest, form in forms.items() if form.parts] + inner


def _plain(form: Term) -> Term:
    """The form without a common factor or a leading minus sign."""
    lead = form.parts[min(form.parts)]
    same = all(abs(factor) == abs(lead) for factor in form.parts.values())
    return Term({part: (1 if a == lead else -1) for part, a in form.parts.items()}) if same else form


def _step(one: Term, other: Term, shifts: tuple[int, ...]) -> Step:
    fact: Fact = rules.signs(one, [other - shift for shift in shifts])
    return Step(fact, 0, when=False)
