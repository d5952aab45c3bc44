import json
import signal
import subprocess
import sys

import pytest
from jobshop.small_shops import jammed_shop, optimum, small_shop

from tighten.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    small_shop(6).write("shop.json")

    def run(line):
        status = main(line.split())
        return status, *capsys.readouterr()

    return run


def test_solve_prints_one_object_and_its_files_verify(run):
    status, out, err = run("solve shop.json --json --time-limit 1e6 --out plan.csv --out plan.json")
    answer = json.loads(out)
    assert (status, answer["status"], answer["objective"], answer["gap"]) == (
        0,
        "optimal",
        optimum(small_shop(6)),
        0,
    )
    assert list(answer["schedule"][0]) == ["job", "operation", "machine", "unit", "start", "end"]
    assert "bound" in err
    for name in ("plan.csv", "plan.json"):
        assert json.loads(run(f"verify shop.json {name} --json")[1])["objective"] == answer["objective"]


def test_negative_answers_exit_with_1(run, tmp_path):
    jammed_shop().write("jammed.json")
    status, _, err = run("solve jammed.json --time-limit 1e6")
    assert (status, "the horizon 5 is too short" in err) == (1, True)
    (tmp_path / "plan.json").write_text("[]")
    status, out, _ = run("verify shop.json plan.json")
    assert (status, "job 'P0', operation 0 is missing" in out) == (1, True)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve absent.json", "absent.json: cannot read it"),
        ("solve shop.json --out absent/plan.csv", "there is no folder absent"),
        ("solve shop.json --out plan.doc", "must end in one of"),
        ("solve shop.json --out shop.json", "that is the shop itself"),
        ("solve shop.json --format fjs", "expected a header"),
        ("compare shop.json --repeats -1", "repeats must be at least 0"),
        ("export shop.json --formulation x --out model.lp", "unknown formulation"),
        ("draw 0", "number of jobs must be at least 1"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(run, line, words):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err


def test_draw_compare_and_export_work_together(run, tmp_path):
    assert run("draw 5 --seed 2 --out drawn.json")[0] == run("export drawn.json --out model.lp")[0] == 0
    assert run("draw 5 --seed 2")[1] == (tmp_path / "drawn.json").read_text()
    status, out, _ = run("compare drawn.json --formulations hull,default --time-limit 1e6 --json")
    assert (status, [trial["status"] for trial in json.loads(out)["trials"]]) == (0, ["optimal"] * 2)


def test_ctrl_c_prints_the_best_schedule_so_far(root):
    shop = root / "examples/shops/shop-127-flexible.json"
    command = [sys.executable, "-m", "tighten", "solve", shop, "--formulation", "yan-a", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **pipes
    ) as process:
        process.stderr.readline()
        process.send_signal(signal.SIGINT)
        answer = json.loads(process.stdout.read())
    assert (process.returncode, answer["interrupted"], len(answer["schedule"])) == (0, True, 370)
