"""The generated modules against the paper's formulas, its counts, and brute force."""

import subprocess
import sys
from itertools import product

import pyomo.environ as pyo
import pytest
from tighten.generated import operation, start_precedence, tardiness, two_operations

import tighten
from tighten.builtin import operations
from tighten.milp.extraction import formulation_of
from tighten.milp.matrices import relaxation_of
from tighten.templates import Family, Var, floor, symbols, total


def holds(rows, point):
    sides = ((sum(a * point.get(key, 0) for key, a in row.terms.items()), row) for row in rows)
    return all(left == row.rhs if row.sense == "==" else left <= row.rhs for left, row in sides)


def running(name, start, length):
    return {(name, (slot,)): 1 for slot in range(start, start + length)}


@pytest.mark.parametrize(
    ("model", "parameters", "families", "vertices", "integral"),
    [
        ("operation", {"p": 3}, None, 1234, 6),
        ("operation", {"p": 3}, "20,26", 250, 6),
        ("operation", {"p": 3}, "20,26,36,37", 42, 6),
        ("operation", {"p": 3}, "20,28,36,37", 6, 6),
        pytest.param("two-operations", {"p1": 3, "p2": 3}, None, 364_325, 6, marks=pytest.mark.slow),
        pytest.param("two-operations", {"p1": 3, "p2": 3}, "20,26", 23_206, 6, marks=pytest.mark.slow),
        ("two-operations", {"p1": 3, "p2": 3}, "20,26,36,37", 333, 6),
        ("two-operations", {"p1": 3, "p2": 3}, "20,26,36,37,38,39", 14, 6),
        ("tardiness", {"p": 3, "d": 2}, None, 3702, 6),
        ("tardiness", {"p": 3, "d": 2}, "20,26,36,37", 126, 6),
        ("tardiness", {"p": 3, "d": 2}, "20,26,36,37,42", 84, 6),
    ],
)
def test_vertex_counts_of_the_papers_examples(model, parameters, families, vertices, integral):
    found = tighten.hull(model, parameters, K=8, families=families, method="vertices").to_json()["relaxation"]
    assert (found["vertices"], found["integral"]) == (vertices, integral)


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("operation", {"p": 7, "K": 40}),
        ("two-operations", {"p1": 5, "p2": 9, "K": 45}),
        ("three-operations", {"p1": 2, "p2": 5, "p3": 3, "K": 22}),
        ("two-machine-types", {"p1": 3, "p2": 7, "K": 25}),
        ("start-precedence", {"K": 41, "p": 5, "q": 11}),
        ("steps", {"K": 40}),
    ],
)
def test_the_families_give_the_hull_far_outside_their_grids(model, parameters):
    report = tighten.check("all", model, parameters)
    assert report.valid
    assert report.gives_hull


def test_add_to_makes_every_vertex_of_the_relaxation_a_schedule():
    from porta_like.conversion import generators_of

    lengths, K = (2, 4, 3), 11
    m = operations.three_operations(*lengths, K)
    for j, length in enumerate(lengths, 1):
        variables = {name: m.component(f"{name}{j}") for name in ("delta", "b", "c")}
        operation.add_to(m, variables=variables, p=length, K=K)
    two_operations.add_to(m, p1=2, p2=4, K=K)
    two_operations.add_to(m, variables={"delta1": m.delta2, "delta2": m.delta3}, p1=4, p2=3, K=K)
    formulation = formulation_of(m)
    columns = [at for at, variable in enumerate(formulation.variables) if variable.name[0] == "b"]
    starts = [
        tuple(point[at] for at in columns) for point in generators_of(relaxation_of(formulation)).points
    ]
    every = product(range(1, K + 1), repeat=3)
    assert sorted(starts) == [(a, b, c) for a, b, c in every if a + 2 <= b and b + 4 <= c and c + 2 <= K]


@pytest.mark.parametrize(("p", "K"), [(1, 5), (2, 9), (3, 8), (4, 11), (6, 12)])
def test_the_status_rows_admit_exactly_the_uninterrupted_runs(p, K):
    rows = operation.rows(families=["residues", "contiguity"], p=p, K=K)
    points = (
        {("delta", (slot,)): 1 for slot, on in enumerate(bits, 1) if on} for bits in product((0, 1), repeat=K)
    )
    admitted = [sorted(point) for point in points if holds(rows, point)]
    assert sorted(admitted) == [sorted(running("delta", start, p)) for start in range(1, K - p + 2)]


def test_ends_and_tardiness_for_every_start_and_due_date():
    for p, K in product((1, 2, 5, 12, 17), (17, 60)):
        ends = operation.rows(p=p, K=K)
        late = {d: tardiness.rows(p=p, K=K, d=d) for d in (-500, -9, -1, 0, 1, 4, 16, 17, 59, 61, 400)}
        for start in range(1, K - p + 2):
            point = running("delta", start, p) | {("b", ()): start, ("c", ()): start + p - 1}
            assert holds(ends, point)
            assert not holds(ends, point | {("b", ()): start + 1})
            assert not holds(ends, point | {("c", ()): start + p})
            for d, rows in late.items():
                assert holds(rows, point | {("T", ()): max(0, start + p - 1 - d)})
                assert not holds(rows, point | {("T", ()): max(0, start + p - 1 - d) + 1})


def test_the_rows_are_those_that_were_released():
    """A fit may print an equivalent form, but programs rely on which entries a row names."""
    from tighten.generated import operation, start_precedence, two_operations

    assert (
        "b + sum(floor((K - i) / p) * delta[i] for i = 1 .. K - p) == K - p + 1"
        in operation.beginning.__doc__
    )
    assert "c + sum(floor((K - i) / p) * delta[i] for i = 1 .. K - p) == K" in operation.completion.__doc__
    assert (
        "sum(delta1[i] for i = t .. K step p1) <= sum(delta2[i] for i = p2 + t"
        in two_operations.precedence.__doc__
    )
    assert (
        "sum(first[i] for i = t .. K - p) <= sum(second[i] for i = p + t"
        in start_precedence.precedence.__doc__
    )
    assert list(start_precedence.rows(K=1, p=1, q=0))


def test_the_fitted_families_are_the_papers_modulo_its_equations():
    p, K, k, i = symbols("p K k i")
    delta = Var("delta")
    papers = [
        Family.of("20", total(delta[i], (i, k, K, p)) == 1, [(k, 1, p)]),
        Family.of("28", total(delta[i], (i, k + 1, K, p)) <= total(delta[i], (i, k, K, p)), [(k, p, K)]),
        Family.of("36", Var("b") == K - p + 1 - total(floor((K - i) / p) * delta[i], (i, 1, K))),
    ]
    assert tighten.check(papers, "operation", p="2..5", K="9,16").gives_hull
    assert tighten.check("residues,contiguity,beginning", "operation", p="2..5", K="9,16").gives_hull
    (row,) = tardiness.rows(p=3, K=8, d=2)
    sign = -row.terms["T", ()]
    assert [sign * row.terms.get(("delta", (slot,)), 0) for slot in range(1, 9)] == [0, 0, 1, 1, 1, 2, 2, 2]


def test_start_precedence_is_the_disaggregated_row_of_thornblad():
    """(1e): the second has started by u only if the first had by u - p. Rows compare by slack."""
    K, p, q = 13, 3, 2
    starts = [(a, b) for a in range(K) for b in range(a + p, K - q + 1)]
    papers = {tuple((a <= u - p) - (b <= u) for a, b in starts) for u in range(K + 1)}
    ours = {
        tuple(
            row.rhs - row.terms.get(("first", (a,)), 0) - row.terms.get(("second", (b,)), 0)
            for a, b in starts
        )
        for row in start_precedence.rows(families=["precedence"], K=K, p=p, q=q)
    }
    assert ours == papers


def test_a_switch_lets_one_operations_rows_serve_each_machine_type():
    m = operations.two_machine_types(2, 3, 7)
    before = tighten.hull(m)
    for delta, x, p in ((m.delta1, m.x1, 2), (m.delta2, m.x2, 3)):
        added = operation.add_to(m, variables={"delta": delta}, families=["residues"], switch=x, p=p, K=7)
        assert added == {"residues": p}
    assert len(before.vertices) == 6 + 5
    assert tighten.hull(m).vertices == before.vertices


def test_outside_its_guard_a_family_adds_nothing():
    assert operation.add_to(operations.operation(1, 4), p=0, K=4) == {}


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"p": 3, "K": 7}, ValueError, r"delta\[8\] should not exist"),
        ({"p": 3, "K": 9}, ValueError, r"need delta\[9\]"),
        ({"p": 3}, TypeError, "the parameters are"),
        ({"p": 2.5, "K": 8}, TypeError, "must be an integer"),
        ({"p": 3, "K": 8, "families": ["residue"]}, ValueError, "no family"),
        ({"p": 3, "K": 8, "variables": {"delt": None}}, ValueError, "no variable 'delt'"),
    ],
)
def test_a_wrong_call_leaves_the_model_as_it_was(arguments, error, cause):
    m = operations.operation(3, 8)
    before = formulation_of(m)
    with pytest.raises(error, match=cause):
        operation.add_to(m, **arguments)
    assert formulation_of(m) == before


def test_a_mapped_variable_that_is_too_long_is_refused():
    m = operations.two_operations(2, 2, 8)
    with pytest.raises(ValueError, match=r"delta\[6\] should not exist"):
        operation.add_to(m, variables={"delta": m.delta1}, families="residues", p=2, K=5)


def test_constants_in_place_of_variables_can_make_a_model_infeasible():
    m = pyo.ConcreteModel()
    m.unused = pyo.Var(domain=pyo.Binary)
    operation.add_to(m, variables={"delta": lambda slot: int(slot <= 2)}, families="residues", p=2, K=4)
    assert tighten.hull(m).dimension == 1
    operation.add_to(m, variables={"delta": lambda slot: 1}, families="residues", p=2, K=4)
    assert tighten.hull(m).dimension == -1


def test_a_module_needs_the_standard_library_alone(tmp_path):
    tighten.rewrite("operation", out=tmp_path / "operation.py")
    code = "import operation; print(len(operation.rows(p=3, K=8, families=['residues'])))"
    found = subprocess.run([sys.executable, "-S", "-B", "-c", code], cwd=tmp_path, capture_output=True)
    assert found.stdout.strip() == b"3"


def test_stored_modules_of_each_format_are_still_checked(root, tmp_path):
    for version, model, case in (
        (1, "steps", {"K": 12}),
        (2, root / "examples/models/containers.py", {"payload": 21.7, "tonnes": 1000.25}),
    ):
        file = tmp_path / f"module_{version}.py"
        file.write_text((root / f"tests/generated/formats/module_{version}.txt").read_text())
        assert f"FORMAT = {version}" in file.read_text()
        assert tighten.check(file, model, case).gives_hull


def test_a_stored_module_and_report_over_subsets_are_still_checked(root, tmp_path):
    module = tmp_path / "module.py"
    module.write_text((root / "tests/generated/formats/module_2_subsets.txt").read_text())
    for stored in (module, root / "tests/generated/formats/report_2_subsets.json"):
        found = tighten.check(stored, root / "examples/models/lots.py", {"T": 5, "demand": [4, 0, 9, 2, 6]})
        assert found.valid
        assert found.gives_hull
