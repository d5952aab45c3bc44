"""Job shops: instances, formulations, schedules with proven bounds, and an independent check.

Each of the folders ``data``, ``io``, ``run``, ``formulations``, ``methods`` and ``api`` imports only those
before it.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tighten.jobshop.api.coarsening import solve_coarsely
    from tighten.jobshop.api.compare import compare
    from tighten.jobshop.api.comparison import Comparison
    from tighten.jobshop.api.cut_bounds import cutting_planes
    from tighten.jobshop.api.export import export
    from tighten.jobshop.api.random_shops import draw
    from tighten.jobshop.api.solve import solve
    from tighten.jobshop.api.variants import assembly_shop, resource_variants, with_due_dates, with_resource
    from tighten.jobshop.api.verify import verify
    from tighten.jobshop.data.dag import Dag
    from tighten.jobshop.data.schedule import Entry, Schedule
    from tighten.jobshop.data.shop import Job, Resource, Shop
    from tighten.jobshop.io.reading import read_shop
    from tighten.jobshop.methods.bounds.one_machine import carlier, phi, schrage
    from tighten.jobshop.methods.greedy import greedy_schedule
    from tighten.jobshop.run.result import Result

# Names load on first use. Editors and type checkers read the imports above.
_HOMES = {
    "solve": "api.solve",
    "compare": "api.compare",
    "export": "api.export",
    "verify": "api.verify",
    "draw": "api.random_shops",
    "read_shop": "io.reading",
    "Shop": "data.shop",
    "Job": "data.shop",
    "Resource": "data.shop",
    "Schedule": "data.schedule",
    "Entry": "data.schedule",
    "Result": "run.result",
    "Comparison": "api.comparison",
    "Dag": "data.dag",
    "schrage": "methods.bounds.one_machine",
    "phi": "methods.bounds.one_machine",
    "carlier": "methods.bounds.one_machine",
    "greedy_schedule": "methods.greedy",
    "cutting_planes": "api.cut_bounds",
    "solve_coarsely": "api.coarsening",
    "with_resource": "api.variants",
    "resource_variants": "api.variants",
    "with_due_dates": "api.variants",
    "assembly_shop": "api.variants",
}

__all__ = [
    "Comparison",
    "Dag",
    "Entry",
    "Job",
    "Resource",
    "Result",
    "Schedule",
    "Shop",
    "assembly_shop",
    "carlier",
    "compare",
    "cutting_planes",
    "draw",
    "export",
    "greedy_schedule",
    "phi",
    "read_shop",
    "resource_variants",
    "schrage",
    "solve",
    "solve_coarsely",
    "verify",
    "with_due_dates",
    "with_resource",
]

if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
