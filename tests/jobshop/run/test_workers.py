import os
import time

import psutil
import pytest
from jobshop.small_shops import small_shop

from porta_like.isolation import isolated
from tighten import EngineError, InputError
from tighten.jobshop.data.objectives import Objective
from tighten.jobshop.run.dispatching import offer_dispatched
from tighten.jobshop.run.search import Search
from tighten.jobshop.run.workers import in_parallel

TASKS = """
import os, time
from tighten import InputError
from tighten.jobshop.run.dispatching import offer_dispatched

def wait_for_schedule(search):
    while search.schedule is None:
        time.sleep(0.01)
    print("noise on standard output")
    return search.value

def offer_and_hang(search):
    search.note(pid=os.getpid())
    offer_dispatched(search)
    time.sleep(600)

def pid(search):
    return os.getpid()

def offer_late(search):
    time.sleep(0.5)
    offer_dispatched(search)

def refuse(search):
    raise InputError("no")

def die(search):
    os._exit(9)
"""


@pytest.fixture
def tasks(tmp_path, monkeypatch):
    (tmp_path / "shop_tasks.py").write_text(TASKS)
    monkeypatch.syspath_prepend(tmp_path)
    return __import__("shop_tasks")


@pytest.fixture
def search():
    return Search(small_shop(0), Objective.TARDINESS, 600)


def test_tasks_hear_of_each_others_schedules(search, tasks):
    heard, _ = in_parallel(search, tasks.wait_for_schedule, offer_dispatched, patient=True)
    assert search.value <= heard < float("inf")


def test_a_task_that_ignores_the_deadline_is_stopped_and_its_schedule_kept(search, tasks):
    search._progress = lambda result: setattr(search, "deadline", time.monotonic() - 60)
    assert in_parallel(search, tasks.offer_and_hang) == [None]
    assert search.schedule is not None
    assert search.details["pid"] != os.getpid()
    assert not psutil.pid_exists(search.details["pid"])


def test_failures_reach_the_caller(search, tasks):
    with pytest.raises(InputError, match="no"):
        in_parallel(search, tasks.refuse)
    with pytest.raises(EngineError, match="status 9"):
        in_parallel(search, tasks.die)


def test_searches_and_isolated_calls_use_the_same_children(search, tasks):
    pid = isolated(os.getpid)
    assert in_parallel(search, tasks.pid) == [pid]


def test_the_other_tasks_outlive_a_crash(search, tasks):
    with pytest.raises(EngineError, match="status 9"):
        in_parallel(search, tasks.die, tasks.offer_late)
    assert search.schedule is not None
