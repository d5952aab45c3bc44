"""``rewrite``: a stored module on today's runtime, without a new fit."""

import warnings
from importlib import import_module
from os import PathLike, fspath
from pathlib import Path

from porta_like.errors import InputError
from porta_like.files import check_writable
from tighten.codegen.runtime_file import Runtime
from tighten.codegen.stored_module import read_module
from tighten.display import unknown
from tighten.lookup import generated_names
from tighten.reports.fit import read_report


def rewrite(
    module: str | PathLike[str], *, out: str | PathLike[str] | None = None, runtime: Runtime | None = None
) -> Path:
    """Write a module again from its own formulas, with today's runtime.

    Parameters
    ----------
    module
        A module's file, the JSON of a fit's report, or the name of a built-in module.
    out
        Where to write it. A module's file is by default written over.
    runtime
        ``"inside"`` for one file that stands alone, or ``"beside"`` for the short module with the runtime
        next to it. By default a module that is written over keeps its form, and any other stands alone.

    Returns
    -------
    Path
        The module that was written.

    Raises
    ------
    InputError
        If the module carries no formulas, or if writing over it would lose changes that were made by hand.
    """
    given = fspath(module)
    path = Path(given).expanduser()
    is_own_file = path.suffix.lower() == ".py"
    if not is_own_file and path.suffix.lower() != ".json":
        if (name := given.replace("-", "_")) not in generated_names():
            raise InputError(f"{unknown('module', given, generated_names())}, or give a .py or .json file")
        path = Path(str(import_module(f"tighten.generated.{name}").__file__))
    target = path if out is None else Path(out).expanduser()
    in_place = target.resolve() == path.resolve()
    if in_place and not is_own_file:
        raise InputError(f"{given} cannot be written over; say where the module goes with --out")
    check_writable(target)
    if path.suffix.lower() == ".json":
        read_report(path).write(target, runtime or "inside")
        return target
    stored = read_module(path)
    if stored.changed and in_place:
        raise InputError(
            f"{given} was changed by hand, and that would be lost; write it elsewhere with --out"
        )
    if stored.changed:
        warnings.warn(f"{given} was changed by hand; {target} has only what its formulas give", stacklevel=2)
    stored.blueprint.write(target, runtime or (stored.runtime if in_place else "inside"))
    return target
