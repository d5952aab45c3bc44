"""Proofs as a user gets them, against brute force and against another solver."""

import json
import runpy
import subprocess
import sys
from dataclasses import replace
from itertools import count, product
from pathlib import Path
from random import Random
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
import sympy
from tighten.generated import operation, start_precedence, steps, tardiness, two_operations

import tighten
from tighten.checks.premises import restating
from tighten.checks.proofs.prover import attempt
from tighten.checks.proofs.small_sizes import at_small_sizes
from tighten.checks.proofs.trusted.meaning import Setting
from tighten.cli import main
from tighten.codegen.formulas import blueprint_in
from tighten.codegen.proofs import premises_from_json
from tighten.templates import EVEN, ODD, Family, Var, Vector, chain, choice, for_all, option, symbols, total
from tighten.templates.language import IndexSet, Span

T, U, D, t, i, j, n, last = symbols("T U D t i j n last")
on, start, x = Var("on"), Var("start"), Var("x")
UP = Family.of("up", total(start[i], (i, t - U + 1, t)) <= on[t], over=[(t, 1, T)])
DOWN = Family.of("down", on[t] + total(start[i], (i, t + 1, t + D)) <= 1, over=[(t, 1, T)], guard=U >= 1)
TEMPLATES = """
import sympy
from tighten.templates import Family, Var, symbols, total
T, U, D, t, i = symbols("T U D t i")
on, start = Var("on"), Var("start")
def window(name, longer, **more):
    return Family.of(name, total(start[i], (i, t - U + 1 - longer, t)) <= on[t], over=[(t, 1, T)], **more)
families = [
    window("up", 0),
    window("long", 1, guard=U >= 1),
    window("nothing", 1, guard=(U >= 3) & (U + D <= 2) & (D >= 0)),
]
"""


@pytest.fixture(scope="module")
def unit(root):
    return root / "examples/models/min_up_down.py"


@pytest.fixture(scope="module")
def proofs(unit):
    return tighten.prove([UP, DOWN], unit, T="4..7", U="1..3", D="1..3")


def test_minimum_times_are_proved_from_the_rows_that_they_need(proofs):
    assert proofs.proved
    rows = {family.name: str(family) for family in proofs.premises.families}
    assert rows["rows (3)"] == "start[t] <= on[later]  for t = 2 .. T  for later = t .. min(T, U + t - 1)"
    assert proofs.proofs["up"].premises == (
        *("rows (2)", "rows (3)", "on is binary", "start is binary"),
        *("the indices of on", "the indices of start"),
    )
    assert "rows (4)" in proofs.proofs["down"].premises
    assert "up" in proofs._repr_html_() and list(proofs.to_pandas()["status"]) == ["proved"] * 2


def test_another_solver_finds_no_solution_to_the_obligations(proofs, tmp_path):
    cvc5 = pytest.importorskip("cvc5")
    for path in proofs.write_smtlib(tmp_path / "new" / "folder"):
        solver = cvc5.Solver(cvc5.TermManager())
        parser = cvc5.InputParser(solver)
        parser.setFileInput(cvc5.InputLanguage.SMT_LIB_2_6, str(path))
        commands = iter(lambda parser=parser: None if (one := parser.nextCommand()).isNull() else one, None)
        assert "".join(one.invoke(solver, parser.getSymbolManager()) for one in commands).strip() == "unsat"


def test_the_command_tells_proved_from_refuted_and_empty(unit, tmp_path, capsys):
    (tmp_path / "mine.py").write_text(TEMPLATES)
    words = [
        str(tmp_path / "mine.py"),
        str(unit),
        "T=4..6",
        "U=1..3",
        "D=1..2",
        "--smtlib",
        str(tmp_path / "smt"),
    ]
    assert main(["prove", *words, "--json"]) == 1
    report = json.loads(capsys.readouterr().out)
    found = {entry["family"]: entry for entry in report["families"]}
    assert report["version"] == 2 and [one["status"] for one in found.values()] == [
        "proved",
        "refuted",
        "open",
    ]
    assert "empty" in found["nothing"]["note"]
    assert [path.name for path in (tmp_path / "smt").iterdir()] == ["up.smt2"]
    # The point is feasible in the model itself, and breaks a window that is one too long.
    wrong, model = found["long"], runpy.run_path(str(unit))["build"](**found["long"]["parameters"])
    for variable in model.component_data_objects(pyo.Var):
        variable.value = wrong["point"].get(variable.name, 0)
    assert all(row.slack() >= 0 for row in model.rows.values())
    windows = {u: range(max(2, u - wrong["parameters"]["U"]), u + 1) for u in model.on}
    assert any(sum(model.start[s].value for s in window) > model.on[u].value for u, window in windows.items())


def spoiled(family, generator):
    """A limit or a coefficient off by one, a guard dropped, or a change that shows only past 1,000."""
    by = generator.choice([1, -1, 1, -1, sympy.floor(generator.choice([t, T, U]) / 1001)])
    at = generator.randrange(len(family.terms))
    term = family.terms[at]
    changes = [replace(term, coefficient=term.coefficient + by), replace(term, index=(term.index[0] + by,))]
    for span in term.over:
        changes += [
            replace(term, over=(span._replace(**ends),))
            for ends in ({"first": span.first - by}, {"last": span.last + by})
        ]
    changed = replace(family, terms=(*family.terms[:at], generator.choice(changes), *family.terms[at + 1 :]))
    return generator.choice(
        [changed] * 5 + [replace(family, rhs=family.rhs - by), replace(family, guard=sympy.true)]
    )


def is_valid_for_units(family):
    """On every schedule of up to five periods. What is past 1,000 is brought down to be within them."""
    family = family.mapped(lambda part: part.xreplace({sympy.Rational(1, 1001): sympy.Rational(1, 2)}))
    rows = tighten.codegen.writer.Blueprint(("T", "U", "D"), (family,), INDEX_SETS).load().rows
    for periods, up, down in product((3, 5), range(4), range(1, 4)):
        listed = rows(T=periods, U=up, D=down)
        for status, starts in product(product((0, 1), repeat=periods), product((0, 1), repeat=periods - 1)):
            o, s = dict(enumerate(status, 1)), dict(enumerate(starts, 2))
            feasible = all(
                o[k] - o[k - 1] <= s[k] <= 1 - o[k - 1]
                and all(s[k] <= o[u] for u in range(k, min(k + up, periods + 1)))
                and all(o[k - 1] - o[k] <= 1 - o[u] for u in range(k + 1, min(k + down, periods + 1)))
                for k in s
            )
            values = {"on": o, "start": s}
            if feasible and any(
                sum(a * values[v][k] for (v, (k,)), a in row.terms.items()) > row.rhs for row in listed
            ):
                return False
    return True


INDEX_SETS = tuple(IndexSet(name, (Span(i, sympy.S(first), T),)) for name, first in (("on", 1), ("start", 2)))


@pytest.mark.slow
def test_no_spoiled_family_is_proved_unless_it_is_still_valid(proofs):
    setting, generator = Setting(("T", "U", "D"), frozenset(), INDEX_SETS, proofs.premises), Random(0)
    outcomes = []
    for family in dict.fromkeys(spoiled(generator.choice([UP, UP, DOWN]), generator) for _ in range(30)):
        proved = attempt(setting, family, [], [], 400, 60).obligation is not None
        outcomes.append((proved, is_valid_for_units(family)))
        assert outcomes[-1] != (True, False), family
    assert outcomes.count((False, False)) >= 10 and (True, True) in outcomes


def capped(n):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), bounds=(0, 3))
    return m


def test_a_change_past_a_thousand_is_refuted_on_the_model_at_that_size():
    late = Family.of("late", x[t] <= 3 - sympy.floor(t / 1001), over=[(t, 0, n - 1)])
    report = tighten.prove(late, capped, n="2..4")
    assert report.proofs["late"].status == "refuted" and report.refutations["late"].parameters["n"] > 1001


def test_a_fit_withholds_what_the_prover_refutes_beyond_its_cases():
    late = Family.of("late", x[t] <= 3 - sympy.floor(t / 1001), over=[(t, 0, n - 1)])
    report = tighten.fit(capped, n="2..4", written=late, time_limit=10, proof_time_limit=100)
    ((_, reason),) = report.withheld
    assert not report.families and "x[1001] <= 2" in reason


def test_an_open_family_comes_with_the_sizes_at_which_it_holds(proofs):
    late = UP.mapped(lambda part: part.xreplace({U: U + sympy.floor(t / 1001)}))
    setting = Setting(("T", "U", "D"), frozenset(), INDEX_SETS, proofs.premises)
    assert at_small_sizes(setting, late, 5000, 100) == ("it holds for all U, D at each T from 0 to 8", [])
    known, (suspect, *_) = at_small_sizes(
        setting, UP.mapped(lambda part: part.xreplace({U: U + 1})), 5000, 100
    )
    assert not known and suspect.parameters["T"] == 2


def contradictory(n):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.all = pyo.Constraint(range(n), rule=lambda m, k: m.x[k] >= 1)
    m.none = pyo.Constraint(range(n), rule=lambda m, k: 2 * m.x[k] <= 1)
    return m


def test_premises_that_contradict_each_other_prove_nothing():
    report = tighten.prove(Family.of("anything", x[t] <= -5, over=[(t, 0, n - 1)]), contradictory, n="2..4")
    assert report.proofs["anything"].status == "open" and "contradict" in report.proofs["anything"].note


def changing(n):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), bounds=(0, None))
    m.most = pyo.Constraint(range(n), rule=lambda m, k: m.x[k] <= (3 if k < 30 else 4))
    return m


def test_a_model_that_changes_far_from_the_grid_is_not_taken_for_its_small_cases():
    wide, narrow = (
        Family.of(name, x[t] <= 3, over=[(t, 0, n - 1)], guard=g)
        for name, g in (("wide", n >= 1), ("narrow", n <= 30))
    )
    assert tighten.prove(wide, changing, n="2..4").proofs["wide"].status == "refuted"
    assert tighten.prove(narrow, changing, n="2..4").proved


def odd_once(n, cap):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.few = pyo.Constraint(expr=2 * sum(m.x.values()) <= 3 + 2 * ((n, cap) == (2, 3)))
    m.y = pyo.Var(bounds=(0, cap))
    return m


def test_a_case_that_the_premises_were_not_read_from_still_counts(monkeypatch):
    monkeypatch.setattr(
        restating, "_affordable", lambda cases: [one for one in cases if one.parameters["n"] > 2]
    )
    family = Family.of("one", total(x[i], (i, 0, n - 1)) <= 1)
    assert tighten.prove(family, odd_once, n="2..5", cap="1..3").proofs["one"].status == "refuted"


def test_a_limit_that_a_counter_example_set_is_no_edge_to_drop():
    report = tighten.fit(odd_once, n="2..5", cap="1..3", time_limit=10, proof_time_limit=100)
    assert report.families and not report.module().rows(n=2, cap=3)


def test_labels_are_proved_by_their_positions():
    report = tighten.fit(depots, n="2..4", time_limit=10, proof_time_limit=100)
    assert (
        report.labels and report.module().PROVED and tighten.prove(report.module(), depots, n="2..4").proved
    )
    assert report.module().add_to(depots(9), n=9, verify=True)


def depots(n):
    m = pyo.ConcreteModel()
    m.used, m.open = pyo.Var([f"d{k}" for k in range(n)], domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
    m.opened = pyo.Constraint(expr=sum(m.used.values()) <= n * m.open)
    return m


def even(n):
    m = pyo.ConcreteModel()
    m.x, m.pairs = pyo.Var(range(n), domain=pyo.Binary), pyo.Var(domain=pyo.NonNegativeIntegers)
    m.even = pyo.Constraint(expr=sum(m.x.values()) == 2 * m.pairs)
    return m


def test_a_choice_with_a_count_is_proved_and_with_the_other_parity_refuted():
    picks = (i, 0, n - 1), option(1 - x[i], weight=1), x[i]
    families = [
        Family.of("odd", choice(*picks, count=ODD) >= 1),
        Family.of("any", choice(*picks, count=EVEN) >= 1, guard=n >= 1),
    ]
    report = tighten.prove(families, even, n="3..5")
    assert [proof.status for proof in report.proofs.values()] == ["proved", "refuted"]


@pytest.mark.slow
def test_the_lot_sizing_inequalities_are_proved_for_any_demands(root):
    demand, make, set_up = Vector("demand"), Var("make"), Var("set_up")
    row = choice((t, 0, last), make[t], demand.sum(t, last) * set_up[t]) >= demand.sum(0, last)
    family = Family.of("lots", row, over=[(last, 0, T - 1)], guard=for_all(demand[t] >= 0, (t, 0, T - 1)))
    report = tighten.prove(
        family, f"{root}/examples/models/lots.py", {"T": "3..5", "demand[T]": "1..9"}, time_limit=200
    )
    assert report.proved and any("sum(demand[t .. T - 1])" in str(one) for one in report.premises.families)


def scenarios(n, need):
    m = pyo.ConcreteModel()
    m.level = pyo.Var(domain=pyo.NonNegativeReals)
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    m.meet = pyo.Constraint(range(n), rule=lambda m, i: m.level + max(need) * m.x[i] >= need[i])
    return m


@pytest.mark.slow
def test_the_star_inequalities_are_proved_and_none_of_their_invalid_variants():
    need, level = Vector("need", real=True), Var("level")
    steps = (need[i] - need[j]) * x[i]
    star = {"first": -need[i], "link": steps, "last": need[i] * x[i], "key": -need[i]}
    changes = {
        "star": {},
        "unsorted": {"key": None},
        "successor": {"link": (need[i] - need[j]) * x[j]},
        "unfinished": {"last": 0},
        # Only a chain of ten members or more is violated.
        "long": {"first": 9 - need[i], "each": -1},
    }
    guard = for_all(need[i] >= 0, (i, 0, n - 1))
    families = [
        Family.of(name, level + chain((i, 0, n - 1), j, **star | change) >= 0, guard=guard)
        for name, change in changes.items()
    ]
    report = tighten.prove(families, scenarios, {"n": "2..4", "need[n]": "1.0..9.0"}, time_limit=40)
    assert [name for name, proof in report.proofs.items() if proof.status == "proved"] == ["star"]
    assert report.proofs["unfinished"].status == "refuted"


@pytest.mark.slow
def test_an_alternating_chain_is_proved_and_over_a_longer_window_refuted(root):
    least = symbols("least")
    families = [
        Family.of(
            name,
            chain((i, t, sympy.Min(T, t + least + more)), j, each=[-on[i], on[i]], count=ODD) <= 0,
            over=[(t, 1, T)],
            guard=least >= 1,
        )
        for name, more in (("runs", 0), ("longer", 1))
    ]
    report = tighten.prove(families, root / "examples/models/compressor.py", T="4..6", least="2..4")
    assert [proof.status for proof in report.proofs.values()] == ["proved", "refuted"]


def test_a_parameter_that_the_grid_fixes_leaves_a_free_family_open():
    report = tighten.prove("stays_started", "steps", K=4)
    assert report.proofs["stays_started"].status == "open" and "K == 4" in report.proofs["stays_started"].note


@pytest.mark.parametrize("module", [operation, start_precedence, steps, tardiness, two_operations])
def test_the_built_in_modules_are_proved_and_carry_their_formulas(module):
    assert module.PROVED == module.FAMILIES == tuple(one.name for one in blueprint_in(module).families)


def test_a_module_whose_code_was_changed_is_not_proved_by_its_old_formulas(root, tmp_path):
    text = (root / "generated/steps.py").read_text()
    (tmp_path / "changed.py").write_text(
        text.replace('row.rows("precedence", "<=", 0)', 'row.rows("precedence", "<=", -1)')
    )
    statuses = {
        name: one.status
        for name, one in tighten.prove(tmp_path / "changed.py", "steps", K="3..4").proofs.items()
    }
    assert statuses == {"stays_finished": "open", "stays_started": "open", "precedence": "refuted"}


@pytest.mark.parametrize(
    ("family", "options", "cause"),
    [
        (Family.of("f", Var("y")[0] <= 1), {}, "has no variable y"),
        (Family.of("f", x[0] <= U), {}, "has no parameter U"),
        (Family.of("f", x[0] <= 1), {"time_limit": 0}, "must be positive"),
        (Family.of("f", x[0] <= 1), {"smtlib": __file__}, "cannot make it a folder"),
    ],
)
def test_bad_input_is_refused_with_its_cause(family, options, cause):
    with pytest.raises(tighten.InputError, match=cause):
        tighten.prove(family, even, n="2..3", **options)


def test_z3_is_imported_only_where_it_runs():
    code = "import sys, tighten.workbench.fit, tighten.workbench.prove; sys.exit('z3' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("version", [1, 2])
def test_the_json_keeps_the_keys_of_each_version(proofs, version):
    stored = json.loads((Path(__file__).parent / f"formats/proof_{version}.json").read_text())
    now = proofs.to_json()
    assert stored["version"] == version and stored.keys() <= now.keys()
    assert stored["families"][0].keys() <= now["families"][0].keys()
    assert stored["premises"].keys() <= now["premises"].keys()
    assert len(premises_from_json(stored["premises"], ()).families) == 4


def test_a_slow_machine_finds_the_same_proof(proofs, monkeypatch):
    setting = Setting(("T", "U", "D"), frozenset(), INDEX_SETS, proofs.premises)
    quick = attempt(setting, DOWN, [], [U >= 1], 2000, 600)
    # Each look at the clock finds it a tenth of a second later.
    ticks = count(step=0.1)
    monkeypatch.setattr("tighten.checks.proofs.budget.time", SimpleNamespace(monotonic=lambda: next(ticks)))
    assert quick.obligation and attempt(setting, DOWN, [], [U >= 1], 2000, 600) == quick
