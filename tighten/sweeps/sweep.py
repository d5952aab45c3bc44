"""Runs cases on all cores or on a Dask cluster, each in a child process under its own limits."""

import logging
import os
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from hashlib import sha256
from importlib import import_module
from itertools import islice
from os import PathLike
from queue import Empty, SimpleQueue
from threading import Event
from typing import Any, Self, TypeVar

from porta_like.errors import EngineError, InputError, LimitError
from porta_like.isolation import isolated
from porta_like.notes import noted, repeat
from porta_like.progress import report, watching
from tighten.hulls.case import Listing
from tighten.milp.formulation import Formulation
from tighten.milp.loading import ModelSource, load_model
from tighten.milp.parameters import Parameters
from tighten.sweeps.cache import Cache
from tighten.sweeps.job import Failure, Job

_MAX_NOTES = 5
_SCHEDULER_SECONDS = 10.0  # to reach a scheduler
_WORKER_SECONDS = 60.0  # for a cluster without workers to get one, or to restart one
_TICK_SECONDS = 0.1  # between two reports of progress
_POLL_SECONDS = 1.0  # without a result, before the scheduler is asked for its workers

T = TypeVar("T")
Progress = Callable[[str, int, int], None]
"""Called with a stage's name, the steps done and the steps in all."""


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass
class Sweep:
    """Models are built on this machine and only their numbers travel, so workers need no model file."""

    jobs: int = field(default_factory=core_count)
    scheduler: str | None = None
    memory_limit: int | None = None
    cache: Cache | None = None
    progress: Progress = lambda stage, done, total: None
    _client: Any = None

    def __enter__(self) -> Self:
        if self.scheduler:
            self._client = _connect(self.scheduler)
        return self

    def __exit__(self, *_: object) -> None:
        if self._client:
            _disconnect(self._client)

    def formulations(
        self,
        model: Any,
        source: ModelSource,
        cases: Sequence[Parameters],
        seconds: float,
        stage: str,
        quiet: bool = False,
    ) -> list[Formulation | Failure]:
        """The model at each case. One given by name or file is built in a child, under the limits.

        Unless ``quiet``, the first few things that reading it ignored or rounded are warned of.
        """
        if isinstance(model, str | PathLike):
            calls = [(os.fspath(model), source.arguments(case)) for case in cases]
            outcomes = self.map(_build, calls, seconds, f"{stage}: models")
        else:
            outcomes = [_attempt(partial(noted, source.formulation, case)) for case in cases]
        notes = dict.fromkeys(note for found in outcomes if isinstance(found, tuple) for note in found[1])
        repeat(islice(notes, 0 if quiet else _MAX_NOTES))
        return [found if isinstance(found, Failure) else found[0] for found in outcomes]

    def listings(self, jobs: Sequence[Job], seconds: float, stage: str) -> list[Listing | Failure]:
        """Each job's listing. It is stored as soon as it is known, so that a rerun continues from there."""
        return list(self.in_order(jobs, seconds, stage))

    def in_order(
        self, jobs: Sequence[Job], seconds: float, stage: str
    ) -> Generator[Listing | Failure, None, None]:
        """The same, each as soon as it and those before it are known. Closing this abandons the rest."""
        if not jobs:
            return
        digests = [job.digest() for job in jobs]
        # That a case ran into a limit is remembered for those limits alone.
        stopped = [
            sha256(f"{digest} {seconds} {self.memory_limit}".encode()).hexdigest() for digest in digests
        ]
        found: dict[int, Listing | Failure] = {}
        for position, digest in enumerate(digests):
            if self.cache and (stored := self.cache.get(digest) or self.cache.get(stopped[position])):
                found[position] = stored
        waiting = [position for position in range(len(jobs)) if position not in found]
        calls = [partial(_limited, seconds, self.memory_limit, Job.run, jobs[at]) for at in waiting]
        self.progress(f"{stage}: hulls", len(found), len(jobs))
        with closing(self._on_cluster(calls) if self._client else self._locally(calls)) as outcomes:
            for due in range(len(jobs)):
                while due not in found:
                    order, outcome = next(outcomes)
                    position = waiting[order]
                    found[position] = outcome
                    if self.cache and isinstance(outcome, Listing):
                        self.cache.put(digests[position], outcome)
                    elif self.cache and isinstance(outcome, Failure) and outcome.kind == "limit":
                        self.cache.put(stopped[position], outcome)
                    self.progress(f"{stage}: hulls", len(found), len(jobs))
                yield found[due]

    def listings_or_points(self, jobs: Sequence[Job], seconds: float, stage: str) -> list[Listing | Failure]:
        """Where the facets pass a limit, the points alone, which still serve to test validity."""
        outcomes = self.listings(jobs, seconds, stage)
        slow = {
            position: replace(job, max_points_for_facets=0)
            for position, (job, outcome) in enumerate(zip(jobs, outcomes, strict=True))
            if isinstance(outcome, Failure) and outcome.listed
        }
        retried = dict(zip(slow, self.listings(list(slow.values()), seconds, stage), strict=True))
        return [retried.get(position, outcome) for position, outcome in enumerate(outcomes)]

    def map(
        self, function: Callable[..., T], calls: Sequence[Sequence[Any]], seconds: float, stage: str
    ) -> list[T | Failure]:
        """The function's result for each list of arguments, from child processes on this machine."""
        found = {}
        limited = partial(_limited, seconds, self.memory_limit, function)
        for position, outcome in self._locally([partial(limited, *call) for call in calls]):
            found[position] = outcome
            self.progress(stage, len(found), len(calls))
        return [found[position] for position in range(len(calls))]

    def _locally(self, calls: Sequence[Callable[[], T]]) -> Generator[tuple[int, T], None, None]:
        abandoned = Event()

        def stop_if_abandoned(activity: str) -> None:
            if abandoned.is_set():
                raise KeyboardInterrupt

        def run(call: Callable[[], T]) -> T:
            with watching(stop_if_abandoned):
                return call()

        pool = ThreadPoolExecutor(self.jobs)
        try:
            futures = {pool.submit(run, call): position for position, call in enumerate(calls)}
            finished: SimpleQueue[Future[T]] = SimpleQueue()
            for future in futures:
                future.add_done_callback(finished.put)
            for _ in calls:
                while not (done := _next_within(finished, _TICK_SECONDS)):
                    pass
                yield futures[done], done.result()
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)

    def _on_cluster(self, calls: Sequence[Callable[[], T]]) -> Generator[tuple[int, T | Failure], None, None]:
        futures: dict[Any, int] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        try:
            for position, call in enumerate(calls):
                future = self._client.submit(_until_cancelled, call, pure=False)
                futures[future] = position
                future.add_done_callback(finished.put)
            for _ in calls:
                future = self._next_of(finished)
                yield futures[future], _outcome(future)
        except EngineError:
            raise
        except Exception as error:
            raise EngineError(self._diagnosis(error)) from None
        finally:
            # The scheduler cancels a task that no client wants, as it does when the client is killed.
            for future in futures:
                future.release()

    def _next_of(self, finished: SimpleQueue[Any]) -> Any:
        """The next future to finish. Dask itself would wait for ever for a worker to join."""
        staffed = time.monotonic()
        while time.monotonic() - staffed < _WORKER_SECONDS:
            if future := _next_within(finished, _POLL_SECONDS):
                return future
            if self._client.nthreads(callback_timeout=_WORKER_SECONDS):
                staffed = time.monotonic()
        raise EngineError(
            f"the Dask scheduler at {self.scheduler} lost its workers, and none came in {_WORKER_SECONDS:g} s"
        )

    def _diagnosis(self, error: Exception) -> str:
        if not self._scheduler_answers():
            return f"the Dask scheduler at {self.scheduler} no longer answers"
        if isinstance(error, CancelledError):
            return f"the Dask scheduler at {self.scheduler} cancelled the work"
        cause = f"{type(error).__name__}: {str(error)[:200]}"
        if isinstance(error, ImportError) or isinstance(error.__cause__, ImportError):
            return f"the cluster's scheduler and workers need this version of tighten installed ({cause})"
        return f"the cluster failed ({cause})"

    def _scheduler_answers(self) -> bool:
        if self._client.status != "running":
            return False
        try:
            self._client.nthreads(callback_timeout=_SCHEDULER_SECONDS)
        except Exception:  # A client that is closing fails in many ways.
            return False
        return True


def _next_within(finished: SimpleQueue[T], seconds: float) -> T | None:
    """Whoever listens to this thread's progress may stop the sweep here, by raising an exception."""
    report("waiting for a case")
    with suppress(Empty):
        return finished.get(timeout=seconds)
    return None


def _outcome(future: Any) -> Any:
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return Failure("crash", "its Dask worker died")


def _until_cancelled(call: Callable[[], T]) -> T:
    """The call, on a Dask worker. Dask only marks a running task as cancelled, so it has to stop itself."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def stop_if_cancelled(activity: str) -> None:
        if task.state == "cancelled" or worker.status.name in ("closing", "closed"):
            raise CancelledError

    with watching(stop_if_cancelled):
        return call()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install tighten with the extra `dask`") from None
    try:
        client = Client(address, timeout=_SCHEDULER_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {address}") from None
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        client.close()
        raise InputError(
            f"the Dask scheduler at {address} has had no worker for {_WORKER_SECONDS:g} s"
        ) from None
    return client


def _disconnect(client: Any) -> None:
    """Close the client. If it is trying to reconnect, Dask logs a traceback that would bury the cause."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    logger = logging.getLogger("distributed.client")
    logger.addFilter(drop)
    try:
        with suppress(OSError):
            client.close(timeout=_SCHEDULER_SECONDS)
    finally:
        logger.removeFilter(drop)


def _limited(seconds: float, memory_limit: int | None, function: Callable[..., T], *args: Any) -> T | Failure:
    """The function's result from a child process. A crash gets a second try."""

    modules = ("pyomo.environ" if function is _build else "numpy", function.__module__)

    def call() -> T:
        # Children are reused. A new one first does its imports, so that they are not the case's own time.
        try:
            found = isolated(_if_ready, modules, function, *args, **limits)
        except LimitError as error:
            if error.activity != "starting":
                raise
            found = None
        if found is not None:
            return found[0]
        isolated(_get_ready, modules)
        return isolated(function, *args, **limits)

    limits: dict[str, Any] = {"time_limit": seconds, "memory_limit": memory_limit}
    outcome = _attempt(call)
    return _attempt(call) if isinstance(outcome, Failure) and outcome.kind == "crash" else outcome


_ready: set[str] = set()
"""In a child: the modules that it has imported outside any case's time limit."""


def _get_ready(modules: Sequence[str]) -> None:
    for name in modules:
        import_module(name)
        _ready.add(name)


def _if_ready(modules: Sequence[str], function: Callable[..., T], *args: Any) -> tuple[T] | None:
    if not _ready.issuperset(modules):
        return None
    report("working")
    return (function(*args),)


def _attempt(call: Callable[[], T]) -> T | Failure:
    report("starting a case")
    try:
        return call()
    except (InputError, LimitError, EngineError) as error:
        return Failure.of(error)


def _build(model: str, parameters: Parameters) -> tuple[Formulation, list[str]]:
    return noted(load_model(model, parameters).formulation, parameters)
