"""The user's model with the module's places in it: adding rows, and leaving the model as it was."""

import inspect
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunct
from pyomo.repn import generate_standard_repn

from porta_like.errors import InputError
from tighten.codegen.entry_points import forget, option_name, parameter_names
from tighten.measuring.variants import Fault, Way
from tighten.solvers.problem import WHOLE_SHARE

TOLERANCE = 1e-5
"""A row is violated beyond this share of the size of its terms. Solvers allow themselves a tenth of it."""

_LEFT_OUT = "left out .*: the guard needs"
_EVERYWHERE = (pyo.Block, Disjunct)


@dataclass(frozen=True)
class Subject:
    """``places`` has each block, with the keywords that ``add_to`` takes for it."""

    model: Any
    module: Any
    places: Sequence[tuple[Any, Mapping[str, Any]]]

    def option(self, name: str) -> str:
        """An option of ``add_to`` as this module spells it."""
        return option_name(name, parameter_names(self.module), getattr(self.module, "CONSTANTS", ()))

    def offers(self, name: str) -> bool:
        """Whether the module is new enough to have the option."""
        return self.option(name) in inspect.signature(self.module.add_to).parameters

    def options(self, way: Way) -> dict[str, Any]:
        some = list(way.families) if way.families != tuple(self.module.FAMILIES) else None
        given = {"families": some, "sparse": way.sparse, "replace": way.replace, "violated": way.rounds > 0}
        options: dict[str, Any] = {self.option(name): value for name, value in given.items() if value}
        # Rounds are added to the relaxation, which lacks the premises that say what is integer.
        verify = self.option("verify")
        if way.rounds and self.offers("verify") and not any(verify in given for _, given in self.places):
            options[verify] = False
        return options

    def add(self, way: Way) -> int:
        """Add the rows to every block, as a freshly imported module would, and count them."""
        forget(self.module)
        return sum(sum(self._add_to(*place, way).values()) for place in self.places)

    def try_out(self, families: tuple[str, ...]) -> str | None:
        """Add the families. If that gives no row at all, say why."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", _LEFT_OUT)
            count = sum(sum(self._add_to(*place, Way(families)).values()) for place in self.places)
        reasons = []
        for warning in caught:
            if re.match(_LEFT_OUT, str(warning.message)):
                reasons.append(str(warning.message))
            else:
                warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
        if count:
            return None
        return _short("; ".join(dict.fromkeys(reasons)), 600) or "its families have none at these parameters"

    @contextmanager
    def verified(self) -> Iterator[None]:
        """Keep back the warnings about premises, once they have been given."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the model (lacks|cannot be checked)|the rows rest on")
            warnings.filterwarnings("ignore", _LEFT_OUT)
            yield

    def _add_to(self, block: Any, keywords: Mapping[str, Any], way: Way) -> dict[str, int]:
        try:
            return dict(self.module.add_to(block, **{**keywords, **self.options(way)}))
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            place = "the model" if block is self.model else f"the block {block.name}"
            raise InputError(f"{place}: {error}") from None

    @contextmanager
    def restored(self) -> Iterator[None]:
        """Undo what is added, deactivated or stored meanwhile. A copy would escape the user's closures."""
        model = self.model.model()
        blocks = {id(block): (block, set(block.component_map())) for block, _ in self.places}
        active = list(
            self.model.component_data_objects(pyo.Constraint, active=True, descend_into=_EVERYWHERE)
        )
        values = [(one, one.value, one.stale) for one in self._variables()]
        booleans = self.model.component_data_objects(pyo.BooleanVar)
        alone = [boolean for boolean in booleans if boolean.get_associated_binary() is None]
        noted = [(block, _notes(block)) for block in (model, *(block for block, _ in self.places))]
        try:
            yield
        finally:
            for block, names in blocks.values():
                for name in set(block.component_map()) - names:
                    block.del_component(name)
            for constraint in active:
                constraint.activate()
            for variable, value, stale in values:
                variable.set_value(value, skip_validation=True)
                variable.stale = stale
            for boolean in alone:
                boolean._associated_binary = None  # Pyomo has no call that parts them.
            for block, notes in noted:
                for name in _notes(block):
                    delattr(block, name)
                vars(block).update(notes)

    def _variables(self) -> list[Any]:
        return list(self.model.component_data_objects(pyo.Var, descend_into=_EVERYWHERE))

    def forget_values(self) -> None:
        for variable in self._variables():
            if not variable.fixed:
                variable.set_value(None)

    def cutting_off(self, families: tuple[str, ...]) -> list[Fault]:
        """For each family that the variables' values violate, its worst row. The rows stay in the model."""
        worst: dict[str, tuple[float, str]] = {}
        for block, keywords in self.places:
            before = set(block.component_map())
            added = self._add_to(block, keywords, Way(families, rounds=int(self.offers("violated"))))
            holders = [one for name, one in block.component_map(pyo.Constraint).items() if name not in before]
            for family, holder in zip(added, holders[len(holders) - len(added) :], strict=True):
                for row in holder.values():
                    excess, size = _violation(row)
                    if excess > max(TOLERANCE * size, worst.get(family, (0.0, ""))[0]):
                        worst[family] = excess, str(row.expr)
        return [
            Fault(f"{family} cuts off a solution of the loose model, by {excess:.6g}: {_short(row)}", family)
            for family, (excess, row) in worst.items()
        ]


def _notes(block: Any) -> dict[str, Any]:
    """What modules of any version have noted on a block, such as their running sums."""
    return {name: note for name, note in vars(block).items() if name.startswith("_tighten_")}


def _violation(row: Any) -> tuple[float, float]:
    """By how much the values miss a row, and the size of its terms. A variable without a value excuses it."""
    linear = generate_standard_repn(row.body, quadratic=False)
    terms = list(zip(linear.linear_coefs, linear.linear_vars, strict=True))
    if any(x.value is None for _, x in terms):
        return 0.0, 1.0
    activity = linear.constant + sum(a * x.value for a, x in terms)
    misses = [sign * (activity - end) for sign, end in ((1, row.ub), (-1, row.lb)) if end is not None]
    size = sum(abs(a) * max(1.0, abs(x.value)) * (WHOLE_SHARE if x.is_integer() else 1) for a, x in terms)
    return max(misses), max(1.0, size)


def _short(text: str, length: int = 200) -> str:
    words = " ".join(text.split())
    return words if len(words) <= length else f"{words[: length // 2]} ... {words[-length // 2 :]}"
