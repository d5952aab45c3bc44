"""``verify``: check anyone's schedule against a shop."""

import heapq
import os
from dataclasses import dataclass, replace

from porta_like.errors import InputError
from tighten.display import html_block, html_table
from tighten.jobshop.data.checker import violations
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.data.schedule import Schedule
from tighten.jobshop.data.shop import Shop, Time
from tighten.jobshop.io.reading import ShopSource, as_shop
from tighten.jobshop.io.schedules import NO_UNIT, read_schedule


@dataclass(frozen=True)
class Verdict:
    """What ``verify`` found. It is true if the schedule is valid.

    Attributes
    ----------
    violations
        Each broken rule, in words.
    objective
        The schedule's value, or None if it breaks a rule.
    objective_name
        "makespan" or "tardiness".
    """

    violations: tuple[str, ...]
    objective: float | None
    objective_name: str

    @property
    def valid(self) -> bool:
        """Whether no rule is broken."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.valid

    def _repr_html_(self) -> str:
        title = f"Valid, with {self.objective_name} objective {self.objective}" if self else "Invalid"
        return html_block(title, html_table([], [[violation] for violation in self.violations]))


def verify(
    shop: ShopSource, schedule: Schedule | str | os.PathLike[str], *, objective: str | None = None
) -> Verdict:
    """Check anyone's schedule against a shop, in exact arithmetic.

    Parameters
    ----------
    shop
        A ``Shop``, or the path of a file that ``read_shop`` reads.
    schedule
        A ``Schedule``, or the path of a JSON, CSV or Excel file of one. A file need not name units.
    objective
        "makespan" or "tardiness". The default is tardiness if any job has a due date.

    Returns
    -------
    Verdict
        True if no rule is broken.

    Raises
    ------
    InputError
        If a file cannot be read as a shop or a schedule.

    Examples
    --------
    >>> from tighten.jobshop import Job, Shop
    >>> shop = Shop({"Saw": 1}, [Job("A", [{"Saw": 3}], due=5), Job("B", [{"Saw": 2}], due=1)])
    >>> from tighten.jobshop import Entry
    >>> verify(shop, Schedule([Entry("A", 0, "Saw", 0, 0, 3)])).violations
    ("job 'B', operation 0 is missing",)
    """
    shop = as_shop(shop)
    chosen = Objective.chosen(shop, objective)
    if isinstance(schedule, str | os.PathLike):
        schedule = read_schedule(schedule, shop=shop)
    elif not isinstance(schedule, Schedule):
        raise InputError(f"expected a Schedule or the path of a file, not a {type(schedule).__name__}")
    if all(entry.unit == NO_UNIT for entry in schedule):
        schedule = _with_units(shop, schedule)
    faults = tuple(violations(shop, schedule))
    return Verdict(faults, None if faults else float(chosen.of(shop, schedule)), chosen.value)


def _with_units(shop: Shop, schedule: Schedule) -> Schedule:
    """Each entry in turn takes the unit that comes free first, which overlaps only if any choice would."""
    busy: dict[str, list[tuple[Time, int]]] = {}
    entries = []
    for entry in sorted(schedule, key=lambda entry: entry.start):
        if entry.end == entry.start:
            entries.append(entry._replace(unit=0))
            continue
        units = busy.setdefault(entry.machine, [])
        free, unit = (
            (entry.end, len(units))
            if len(units) < shop.machines.get(entry.machine, 1)
            else heapq.heappop(units)
        )
        heapq.heappush(units, (max(free, entry.end), unit))
        entries.append(entry._replace(unit=unit))
    return replace(schedule, entries=tuple(entries))
