import json
from itertools import product

import pyomo.environ as pyo
import pytest
from tighten.generated import operation

import tighten
from tighten.cli import main
from tighten.hulls.case import Case
from tighten.milp.loading import load_model
from tighten.sweeps.job import Job
from tighten.templates import Family, Var, symbols, total

p, K, k, i = symbols("p K k i")
delta = Var("delta")
too_strong = Family.of("too_strong", delta[k] + delta[k + p - 1] <= 1, [(k, 1, K)])
weak = Family.of("weak", delta[k] + delta[k + p] <= 2, [(k, 1, K)])
guarded = Family.of("guarded", delta[1] <= 0, guard=p > K)
BOTH_METHODS = pytest.mark.parametrize(("max_points", "method"), [(1000, "exact"), (0, "solver")])


def test_generated_families_are_told_apart_and_give_the_hull():
    report = tighten.check(operation, "operation", p=3, K=11)
    statuses = {name: verdict.status for name, verdict in report.verdicts.items()}
    assert statuses.pop("contiguity") == "facet-defining"
    assert set(statuses.values()) == {"valid"}
    assert report.valid
    assert report.gives_hull


@pytest.mark.parametrize("left_out", ["residues", "contiguity", "beginning,completion"])
def test_too_few_families_do_not_give_the_hull(left_out):
    names = [name for name in operation.FAMILIES if name not in left_out]
    report = tighten.check(names, "operation", p=3, K=9)
    assert report.valid
    assert report.gives_hull is False
    assert report.cases[0].missing


@BOTH_METHODS
def test_an_invalid_family_comes_with_a_feasible_point_that_violates_it(max_points, method):
    report = tighten.check([too_strong, weak, guarded], "operation", p=3, K=7, max_points=max_points)
    assert [verdict.status for verdict in report.verdicts.values()] == ["invalid", "valid", "no rows"]
    assert report.cases[0].method == method
    assert not report.valid
    point = report.verdicts["too_strong"].point
    start = point["b"]
    assert [point[f"delta[{slot}]"] for slot in range(1, 8)] == [
        start <= slot < start + 3 for slot in range(1, 8)
    ]


def ray(n):
    m = pyo.ConcreteModel()
    m.count = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.level = pyo.Var(domain=pyo.NonNegativeReals)
    m.row = pyo.Constraint(expr=3 * m.level <= n * m.count + 1)
    return m


@BOTH_METHODS
def test_a_violation_far_along_a_ray_is_found(max_points, method):
    family = Family.of("cap", Var("level") <= 1000)
    point = tighten.check(family, ray, n=2, max_points=max_points).verdicts["cap"].point
    assert point["level"] > 1000
    assert 3 * point["level"] <= 2 * point["count"] + 1


@BOTH_METHODS
def test_an_equation_is_checked_both_ways(max_points, method):
    family = Family.of("length", total(delta[i], (i, 1, K)) == p + 1)
    assert (
        tighten.check(family, "operation", p=2, K=5, max_points=max_points).verdicts["length"].status
        == "invalid"
    )


def test_huge_coefficients_are_exact():
    family = Family.of("close", (10**20 + 1) * delta[1] <= 10**20)
    assert not tighten.check(family, "operation", p=2, K=5).valid


def test_the_solver_is_exact_on_huge_coefficients():
    family = Family.of("close", (10**15 + 1) * delta[1] <= 10**15)
    report = tighten.check(family, "operation", p=2, K=5, max_points=0)
    assert report.verdicts["close"].status == "invalid"
    assert not report.valid


def test_inequalities_that_imply_an_equation_give_it():
    def cycle(n):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(n), domain=pyo.Binary)
        m.rows = pyo.Constraint(range(n), rule=lambda m, j: 2 * m.x[j] <= 2 * m.x[(j + 1) % n] + 1)
        return m

    x, n = Var("x"), symbols("n")
    path = Family.of("path", x[k] <= x[k + 1], [(k, 0, n - 2)])
    assert tighten.check(path, cycle, n=4).gives_hull is False
    assert tighten.check([path, Family.of("back", x[n - 1] <= x[0])], cycle, n=4).gives_hull


def test_facets_by_rank_agree_with_facets_from_the_hull():
    formulation = load_model("operation").formulation({"p": 3, "K": 10})
    columns = tuple(range(len(formulation.variables)))
    counts = []
    for points_for_facets in (None, 0):
        case = Case({}, formulation, columns, Job(formulation, columns, None, points_for_facets).run())
        counts.append((case.has_hull, case.facet_count(case.own)))
    assert counts == [(True, 2), (False, 2)]  # delta[1] >= 0 and delta[K] >= 0


def test_the_two_job_inequality_holds_inside_its_guard_only(root):
    file = root / "examples/templates/two_job_inequality.py"
    report = tighten.check(file, "two-jobs", p1="1..3", p2="2,3", r1="0..4", r2="0,2,5", H=14)
    assert report.verdicts["two_job"].status == "facet-defining"
    assert report.verdicts["as_printed"].status == "invalid"
    for case in report.cases:
        p1, p2, r1, r2, H = case.parameters.values()
        starts = product(range(r1, H - p1 + 1), range(r2, H - p2 + 1))
        values = [(p1 + r1 - r2) * a + (p2 + r2 - r1) * b for a, b in starts if a + p1 <= b or b + p2 <= a]
        assert (case.verdicts[1].status == "invalid") == (min(values) < p1 * p2 + r1 * p2 + r2 * p1)


def test_the_command_exits_with_1_for_an_invalid_family(root, capsys):
    file = str(root / "examples/templates/two_job_inequality.py")
    case = ["two-jobs", "p1=2", "p2=3", "r1=0", "r2=5", "H=20", "--json"]
    assert main(["check", file, *case]) == 1
    assert json.loads(capsys.readouterr().out)["families"][1]["point"]["s1"] > 0
    # Its guard keeps the mended family from that case, and no rows are no success.
    assert main(["check", f"{file}:two_job", *case[:-1]]) == 1
    assert "nothing was checked" in capsys.readouterr().out
    assert main(["check", f"{file}:two_job", *(word.replace("r2=5", "r2=1") for word in case)]) == 0


def test_an_infeasible_case_is_a_negative_answer(capsys):
    assert main(["check", "operation", "operation", "p=9", "K=8"]) == 1
    assert "infeasible" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("families", "cause"),
    [
        ("residue", "did you mean residues"),
        ("absent.py", "cannot read"),
        (Family.of("f", Var("delt")[1] <= 1), "no variable delt; did you mean delta"),
        (Family.of("f", delta[1, 2] <= 1), "does not have 2 indices"),
        (Family.of("f", delta[1] <= symbols("q")), "'q'"),
    ],
)
def test_wrong_families_are_refused(families, cause):
    with pytest.raises(tighten.InputError, match=cause):
        tighten.check(families, "operation", p=2, K=4)


def two_parts(n):
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(range(n), domain=pyo.Binary) for _ in range(2))
    m.one_x, m.one_y = (pyo.Constraint(expr=2 * sum(own.values()) <= 3) for own in (m.x, m.y))
    return m


def test_a_report_is_checked_on_the_variables_that_its_fit_kept():
    report = tighten.fit(two_parts, n="2..4", keep="x", jobs=1)
    assert tighten.check(report, two_parts, n=5).gives_hull
    assert tighten.check(report.module(), two_parts, n=5, keep="x").gives_hull
    whole = tighten.check(report, two_parts, n=5, keep="x,y")
    assert whole.cases[0].missing == ("y[0] + y[1] + y[2] + y[3] + y[4] <= 1",)
    with pytest.raises(tighten.InputError, match="not kept"):
        tighten.check(report, two_parts, n=5, keep="y")
