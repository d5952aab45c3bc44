"""The code that adds a module in a given way, for a user to paste."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from tighten.solvers.others import needs_instance


class Wording(NamedTuple):
    """What the user's program calls things. Its Pyomo model is ``model``.

    ``blocks`` is the code that gives pairs of a block and its keywords. Without it, the module goes on the
    model itself, with the keywords in ``arguments``.
    """

    imports: tuple[str, ...]
    module: str
    blocks: str | None
    arguments: str = ""


def call_text(wording: Wording, options: Mapping[str, Any], rounds: int, solver: str) -> str:
    given = [f"{name}={value!r}" for name, value in options.items()]
    if wording.blocks is None:
        adding = [f"{wording.module}.add_to({', '.join(filter(None, ['model', *given, wording.arguments]))})"]
    else:
        adding = [f"for block, parameters in {wording.blocks}:"]
        adding.append(f"    {wording.module}.add_to({', '.join(['block', *given, '**parameters'])})")
    if not rounds:
        return "\n".join([*wording.imports, *adding])
    solving = ["solver.solve(model)"]
    if needs_instance(solver):
        solving.insert(0, "solver.set_instance(model)")
    return "\n".join(
        [
            "import pyomo.environ as pyo",
            *wording.imports,
            f"solver = pyo.SolverFactory({solver!r})",
            "integers = [(x, x.domain) for x in model.component_data_objects(pyo.Var) if x.is_integer()]",
            "for x, _ in integers:",
            "    x.bounds, x.domain = x.bounds, pyo.Reals",
            f"for _ in range({rounds}):",
            *(f"    {line}" for line in (*solving, *adding)),
            "for x, domain in integers:",
            "    x.domain = domain",
        ]
    )
