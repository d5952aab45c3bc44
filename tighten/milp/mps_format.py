"""The MPS format, free or in fixed columns, with the sections that CPLEX and Gurobi add."""

import math
import re
from collections.abc import Callable, Iterator

from porta_like.errors import InputError
from porta_like.rationals import Number, excerpt
from tighten.milp.draft import Column, Constraint, Draft, End, OrderedSet

_LINE = re.compile(r"^[^\S\n]*+(?!\$\s)[^\s*][^\n]*", re.MULTILINE)
_PULP_SENSE = re.compile(r"^\*SENSE:(Max)", re.MULTILINE | re.IGNORECASE)
_FORTRAN_EXPONENT = re.compile(r"(?<=[0-9.])[dD](?=[+-]?[0-9]+$)")
_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_GAPS = (0, 3, 12, 13, 22, 23, 36, 37, 38, 47, 48)

_NON_LINEAR_OBJECTIVES = {"QUADOBJ": "quadratic", "QMATRIX": "quadratic", "PWLOBJ": "piecewise linear"}
_NON_LINEAR_ROWS = ("QCMATRIX", "QSECTION", "CSECTION", "GENCONS", "SCENARIOS")
_WITH_ARGUMENT = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "LAZYCONS", *_NON_LINEAR_ROWS)
_WITH_VALUE = ("UP", "LO", "FX", "LI", "UI", "SC", "SI")
_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")


def read_mps(draft: Draft) -> None:
    _Parser(draft, _has_names_with_spaces(draft.text)).read()


def _has_names_with_spaces(text: str) -> bool:
    """Whether all data lines keep to the fixed columns, and some name there has a space inside."""
    spaced = False
    for match in _LINE.finditer(text):
        line = match[0].partition(" $")[0]
        if line[:1].isspace() and "'MARKER'" not in line and len(line.split()) > 1:
            fields = [line[start:end].strip() for start, end in _FIELDS]
            # Unless it names a row or a bound, a line has a number in its fourth field.
            loose = " " in fields[3] + fields[5] or not (fields[0] or fields[3])
            if loose or any(line[gap : gap + 1].strip() for gap in _GAPS):
                return False
            spaced = spaced or any(" " in field for field in fields)
    return spaced


class _Parser:
    def __init__(self, draft: Draft, fixed: bool) -> None:
        self.draft = draft
        self._fixed = fixed
        self._rows: dict[str, Constraint] = {}
        self._senses: dict[str, str] = {}
        self._objective = ""
        self._sense_given = False
        self._marked = False
        self._values: dict[str, dict[str, End]] = {"RHS": {}, "RANGES": {}}
        self._vectors: dict[str, str] = {}
        self._bounded: set[str] = set()
        self._section = ""

    def read(self) -> None:
        readers: dict[str, Callable[[list[str]], None]] = {
            **dict.fromkeys(("OBJSENSE", "OBJSENS"), self._sense),
            "OBJNAME": self._objective_name,
            **dict.fromkeys(("ROWS", "LAZYCONS", "USERCUTS"), self._row),
            "COLUMNS": self._entries,
            **dict.fromkeys(("RHS", "RANGES"), self._right_side),
            "BOUNDS": self._bound,
            "SOS": self._ordered_set,
            "INDICATORS": self._indicator,
            **dict.fromkeys((*_NON_LINEAR_OBJECTIVES, *_NON_LINEAR_ROWS), self._non_linear),
        }
        lines = _LINE.finditer(self.draft.text)
        for match in lines:
            self.draft.position = match.start()
            line = match[0]
            words = line.split()
            keyword, indented = words[0].upper(), line[0].isspace()
            with_argument = keyword in _WITH_ARGUMENT and (not indented or not self._rows)
            if keyword == "ENDATA" and len(words) == 1:
                break
            if with_argument or (keyword in readers and (len(words) == 1 or words[1].startswith("$"))):
                self._section = (
                    "QUADOBJ" if [keyword, *words[1:]] == ["QSECTION", self._objective] else keyword
                )
                if keyword.startswith("OBJ") and words[1:]:
                    readers[keyword](words[1:])
            elif self._section in readers:
                if len(words) == 1 and not indented and not self._section.startswith("OBJ"):
                    raise InputError(f"unknown section {excerpt(words[0])}")
                if self._fixed and len(words) > 1 and "'MARKER'" not in line:
                    words = [word for start, end in _FIELDS if (word := line[start:end].strip())]
                readers[self._section](words)
            else:
                raise InputError(f"expected a section such as NAME or ROWS, not {excerpt(line.strip())}")
        else:
            raise InputError("ENDATA is missing, so the file may be cut short")
        if rest := next(lines, None):
            self.draft.position = rest.start()
            self.draft.note("end", f"{excerpt(rest[0].strip())} and all else after ENDATA is ignored")
        self._finish()

    def _sense(self, words: list[str]) -> None:
        if not re.fullmatch("(MAX|MIN)(IMI[SZ]E)?", words[0].upper()):
            raise InputError(f"expected MAX or MIN, not {excerpt(words[0])}")
        self.draft.maximize, self._sense_given = words[0].upper().startswith("MAX"), True

    def _objective_name(self, words: list[str]) -> None:
        self._objective = words[0]

    def _non_linear(self, words: list[str]) -> None:
        if self._section in _NON_LINEAR_ROWS:
            raise InputError(f"the section {self._section} holds what is not a linear constraint")
        self.draft.drop_objective(_NON_LINEAR_OBJECTIVES[self._section])

    def _row(self, words: list[str]) -> None:
        sense = words[0].upper()
        # Gurobi gives each of several objectives a priority, a weight and two tolerances.
        extra = words[2:] and not words[2].startswith("$") and not (sense == "N" and len(words) == 6)
        if sense not in ("N", "L", "G", "E") or len(words) < 2 or extra:
            raise InputError(f"expected N, L, G or E and a row's name, not {excerpt(' '.join(words))}")
        name = words[1]
        if name in self._rows:
            raise InputError(f"a second row is named {excerpt(name)}")
        self._rows[name] = Constraint(name)
        if sense == "N":
            self._objective = self._objective or name
            if name != self._objective:
                self.draft.note("free", f"the row {name} is of type N and not the objective; it is left out")
        elif self._section == "USERCUTS":
            self.draft.note("cut", f"the user cut {name} is left out, since it is no part of the model")
        else:
            self._senses[name] = sense
            self.draft.add(self._rows[name])

    def _pairs(self, words: list[str]) -> Iterator[tuple[Constraint, str]]:
        """Rows and their numbers, up to a comment."""
        for k in range(0, len(words), 2):
            if words[k] not in self._rows:
                if words[k].startswith("$"):
                    return
                raise InputError(f"there is no row {excerpt(words[k])}")
            if k + 1 == len(words):
                raise InputError(f"the row {words[k]} has no number after it")
            yield self._rows[words[k]], _FORTRAN_EXPONENT.sub("e", words[k + 1])

    def _entries(self, words: list[str]) -> None:
        marker = [word.strip("'\"").upper() for word in words]
        if "MARKER" in marker[:-1] and (kind := marker[-1]).endswith(("ORG", "END")):
            if kind not in ("INTORG", "INTEND"):
                raise InputError(f"the marker {kind} is not read; use a section SOS")
            self._marked = kind == "INTORG"
            return
        if len(words) == 1:
            raise InputError(f"expected a row and a number after {excerpt(words[0])}")
        column = self.draft.column(words[0])
        column.integer = column.integer or self._marked
        for row, word in self._pairs(words[1:]):
            if column.number in row.terms:
                raise InputError(f"{words[0]} has a second entry in {row.name}, and solvers differ on that")
            row.terms[column.number] = self.draft.number(word)

    def _vector(self, name: str) -> None:
        if self._vectors.setdefault(self._section, name) != name:
            self.draft.note(
                self._section,
                f"{self._section} has a second vector, {name}; all are read, as in Gurobi and HiGHS, "
                "but CPLEX and SCIP take only the first",
            )

    def _right_side(self, words: list[str]) -> None:
        if words[0] not in self._rows or (len(words) > 2 and words[1] in self._rows and _count(words) % 2):
            self._vector(words.pop(0))
        if not words:
            raise InputError("expected a row and a number")
        values = self._values[self._section]
        for row, word in self._pairs(words):
            value = self.draft.number(word) if row.name == self._objective else self.draft.end(word)
            if values.setdefault(row.name, value) != value:
                self.draft.note(
                    "again", f"{row.name} has a second entry in {self._section}; the first counts"
                )

    def _bound(self, words: list[str]) -> None:
        kind, *fields = words[: _count(words, least=3)]
        if (kind := kind.upper()) not in (*_WITH_VALUE, *_WITHOUT_VALUE):
            raise InputError(f"unknown type of bound {excerpt(kind)}")
        # The vector's name may be missing, and so may the value of SC.
        nameless = len(fields) == 2 and fields[1] not in self.draft.columns
        if len(fields) == 3 or (len(fields) == 2 and not (nameless and fields[0] in self.draft.columns)):
            self._vector(fields.pop(0))
        if not 1 <= len(fields) <= 2 or (len(fields) == 1 and kind in _WITH_VALUE and kind != "SC"):
            raise InputError(f"expected a bound such as 'UP BND x 4', not {excerpt(' '.join(words))}")
        name = fields[0]
        if name not in self.draft.columns:
            self.draft.note("unused", f"{name} is not in COLUMNS; it is kept, although Gurobi drops it")
        self._bounded.add(name)
        value = self.draft.end(_FORTRAN_EXPONENT.sub("e", fields[1])) if fields[1:] else math.inf
        self._apply(kind, name, self.draft.column(name), value)

    def _apply(self, kind: str, name: str, column: Column, value: End) -> None:
        column.integer = column.integer or kind in ("LI", "UI", "SI")
        column.binary = column.binary or kind == "BV"
        column.semicontinuous = column.semicontinuous or kind in ("SC", "SI")
        lower = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf}.get(kind)
        upper = math.inf if kind in ("FR", "PL") else None if kind in ("LO", "LI", "MI", "BV") else value
        for old, new in ((column.lower, lower), (column.upper, upper)):
            if new is not None and old not in (None, new):
                self.draft.note("twice", f"a bound of {name} is given twice; the later counts, as in SCIP")
        column.lower = column.lower if lower is None else lower
        column.upper = column.upper if upper is None else upper

    def _ordered_set(self, words: list[str]) -> None:
        sets = self.draft.sets
        if words[0].upper() in ("S1", "S2") and (words[0] not in self.draft.columns or not sets):
            names = [word for word in words[1:] if word != "SOS"] or [f"S{len(sets) + 1}"]
            sets.append(OrderedSet(names[0], int(words[0][1])))
            return
        if sets and words[0] == sets[-1].name and (len(words) == 3 or words[0] not in self.draft.columns):
            words = words[1:]
        words = words[0].rsplit(":", 1) if len(words) == 1 else words
        if not sets or len(words) != 2:
            raise InputError("expected S1 or S2, and then lines with a variable and its weight")
        sets[-1].weights.append((self.draft.number(words[1]), self._known(words[0])))

    def _indicator(self, words: list[str]) -> None:
        if len(words) != 4 or words[0].upper() != "IF" or words[3] not in ("0", "1"):
            raise InputError("expected IF, a row, a binary, and 0 or 1")
        for row, word in self._pairs(words[1::2]):
            row.unless.append((self._known(words[2]), word == "0"))

    def _known(self, name: str) -> int:
        if name not in self.draft.columns:
            raise InputError(f"there is no variable {excerpt(name)}")
        return self.draft.columns[name].number

    def _finish(self) -> None:
        draft = self.draft
        draft.position = None
        for name, sense in self._senses.items():
            row, rhs = self._rows[name], self._values["RHS"].get(name, 0)
            width = self._values["RANGES"].get(name, 0 if sense == "E" else math.inf)
            downwards = sense == "L" or (sense == "E" and width < 0)
            step = (min if downwards else max)(width, -width)
            other = step if isinstance(step, float) else rhs + step
            row.lower, row.upper = (other, rhs) if downwards else (rhs, other)
        if self._objective:
            if self._objective not in self._rows:
                raise InputError(f"OBJNAME names {excerpt(self._objective)}, which is no row")
            offset: Number = self._values["RHS"].get(self._objective, 0)  # type: ignore[assignment]
            draft.costs, draft.constant = self._rows[self._objective].terms, -offset
            draft.objective_name = self._objective
        if not self._sense_given and _PULP_SENSE.search(draft.text):
            draft.maximize = True
            draft.note(
                "sense", "the objective is maximised, as PuLP's comment *SENSE says; solvers skip that"
            )
        for name, column in draft.columns.items():
            if column.integer and name not in self._bounded:
                column.upper = 1
                draft.note("marked", f"the integer {name} has no bounds, so it is binary, as in most solvers")
            elif column.lower is None and column.upper is not None and column.upper < 0 and not column.binary:
                column.lower = -math.inf
                draft.note(
                    "negative",
                    f"{name} has a negative upper bound and no lower one, so it is unbounded below, "
                    "as in Gurobi and CPLEX; SCIP and HiGHS keep 0",
                )


def _count(words: list[str], least: int = 2) -> int:
    """How many words stand before a comment, which cannot begin among the first few."""
    return next((k for k in range(least, len(words)) if words[k].startswith("$")), len(words))
