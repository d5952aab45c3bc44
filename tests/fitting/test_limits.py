"""A fit that is cut short still gives checked families."""

import time

import numpy as np
import psutil
import pytest

import tighten
from porta_like.progress import report
from tighten.cli import main
from tighten.fitting.limits import Limits
from tighten.fitting.pool import Pool

GRID = {"C": "2..4", "D": "7..12"}


def stop_after_the_search(monkeypatch, error):
    search = Pool.search

    def stopping(*arguments):
        search(*arguments)
        raise error

    monkeypatch.setattr(Pool, "search", stopping)


def test_a_stage_ends_at_its_share_of_the_time():
    limits = Limits(1000)
    with limits.until(0.5):
        report("within the limit")
    assert not limits.reached
    with limits.until(1e-9):
        time.sleep(0.01)
        report("past it")
        pytest.fail("the stage went on")
    assert limits.reached == "the total time limit"


def test_a_stage_ends_when_this_process_passes_the_memory_limit():
    # The limit is for the fit's own growth, in a process that was large already.
    limits = Limits(memory=min(40 * 2**20, psutil.Process().memory_info().rss))
    with limits.until(1):
        held = np.ones(10**7)
        report(f"holding {held.nbytes} bytes")
    assert limits.reached == "the memory limit"


def test_ctrl_c_writes_the_families_that_were_checked(root, tmp_path, monkeypatch, capsys):
    model, out = root / "examples/models/batches.py", tmp_path / "rows.py"
    stop_after_the_search(monkeypatch, KeyboardInterrupt)
    assert main(["fit", str(model), "C=2..4", "D=7..12", "--proof-time-limit", "0", "--out", str(out)]) == 130
    printed = capsys.readouterr()
    assert "cut short by Ctrl-C" in printed.out
    assert "round 1, " in printed.err and " s left, found: made <= " in printed.err
    assert tighten.check(out, model, C=17, D=103).gives_hull


def test_ctrl_c_before_any_family_leaves_the_old_module(root, tmp_path, monkeypatch):
    def interrupt(stage, done, total):
        if stage == "outside: models":
            raise KeyboardInterrupt

    out = tmp_path / "rows.py"
    out.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        tighten.fit(root / "examples/models/batches.py", GRID, out=out, progress=interrupt)
    assert out.read_text() == "old"


def test_a_fit_with_no_time_for_any_case_says_so(root):
    with pytest.raises(tighten.LimitError, match="total time limit"):
        tighten.fit(root / "examples/models/batches.py", GRID, total_time_limit=1e-6)
