"""The engine ``auto``: it finds out which kind of problem it has, where the input alone cannot tell.

The double description method takes time that grows with the square of its intermediate results, and reverse
search takes time that grows with the number of bases. Either can be a thousand times the other, and neither
number can be read off the matrix. So PPL goes first, for as long as its results stay small. Past that, lrs
and PPL run side by side and the first answer counts. PPL is dropped early if lrs is plainly streaming a large
answer.

Mixed-integer points, of which many share their binaries, are hopeless for reverse search. They are put in an
order that suits them, and go to a double description of our own once they are too many for PPL.
"""

import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

from porta_like.engines import Generator, is_available, load_engine
from porta_like.engines.ordering import fibres, larger_ends_first, largest_faces_first
from porta_like.errors import EngineError, InputError, LimitError
from porta_like.progress import current_listener, report, watching
from porta_like.rationals import Vector
from porta_like.representations import HRepresentation, Representation, VRepresentation

# PPL goes on alone up to this many rows, but not for long if they outnumber the input's several times over.
_SMALL = 1000
_GROWTH = 5
_TRIAL_SECONDS = 0.1
# PPL lists this many vertices this fast only for products of simple sets, where lrs is as quick.
_STREAMING_COUNT = 10_000
_STREAMING_RATE = 6000
# Past this many, holding lrs's vertices back costs more memory than PPL is likely to be worth.
_HELD_BACK = 50_000
_HEAD_START_SECONDS = 0.02
# With fewer points or facets, a new order gains less than it costs.
_MANY_POINTS = 300
_FEW_FACETS = 64
# In this many columns, PPL's time is about the facets times the square of the points. Past this product it
# exceeds the time to load the compiled method.
_MANY_COLUMNS = 8
_PPL_WORK = 10**9
# A fibre between these numbers of vertices goes to the compiled method too.
_SMALL_FIBRE = 500
_LARGE_FIBRE = 5000


class _OvertakenError(Exception):
    """Raised into lrs's next progress report, to stop it."""


def generators(system: HRepresentation) -> Iterator[Generator]:
    if (small := _while_small("small_generators", system)) is not None:
        yield from small
        return
    found: list[Generator] = []
    stream = load_engine("lrs").generators(system)
    started = time.monotonic()
    with _rival(system) as answers:
        for generator in stream:
            found.append(generator)
            fast = len(found) >= _STREAMING_COUNT and len(found) > _STREAMING_RATE * (
                time.monotonic() - started
            )
            if fast or len(found) >= _HELD_BACK:
                break
    if answers:
        yield from answers[0]
        return
    yield from found
    found.clear()
    yield from stream


def fibre_generators(system: HRepresentation) -> Iterable[Generator]:
    """The generators of one of many small polyhedra, for which a race would cost more than it saves."""
    found: Iterable[Generator] | None = _while_small("small_generators", system, _SMALL_FIBRE)
    if found is None:
        from porta_like.engines.incremental import few_generators

        found = few_generators(system, _LARGE_FIBRE)
    return generators(system) if found is None else found


def constraints(generators: VRepresentation) -> HRepresentation:
    system: HRepresentation | None
    count = len(generators.points)
    if count >= _MANY_POINTS and count >= 2 * len(groups := fibres(generators.points)):
        system = _mixed_constraints(generators, groups)
    else:
        system = _while_small("small_constraints", generators)
    if system is not None:
        return system
    with _rival(generators) as answers:
        return load_engine("lrs").constraints(generators)
    return answers[0]


def _mixed_constraints(given: VRepresentation, groups: dict[Vector, list[Vector]]) -> HRepresentation | None:
    wide = given.columns >= _MANY_COLUMNS
    small = min(_SMALL, _PPL_WORK // len(given.points) ** 2) if wide else _SMALL
    system: HRepresentation | None = _while_small("small_constraints", given, min(small, _FEW_FACETS))
    if system is not None:
        return system
    ordered = replace(given, points=tuple(larger_ends_first(given.points)))
    # Even a good order needs a few hundred facets, so with less room PPL would only start in vain.
    system = _while_small("small_constraints", ordered, small) if small > 4 * _FEW_FACETS else None
    if system is not None or not (wide or len(groups) > 1):
        return system

    from porta_like.engines.incremental import degenerate_constraints

    def orders() -> Iterator[VRepresentation]:
        yield ordered
        if len(groups) > 1:
            yield replace(given, points=tuple(largest_faces_first(groups)))

    return degenerate_constraints(orders())


def _while_small(function: str, given: Representation, small: int | None = None) -> Any:
    if not is_available("ppl"):
        return None
    started = time.thread_time()

    def too_large(size: int, done: int) -> bool:
        growing = size > _GROWTH * (done + given.columns)
        return size > (_SMALL if small is None else small) or (
            growing and time.thread_time() - started > _TRIAL_SECONDS
        )

    return getattr(import_module("porta_like.engines.parma"), function)(given, too_large)


def _by_ppl(given: Representation) -> list[Generator] | HRepresentation:
    engine = load_engine("ppl")
    return list(engine.generators(given)) if isinstance(given, HRepresentation) else engine.constraints(given)


@contextmanager
def _rival(given: Representation) -> Iterator[list[Any]]:
    """Run PPL in a child process beside the block. If it ends the block, the list then holds its answer."""
    from porta_like.isolation import Limits

    limits = Limits()
    results: list[Any] = []
    answers: list[Any] = []
    over = threading.Event()

    def compete() -> None:
        with suppress(EngineError, InputError, LimitError):
            if not over.wait(_HEAD_START_SECONDS):
                results.append(limits.run(_by_ppl, given))

    def check(text: str) -> None:
        if results:
            raise _OvertakenError
        forward(f"{text}, beside ppl")

    forward = current_listener()
    thread = threading.Thread(target=compete, daemon=True)
    thread.start()
    try:
        with watching(check):
            yield answers
    except _OvertakenError:
        answers += results
    except EngineError:
        report("lrs failed; waiting for ppl")
        thread.join()
        if not results:
            raise
        answers += results
    finally:
        over.set()
        limits.deadline = 0
        thread.join()
