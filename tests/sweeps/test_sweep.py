import json
import socket
import subprocess
import sys
import time
from dataclasses import dataclass, replace
from functools import partial
from threading import Thread

import psutil
import pytest

import tighten
from porta_like.errors import EngineError
from tighten.milp.loading import load_model
from tighten.sweeps import sweep as sweep_module
from tighten.sweeps.cache import Cache
from tighten.sweeps.job import Failure, Job
from tighten.sweeps.sweep import Sweep

TROUBLED = """
import os, time
import pyomo.environ as pyo

def build(n):
    if n == 4:
        os._exit(3)
    if n == 5:
        time.sleep(600)
    if n == 6:
        raise KeyError("no data")
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    return m
"""


def job(p, K):
    formulation = load_model("operation").formulation({"p": p, "K": K})
    return Job(formulation, tuple(range(K + 2)))


@pytest.fixture
def computed(monkeypatch):
    """The jobs that reach a child process."""
    seen = []
    isolated = sweep_module.isolated

    def spy(function, *args, **limits):
        seen.extend(argument for argument in args if isinstance(argument, Job))
        return isolated(function, *args, **limits)

    monkeypatch.setattr(sweep_module, "isolated", spy)
    return seen


def test_after_an_interruption_a_rerun_continues(tmp_path, computed):
    jobs = [job(2, K) for K in range(4, 12)]

    def interrupt(stage, done, total):
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Sweep(1, cache=Cache(tmp_path), progress=interrupt).listings(jobs, 60, "")
    computed.clear()
    assert Sweep(1, cache=Cache(tmp_path)).listings(jobs, 60, "") == [one.run() for one in jobs]
    assert computed == jobs[5:]


@pytest.mark.parametrize(
    "damage", [lambda text: text[:40], lambda text: text.replace("-1", "-2"), lambda text: "[]"]
)
def test_a_damaged_cache_entry_is_computed_again(tmp_path, damage):
    sweep = Sweep(cache=Cache(tmp_path))
    expected = sweep.listings([job(2, 5)], 60, "")
    (entry,) = tmp_path.rglob("*.json")
    entry.write_text(damage(entry.read_text()))
    assert sweep.listings([job(2, 5)], 60, "") == expected


def test_a_stored_cache_of_format_1_is_read(root):
    assert Cache(root / "tests/sweeps/format_1").get(job(2, 4).digest()) == job(2, 4).run()


def test_the_cache_goes_by_content():
    one = job(2, 5)
    shuffled = replace(one.formulation, rows=one.formulation.rows[::-1])
    assert replace(one, formulation=shuffled).digest() == one.digest() != job(3, 5).digest()


def test_a_case_past_its_limit_is_tried_again_with_a_larger_one(tmp_path):
    cache = Cache(tmp_path)
    (stopped,) = Sweep(memory_limit=2**20, cache=cache).listings([job(2, 5)], 60, "")
    assert "memory limit" in stopped.message
    assert Sweep(cache=cache).listings([job(2, 5)], 60, "") == [job(2, 5).run()]


def test_a_model_that_crashes_hangs_or_raises_costs_its_own_case_only(tmp_path):
    file = tmp_path / "troubled.py"
    file.write_text(TROUBLED)
    source = load_model(file)
    built = Sweep().formulations(file, source, [{"n": n} for n in (3, 4, 6, 7)], 120, "")
    assert [found.kind if isinstance(found, Failure) else len(found.variables) for found in built] == [
        3,
        "crash",
        "error",
        7,
    ]
    assert Sweep().formulations(file, source, [{"n": 5}], 1, "")[0].kind == "limit"


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, in a folder of their own."""
    pytest.importorskip("distributed")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [
        ["scheduler", "--port", str(port), *local],
        *[["worker", address, "--nthreads", "1", *local]] * 2,
    ]
    (tmp_path / "cluster").mkdir()
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *command], cwd=tmp_path / "cluster", stderr=subprocess.DEVNULL
        )
        for command in commands
    ]
    try:
        from distributed import Client

        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client
    finally:
        for process in reversed(processes):
            process.terminate()
            process.wait()


ONE_OF_MANY = """
import pyomo.environ as pyo

def build(n):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.few = pyo.Constraint(expr=2 * sum(m.x.values()) <= 3)
    return m
"""


@pytest.mark.slow
def test_a_cluster_gives_the_same_fit(cluster, tmp_path):
    address, client = cluster
    model = tmp_path / "private.py"
    model.write_text(ONE_OF_MANY)
    grid = {"n": "2..7"}
    there = tighten.fit(model, grid, scheduler=address, cache=False)
    assert there.complete
    assert json.dumps(there.to_json()) == json.dumps(tighten.fit(model, grid, cache=False).to_json())
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def eventually(condition):
    for _ in range(1200):
        if found := condition():
            return found
        time.sleep(0.05)
    pytest.fail("the condition never came true")


@dataclass
class SmallCluster:
    """A scheduler and one worker, and the file in which a job that never ends leaves its process id."""

    address: str
    scheduler: subprocess.Popen
    worker: subprocess.Popen
    mark: object

    def busy_process(self):
        return psutil.Process(int(eventually(lambda: self.mark.exists() and self.mark.read_text())))

    def endless(self):
        script = f"import os, time; print(os.getpid(), file=open({str(self.mark)!r}, 'w'), flush=True)"
        return partial(sweep_module._limited, 600, None, exec, f"{script}; time.sleep(600)")

    def kill_when_busy(self, process):
        Thread(target=lambda: self.busy_process() and process.kill(), daemon=True).start()


@pytest.fixture
def small_cluster(tmp_path):
    pytest.importorskip("distributed")
    start = partial(subprocess.Popen, cwd=tmp_path, stderr=subprocess.DEVNULL)
    dask, file = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", str(file)]
    with (
        start([*dask, "scheduler", "--port", "0", *local]) as scheduler,
        start([*dask, "worker", "--nthreads", "1", "--no-nanny", *local]) as worker,
    ):
        try:
            eventually(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
            yield SmallCluster(json.loads(file.read_text())["address"], scheduler, worker, tmp_path / "busy")
        finally:
            worker.kill()
            scheduler.kill()


@pytest.mark.slow
def test_a_sweep_ends_truthfully_however_its_cluster_does(small_cluster, monkeypatch):
    cluster = small_cluster
    monkeypatch.setattr(sweep_module, "_SCHEDULER_SECONDS", 4)
    with Sweep(scheduler=cluster.address) as sweep:
        assert sweep.listings([job(2, 4)], 60, "") == [job(2, 4).run()]
        with pytest.raises(EngineError, match="need this version of tighten installed"):
            list(sweep._on_cluster([partial(__import__, "tighten.absent")]))
        with pytest.raises(EngineError, match=r"the cluster failed \(ZeroDivisionError"):
            list(sweep._on_cluster([partial(divmod, 1, 0)]))

        # Ctrl-C stops the running job, although the client stays connected.
        busy = []

        def interrupt(finished):
            busy.append(cluster.busy_process())
            raise KeyboardInterrupt

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(sweep, "_next_of", interrupt)
            list(sweep._on_cluster([cluster.endless()] * 2))
        eventually(lambda: not busy[0].is_running())
        assert sweep.listings([job(2, 5)], 60, "") == [job(2, 5).run()]

        cluster.mark.unlink()
        monkeypatch.setattr(sweep_module, "_WORKER_SECONDS", 2)
        cluster.kill_when_busy(cluster.worker)
        with pytest.raises(EngineError, match="lost its workers"):
            list(sweep._on_cluster([cluster.endless()]))

        def kill_scheduler(stage, done, total):
            cluster.scheduler.kill()

        sweep.progress = kill_scheduler
        with pytest.raises(EngineError, match="no longer answers"):
            sweep.listings([job(2, 6)], 60, "")
