import math
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import psutil
import pytest

import porta_like
from porta_like import EngineError, HRepresentation, InputError, LimitError
from porta_like.engines import ENGINES, is_available
from porta_like.isolation import isolated
from porta_like.progress import report, watching


def endless(columns=40):
    """A cube with a trillion vertices."""
    rows = [[sign * (j == k) for k in range(columns)] + [1] for j, sign in product(range(columns), (1, -1))]
    return HRepresentation(columns, rows)


def survivors(processes):
    def alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    for _ in range(200):
        if not (processes := list(filter(alive, processes))):
            break
        time.sleep(0.05)
    return processes


def test_results_and_exceptions_come_back():
    assert isolated(divmod, 7, 2) == (3, 1)
    assert isolated(os.getpid) == isolated(os.getpid) != os.getpid()
    with pytest.raises(ZeroDivisionError):
        isolated(divmod, 1, 0)


def test_the_child_follows_the_callers_folder_and_environment(tmp_path, monkeypatch):
    isolated(os.getpid)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SOME_SETTING", "later")
    assert (isolated(os.getcwd), isolated(os.getenv, "SOME_SETTING")) == (str(tmp_path.resolve()), "later")


def test_a_new_search_path_gets_a_new_child(tmp_path, monkeypatch):
    before = isolated(os.getpid)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    assert isolated(os.getpid) != before


@pytest.mark.parametrize("call", [(signal.raise_signal, signal.SIGKILL), (os._exit, 3), (sys.exit, 0)])
def test_a_crash_is_an_error_and_the_next_call_works(call):
    with pytest.raises(EngineError, match="crashed"):
        isolated(*call)
    assert isolated(abs, -1) == 1


def test_a_worker_that_died_while_idle_is_replaced():
    worker = psutil.Process(isolated(os.getpid))
    worker.kill()
    assert not survivors([worker])
    assert isolated(abs, -1) == 1


def test_the_time_limit_ends_the_child():
    worker = psutil.Process(isolated(os.getpid))
    with pytest.raises(LimitError, match=r"time limit of 0\.2 s"):
        isolated(time.sleep, 600, time_limit=0.2)
    assert not worker.is_running()


def test_the_memory_limit_counts_the_engines_growth():
    with pytest.raises(LimitError, match="memory limit of 45 MiB"):
        porta_like.traf(endless(), engine="lrs", memory_limit=45 * 2**20, time_limit=120)


@pytest.mark.parametrize("limit", [0, -1, math.nan, "soon"])
def test_a_limit_must_be_positive(limit):
    with pytest.raises(InputError):
        isolated(abs, 1, time_limit=limit)


def test_progress_reaches_the_caller_who_can_stop_the_work():
    def listener(text):
        if text == "busy":
            raise InterruptedError

    with watching(listener), pytest.raises(InterruptedError):
        isolated(
            exec, f"from {report.__module__} import report; report('busy')\nwhile True: pass", time_limit=60
        )


def test_an_engines_segmentation_fault_is_an_error():
    with pytest.raises(EngineError, match="crashed"):
        isolated(exec, "import ctypes, ppl; ctypes.string_at(0)")


def test_threads_share_nothing():
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda n: isolated(pow, n, 2), range(60))) == [n * n for n in range(60)]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("start", ["spawn", "fork"])
def test_a_daemonic_process_can_call_it(start):
    ours = isolated(os.getpid)
    with multiprocessing.get_context(start).Pool(1) as pool:
        assert pool.apply(isolated, (os.getpid,)) != ours
    assert isolated(os.getpid) == ours


@pytest.mark.parametrize(
    ("engine", "ending"),
    [*((name, signal.SIGINT) for name in ENGINES if is_available(name)), ("auto", signal.SIGKILL)],
)
def test_no_process_outlives_an_interrupted_or_killed_command(tmp_path, engine, ending):
    cross = HRepresentation(
        40, [[(i * j * j + i * i * j) % 11 - 5 for j in range(1, 41)] + [9 + i] for i in range(30)]
    )
    porta_like.write(tmp_path / "f.ieq", HRepresentation(40, endless().inequalities + cross.inequalities))
    start = "import signal; signal.signal(2, signal.default_int_handler); import porta_like.__main__"
    command = [sys.executable, "-c", start, "traf", "f.ieq", "--engine", engine, "--time-limit", "60"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as parent:
        assert " s] " in parent.stderr.readline()
        family = psutil.Process(parent.pid).children(recursive=True)
        parent.send_signal(ending)
        assert parent.wait() == (130 if ending == signal.SIGINT else -ending)
        assert len(family) >= 2
        assert not survivors(family)
        assert "Traceback" not in parent.stderr.read()
    assert [path.name for path in tmp_path.iterdir()] == ["f.ieq"]
