import shutil
import subprocess
from fractions import Fraction

import pytest

import porta_like
from porta_like import HRepresentation, InputError, VRepresentation
from porta_like.cli import main
from porta_like.conversion import facets_of, generators_of
from porta_like.formats import FORMATS, read_document

IEQ = """DIM = 3
COMMENT
a title, which runs to the
end
LOWER_BOUNDS
0 0 -1
ELIMINATION_ORDER
2 0 1

INEQUALITIES_SECTION
(  1) x1 + x2 - 2 <= x3  # both sides
( 1) -4/15x2 - 0.1x3 => -1
x1 + x1 == 5/ 3
END
anything
"""
INE = """a title
* a comment
H-representation
linearity 1 3
begin
3 4 real
 2 -1 -1 1
 1 0 -4/15
    -0.1
 5/3 -2 0 0
end
minimize
0 1 1 1
"""
SYSTEM = HRepresentation(3, [(1, 1, -1, 2), (0, 8, 3, 30)], [(6, 0, 0, 5)])
POI = "DIM = 2\nCONE_SECTION\n0 2/3\nCONV_SECTION\n(1) 5/ 3 1\n0.25 -2\nEND\n"
HEADING = "V-representation\nbegin\n***** 3 rational\n"
EXT = f"{HEADING}1 5/3 1\n{HEADING}4 1 -8\n0 0 2\nend\n"
GENERATORS = VRepresentation(2, [(Fraction(5, 3), 1), (Fraction(1, 4), -2)], [(0, 1)])
SAMPLES = {".ieq": (IEQ, SYSTEM), ".ine": (INE, SYSTEM), ".poi": (POI, GENERATORS), ".ext": (EXT, GENERATORS)}
SAVED = {
    "plain": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows": lambda text: text.replace("\n", "\r\n").encode(),
    "lower case": lambda text: text.replace("\nend\nLOWER", "\nLOWER").lower().encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "typeset": lambda text: (
        text.replace(" ", "\xa0").replace("-2", "\u22122").replace("<=", "\u2264").encode()
    ),
    "comment lines": lambda text: text.replace("\n", "\n# caf\xe9\n").encode("cp1252"),
}


def read(tmp_path, suffix, text):
    path = tmp_path / f"f{suffix}"
    path.write_text(text)
    return read_document(path)


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("suffix", SAMPLES)
def test_files_as_people_save_them(tmp_path, suffix, way):
    text, expected = SAMPLES[suffix]
    path = tmp_path / f"F{suffix.upper()}"
    path.write_bytes(SAVED[way](text))
    assert porta_like.read(path) == expected


def test_side_notes_are_kept_apart_from_the_rows(tmp_path):
    document = read(tmp_path, ".ieq", IEQ)
    assert (document.lower, document.upper, document.elimination) == ((0, 0, -1), None, (2, 0))
    assert document.equation_places == {2}


def test_a_cone_has_the_origin_and_no_generator_is_the_empty_set(tmp_path):
    assert read(tmp_path, ".poi", "DIM=1\nCONE_SECTION\n1\nEND").polyhedron.points == ((0,),)
    assert read(tmp_path, ".ext", "begin\n1 2 integer\n0 1\nend").polyhedron.points == ((0,),)
    assert read(tmp_path, ".poi", "DIM=1\nCONV_SECTION\nEND").polyhedron.points == ()


def test_options_that_change_the_polyhedron(tmp_path):
    system = read(tmp_path, ".ine", "nonnegative\nbegin\n1 3 integer\n1 -1 -1\nend\n").polyhedron
    assert generators_of(system).points == ((0, 0), (0, 1), (1, 0))
    affine = read(
        tmp_path, ".ext", "begin\n3 3 integer\n1 0 1\n1 1 1\n1 0 2\nend\nlinearity 2\n1 2\n"
    ).polyhedron
    assert facets_of(affine) == HRepresentation(2, [(0, -1, -1)])


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        (".ieq", "", "is empty"),
        (".ieq", "\nDIM = 99999999999999999999999\n", "line 2: .* past the limit of 100,000"),
        (".ieq", "DIM = 0\nEND", "at least 1"),
        (".ieq", "DIM = 2\nx1 <= 1\nEND", "line 2: expected one of"),
        (".ieq", "DIM = 2\nINEQUALITIES_SECTION\nx1 <= 1\n", "END is missing"),
        (".ieq", "DIM = 2\nINEQUALITIES_SECTION\n\nx3 <= 1\nEND", "line 4: x3 is not among"),
        (".ieq", "DIM = 2\nINEQUALITIES_SECTION\nx1 < 1\nEND", "line 3: expected one of <="),
        (".ieq", "DIM = 2\nINEQUALITIES_SECTION\n0 <= x1 <= 1\nEND", "line 3"),
        (".ieq", "DIM = 2\nINEQUALITIES_SECTION\nx1 x2 <= 1\nEND", "line 3: expected a term"),
        (".ieq", "DIM = 2\nINEQUALITIES_SECTION\nx1 <= 1,5\nEND", "line 3: expected a term"),
        (".ieq", "DIM = 2\nINEQUALITIES_SECTION\nx1 <= 1 000\nEND", "line 3: .* digits"),
        (".ieq", "DIM = 2\nINEQUALITIES_SECTION\nx1 <=\nEND", "line 3: one side"),
        (".ieq", "DIM = 2\nELIMINATION_ORDER\n1 3\nEND", "line 3: the non-zero"),
        (".ieq", "DIM = 2\nCONV_SECTION\nEND", "does not belong"),
        (".poi", "DIM = 2\nCONV_SECTION\n1 2 3\nEND", "line 3: expected 2 numbers, found 3"),
        (".poi", "DIM = 1\nCONV_SECTION\n1/0\nEND", "line 3: .* divides by zero"),
        (".ine", "begin\n99999999999 3 integer\nend", "line 2: .* past the limit of 10,000,000"),
        (".ine", "begin\n1 99999999999 integer\nend", "line 2: .* past the limit"),
        (".ine", "begin\n9000000 90000 integer\nend", "line 2: .* past the limit of 100,000,000"),
        (".ine", "begin\n2 2 integer\n1 1\nend", "line 4: expected 2 rows"),
        (".ine", "begin\n2 3 integer\n1 1\n1 1 1\nend", "line 3: expected 2 rows of 3"),
        (".ine", "begin\n1 2 integer\n1 1\n", "'end' is missing"),
        (".ine", "linearity 1 2\nbegin\n1 2 integer\n1 1\nend", "line 1: linearity names row 2 of 1"),
        (".ine", "linearity 2 1\nbegin\n1 2 integer\n1 1\nend", "announces 2"),
        (".ext", "begin\n1 2 integer\n-1 1\nend", "line 3: a generator begins"),
        (".txt", "", "must end in"),
    ],
)
def test_bad_files_are_refused_with_place_and_cause(tmp_path, suffix, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, suffix, text)


WRITTEN = [
    SYSTEM,
    HRepresentation(2),
    HRepresentation(2, [(0, 0, -1)]),
    HRepresentation(2, [(10**5000, 1, 1), (0, 0, 1)]),
    VRepresentation(2),
    VRepresentation(3, [(Fraction(-1, 3), 2, 0)], [(0, 1, 0)], [(0, 0, 1)]),
]


@pytest.mark.parametrize("position", range(len(WRITTEN)))
@pytest.mark.parametrize("suffixes", [(".ieq", ".poi"), (".ine", ".ext")])
def test_what_is_written_reads_back_as_the_same_set(tmp_path, position, suffixes):
    polyhedron = WRITTEN[position]
    is_rows = isinstance(polyhedron, HRepresentation)
    path = tmp_path / f"f{suffixes[not is_rows]}"
    porta_like.write(path, polyhedron)
    dual = generators_of if is_rows else facets_of
    assert dual(porta_like.read(path)) == dual(polyhedron)
    with pytest.raises(InputError, match="other representation"):
        porta_like.write(tmp_path / f"f{suffixes[is_rows]}", polyhedron)


@pytest.mark.skipif(not shutil.which("scdd_gmp"), reason="cddlib's programs are not installed")
def test_cddlib_reads_what_we_write(tmp_path):
    porta_like.write(tmp_path / "f.ine", SYSTEM)
    subprocess.run(["scdd_gmp", "f.ine"], cwd=tmp_path, capture_output=True, check=True)
    (answer,) = tmp_path.glob("*.ext")
    assert facets_of(porta_like.read(answer)) == facets_of(generators_of(SYSTEM))


def test_every_public_file_is_read_but_the_malformed_one(shared):
    paths = [
        p for part in ("porta", "cdd") for p in (shared / "data" / part).rglob("*") if p.suffix in FORMATS
    ]
    assert len(paths) > 50
    for path in paths:
        if path.parent.name == "malformed":
            with pytest.raises(InputError, match=r"line 12: .*xs6"):
                porta_like.read(path)
        else:
            assert porta_like.read(path).columns > 0


@pytest.mark.parametrize("name", ["bv7.ine", "cp6.ine", "mit.ine", "c30-15.ext"])
def test_both_readers_agree_on_the_same_benchmark(shared, name):
    (translated,) = (shared / "data/porta/lrs_benchmarks").glob(f"{name}.*")
    assert porta_like.read(translated) == porta_like.read(shared / "data/cdd/lrs" / name)


@pytest.mark.parametrize(
    ("name", "text", "note"),
    [
        ("f.poi", "DIM = 2\nCONV_SECTION\n0 0\nEND\nCONE_SECTION\n0 1\nEND\n", "line 5: 'CONE_SECTION'"),
        ("f.ieq", "DIM = 1\nINEQUALITIES_SECTION\nx1 <= 1\nEND\nx1 >= 0\n", "line 5: 'x1 >= 0'"),
        ("f.ieq", "DIM = 1\nINEQUALITIES_SECTION\n0.333333333x1 <= 1\nEND\n", "rounding of 1/3"),
        ("f.ine", "begin\n1 2 real\n6.666666667E-01 1\nend\n", "rounding of 2/3"),
        ("f.ine", "begin\n1 2 integer\n0 1\nend\nmaximize 0 1\n", "line 5: 'maximize 0 1'"),
        ("f.ext", "begin\n1 2 integer\n1 1\nend\nbegin\n1 2 integer\n1 2\nend\n", "second matrix"),
    ],
)
def test_what_is_ignored_or_looks_rounded_is_named(tmp_path, capsys, name, text, note):
    (tmp_path / name).write_text(text)
    with pytest.warns(UserWarning, match=note):
        porta_like.read(tmp_path / name)
    assert main(["traf", str(tmp_path / name)]) == 0
    assert note in capsys.readouterr().err
