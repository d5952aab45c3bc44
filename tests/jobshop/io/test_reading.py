import json
from dataclasses import replace

import pytest
from jobshop.brute_force import tiny_shop

from tighten import InputError
from tighten.jobshop import Job, Shop, read_shop

TWO_JOBS = Shop({"M1": 1, "M2": 1}, [Job("J1", [{"M1": 3}, {"M2": 4}]), Job("J2", [{"M2": 5}, {"M1": 6}])])
LAYOUTS = {
    "orlib": "instance two\n# a comment\n2 2\n1 3 2 4\n2 5 1 6\n",
    "taillard": "Nb of jobs, Nb of Machines\n2 2 8406 3981 9 9\nTimes\n3 4\n5 6\nMachines\n1 2\n2 1\n",
    "fjs": "2\t2\t1,0\n2 1 1 3 1 2 4\n\n2 1 2 5 1 1 6\n",
}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "shop").write_bytes(text.encode(encoding))
        return read_shop(tmp_path / "shop", **options)

    return read


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_each_layout_is_told_by_its_content(read, name, encoding):
    text = LAYOUTS[name].replace("\n", "\r\n")
    assert read(text, encoding) == read(text, format=name) == TWO_JOBS


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_file_cut_anywhere_is_refused(read, name):
    text = LAYOUTS[name].rstrip()
    for length in range(len(text)):
        with pytest.raises(InputError):
            read(text[:length])


def test_machines_may_count_from_zero(read):
    assert read("1 2\n1 2 0 3 1 4\n").jobs[0].operations == ({"M0": 3, "M1": 4},)


def test_the_jobs_of_a_graph_are_its_components(read):
    shop = read("4 2 2\n0 3\n2 3\n1 0 5\n1 1 6\n2 0 7 1 8\n1 1 9\n")
    assert shop.jobs == (
        Job("J1", [{"M0": 5}, {"M0": 7, "M1": 8}, {"M1": 9}], precedences=[(0, 2), (1, 2)]),
        Job("J2", [{"M1": 6}]),
    )


def test_numbers_that_fit_two_layouts_ask_for_the_format(read):
    text = "1 3\n1 2 1 3 2 4\n"
    with pytest.raises(InputError, match="orlib and fjs; choose one with --format"):
        read(text)
    assert len(read(text, format="orlib").operations) == 3


JOB = {"name": "P", "operations": [{"A": 1}]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("hello\n", "not a shop"),
        ("2 2\n0 3 1 4\n1 5 2 6\n", "line 3: unknown machine 2"),
        ("2 2\n0 3 1 -4\n1 5 0 6\n", "line 2: the time on machine 1 must be at least 0, not -4"),
        ("3 2\n0 3 1 4\n1 5 0 6\n", "line 4: job 3 of 3 is missing; the file may be cut off"),
        ("1 2\n0 3 1 4\n1 5 0 6\n", "line 3: more data than the header announces"),
        ("2 2 1\n0 1\n1 0\n1 0 5\n1 0 5\n", "line 3: the precedences form a cycle"),
        ('{"machines": {"A": 1},\n "jobs": [{"name": "P", "oper', "line 2, column 25: .* cut off"),
        ('{"machines": {"A": 1, "A": 2}, "jobs": []}', "the key 'A' comes twice"),
        ("[" * 100_000, "nested too deeply"),
        (json.dumps({"version": 3, "machines": {"A": 1}, "jobs": [JOB]}), "format version is 3"),
        (
            json.dumps({"machines": {"A": 1}, "jobs": [{**JOB, "deadline": 3}]}),
            "job 'P': unknown key 'deadline'",
        ),
        (json.dumps({"machines": {"A": 1}, "jobs": [JOB, 7]}), "job number 2 must be an object"),
        (json.dumps({"jobs": [JOB]}), "has no 'machines'"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_named_with_the_file_and_the_place(read, text, message):
    with pytest.raises(InputError, match=f"shop[,:] .*{message}"):
        read(text)


@pytest.mark.parametrize("seed", range(8))
def test_json_keeps_every_feature(seed, tmp_path):
    shop = tiny_shop(seed, resource=seed % 2)
    shop = replace(shop, jobs=[replace(job, name=f'"{job.name}\u00e9') for job in shop.jobs])
    shop.write(tmp_path / "shop.json")
    assert read_shop(tmp_path / "shop.json") == shop
    assert json.loads((tmp_path / "shop.json").read_text("utf-8"))["version"] == 1


def test_every_public_instance_is_read(shared):
    folders = [shared / "data" / name for name in ("dag", "fjsp", "jsp", "shops", "twt")]
    paths = [
        path for folder in folders for path in folder.rglob("*") if path.suffix in (".txt", ".fjs", ".json")
    ]
    assert sum(bool(read_shop(path).jobs) for path in paths) > 90


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("jsp/ta01.txt", "jsp/taillard_layout/ta01.txt"),
        ("fjsp/Mk01.fjs", "fjsp/dialects/Mk01.zero_based.txt"),
        ("fjsp/Mk06.fjs", "fjsp/dialects/Mk06.ten_machines.fjs"),
        ("fjsp/SFJS01.fjs", "fjsp/dialects/SFJS01.scheduleopt_fajsp.txt"),
        ("fjsp/SFJS01.fjs", "fjsp/dialects/SFJS01.schedulinglab.json"),
    ],
)
def test_dialects_of_one_instance_agree(shared, one, other):
    def numbered(path):
        shop = read_shop(shared / "data" / path)
        numbers = {name: number for number, name in enumerate(shop.machines)}
        return [
            (op.job, op.predecessors, {numbers[m]: p for m, p in op.times.items()}) for op in shop.operations
        ]

    assert numbered(one) == numbered(other)


@pytest.mark.parametrize("text", ["2 2\n1 3 2 4 1 1\n2 5", "2 2\n1 3 2 4 1 1 -1 -1\n2 5 -1 -1\n"])
def test_jobs_of_unequal_length_are_read_with_a_warning(read, text):
    with pytest.warns(UserWarning, match="unequal length: line 2"):
        assert [len(job.operations) for job in read(text).jobs] == [3, 1]


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_takes_a_time_of_zero(read, name):
    assert read(LAYOUTS[name].replace(" 4", " 0")).jobs[0].operations == ({"M1": 3}, {"M2": 0})


def test_json_after_a_comment_is_refused_as_json(read):
    with pytest.raises(InputError, match="line 1, column 1: not valid JSON"):
        read('// week 12\n{"machines": {"A": 1}, "jobs": []}')
