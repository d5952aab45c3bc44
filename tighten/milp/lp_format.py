"""The LP format of CPLEX, with what Gurobi, HiGHS, SCIP, Pyomo, PuLP and JuMP add to it."""

import math
import re
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from porta_like.errors import InputError
from porta_like.rationals import Number, excerpt
from tighten.milp.draft import Constraint, Draft, End, OrderedSet

_HEADINGS = {
    "minimum": r"min(?:imi[sz]e|imum)?",
    "maximum": r"max(?:imi[sz]e|imum)?",
    "rows": r"subject[ \t]+to|such[ \t]+that|s\.t\.|st\.?|lazy[ \t]+constraints(?:[ \t]+-?[0-9][ \t]*$)?",
    "cuts": r"user[ \t]+cuts",
    "other": r"gen(?:eral)?[ \t]*cons(?:traints?|trs?)?|g\.c\.|pwl|scenario",
    "piecewise": r"pwlobj",
    "bounds": r"bounds?",
    "integers": r"gen(?:erals?)?|int(?:egers?)?",
    "binaries": r"bin(?:ary|aries)?",
    "semicontinuous": r"semi-continuous|semis?",
    "sets": r"sos",
    "end": r"end",
}
_HEADING = re.compile(
    f"(?:{'|'.join(f'(?P<{kind}>{words})' for kind, words in _HEADINGS.items())})(?![^\\s\\\\+-])",
    re.IGNORECASE | re.MULTILINE,
)
_TOKEN = r"""(?:\s++|\\[^\n]*+)*+(?:
    (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?![0-9.,/]))
  | (?P<arrow><?--?>) | (?P<relation><=|=<|>=|=>|==|[<>=]) | (?P<sign>[+-]) | (?P<colon>:)
  | (?P<name>[^\s\\0-9.,/*^<>=:\[\]+-]{rest}) | (?P<symbol>[\[\]*^/]) | (?P<stray>\S+) | (?P<nothing>\Z))"""
_NAME = r"(?:\[[^\s\[\]]*\]|\([^\s()]*\)|[^\s\\*^<>=:\[\]+-])*+"
_TOKENS = re.compile(_TOKEN.format(rest=_NAME), re.VERBOSE)
# Gurobi sets its operators apart, and so takes a-b for one name.
_GUROBI_TOKENS = re.compile(_TOKEN.format(rest=r"(?:[^\s:]|:(?=[^\s:]*[\])]))*+"), re.VERBOSE)
_GUROBI_COMMENT = "LP format - for model browsing"


class _Token(NamedTuple):
    """``indent`` is ``None`` unless it is the first on its line."""

    kind: str
    text: str
    start: int
    indent: int | None


def read_lp(draft: Draft) -> None:
    _Parser(draft).read()


class _Parser:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self._pattern = _GUROBI_TOKENS if _GUROBI_COMMENT in draft.text[:1000] else _TOKENS
        self._ahead: deque[_Token] = deque()
        self._scanned = 0
        self._first = self._peek()

    def read(self) -> None:
        statements: dict[str, Callable[[], object]] = {
            "minimum": self._objective,
            "maximum": self._objective,
            "rows": lambda: self.draft.add(self._constraint()),
            "cuts": self._cut,
            "piecewise": self._take,
            "bounds": self._bound,
            "integers": lambda: self._mark("integer"),
            "binaries": lambda: self._mark("binary"),
            "semicontinuous": lambda: self._mark("semicontinuous"),
            "sets": self._ordered_set,
        }
        if not self._heading():
            if self._first.text.lower() in ("min", "max", "/") and self._peek(1).text in (":", "*"):
                raise InputError("this looks like the format of lp_solve; write CPLEX's LP format or MPS")
            raise self._expected("Minimize or Maximize")
        objectives = 0
        while (section := self._enter()) != "end":
            if section in ("minimum", "maximum"):
                self.draft.maximize = section == "maximum"
                if (objectives := objectives + 1) > 1:
                    raise InputError("a second objective; is a variable named like this heading?")
            elif section == "piecewise":
                self.draft.drop_objective("piecewise linear")
            while not self._ends_section():
                if section == "other":
                    raise InputError("general constraints and scenarios are not read; write linear rows")
                statements[section]()
        if self._peek().kind != "nothing":
            self.draft.note("end", f"{excerpt(self._take().text)} and all else after End is ignored")

    def _peek(self, distance: int = 0) -> _Token:
        while len(self._ahead) <= distance:
            match = self._pattern.match(self.draft.text, self._scanned)
            assert match is not None and match.lastgroup is not None
            start = match.start(match.lastgroup)
            line = self.draft.text.rfind("\n", self._scanned, start)
            indent = start - line - 1 if line >= 0 or not self._scanned else None
            self._ahead.append(_Token(match.lastgroup, match[match.lastgroup], start, indent))
            self._scanned = match.end()
        return self._ahead[distance]

    def _take(self, kind: str = "", wanted: str = "") -> _Token:
        token = self._peek()
        if kind and token.kind != kind:
            raise self._expected(wanted)
        self.draft.position = token.start
        return self._ahead.popleft()

    def _expected(self, wanted: str) -> InputError:
        token = self._peek()
        if token.kind == "nothing":
            return InputError(f"expected {wanted}, but the file ends; it may be cut short")
        self.draft.position = token.start
        hint = "; a number has one decimal point, and no comma or slash" * (token.kind == "stray")
        return InputError(f"expected {wanted}, not {excerpt(token.text)}{hint}")

    def _heading(self) -> re.Match[str] | None:
        """The heading that comes next. Variables are called ``gen``, ``bin`` and ``end`` too."""
        token, first = self._peek(), self._first
        match = _HEADING.match(self.draft.text, token.start) if token.kind == "name" else None
        if not match or match.end() < token.start + len(token.text):
            return None
        if match[0] != token.text:
            return match
        following = self._peek(1)
        beside = following.kind if following.indent is None else ""
        if beside in ("colon", "relation") or (beside and following.text.lower() == "free"):
            return None
        alike = token.indent == first.indent and token.text.islower() == first.text.islower()
        if token is first or following.kind == "nothing" or (alike and not beside):
            return match
        return (
            None
            if token.text in self.draft.columns or (beside == "sign" and match.lastgroup != "rows")
            else match
        )

    def _ends_section(self) -> bool:
        return self._peek().kind == "nothing" or bool(self._heading())

    def _is_new_section(self) -> bool:
        """Where a variable could come too, a heading must begin its line."""
        return self._peek().indent is not None and self._ends_section()

    def _enter(self) -> str:
        if not (match := self._heading()):
            raise InputError("End is missing, so the file may be cut short")
        while self._peek().start < match.end():
            self._take()
        return str(match.lastgroup)

    def _is_label(self) -> bool:
        return self._peek(1).kind == "colon" and self._peek().kind in ("name", "number", "stray")

    def _label(self) -> str:
        """The name before a colon, which may begin with a digit."""
        token = self._peek()
        glued = token.kind == "number" and self._peek(1).start == token.start + len(token.text)
        if glued and self._peek(1).kind == "name" and self._peek(2).kind == "colon":
            return self._take().text + self._label()
        if not self._is_label():
            return ""
        return (self._take().text + self._take().text)[:-1]

    def _sign(self) -> int:
        sign = 1
        while self._peek().kind == "sign":
            sign *= -1 if self._take().text == "-" else 1
        return sign

    def _is_end(self) -> bool:
        """Whether a number and a relation come next."""
        k = int(self._peek().kind == "sign")
        return _is_number(self._peek(k)) and self._peek(k + 1).kind == "relation"

    def _end(self) -> End:
        sign = self._sign()
        if not _is_number(self._peek()):
            raise self._expected("a number")
        return sign * self.draft.end(self._take().text)

    def _variable(self) -> int:
        return self.draft.column(self._take("name", "a variable").text).number

    def _sum(self, objective: bool = False) -> tuple[dict[int, Number], Number]:
        """Coefficients by column, and the constant."""
        terms: dict[int, Number] = {}
        constant: Number = 0
        more = self._peek().kind != "relation" and not (objective and self._is_new_section())
        while more:
            factor: Number = self._sign()
            if self._peek().text == "[":
                self._quadratic(objective)
            elif self._peek().kind == "number":
                factor *= self.draft.number(self._take().text)
                if self._peek().text == "*":
                    self._take()
                elif self._peek().kind != "name" or (objective and self._is_new_section()):
                    constant += factor
                    more = self._peek().kind == "sign"
                    continue
                column = self._variable()
                terms[column] = terms.get(column, 0) + factor
            else:
                column = self._variable()
                terms[column] = terms.get(column, 0) + factor
            more = self._peek().kind == "sign"
        if self._peek().text in ("*", "^"):
            raise InputError("quadratic terms are not linear")
        return terms, constant

    def _quadratic(self, objective: bool) -> None:
        self._take()
        while self._peek().text != "]":
            if self._peek().kind in ("nothing", "relation"):
                raise self._expected("]")
            if not objective:
                raise InputError("quadratic constraints are not linear")
            self.draft.drop_objective("quadratic")
            if (token := self._take()).kind == "name":
                self.draft.column(token.text)
        self._take()
        if self._peek().text == "/":
            self._take()
            self._take("number", "2")

    def _objective(self) -> None:
        if self.draft.text.startswith("multi-objectives", self._peek().start):
            self.draft.drop_objective("one of several")
            while not self._ends_section():
                self._take()
            return
        self.draft.objective_name = self._label() or self.draft.objective_name
        self.draft.costs, self.draft.constant = self._sum(objective=True)
        if not self._ends_section():
            raise self._expected("a sign or Subject To")

    def _constraint(self) -> Constraint:
        constraint = Constraint(self._label() or f"R{len(self.draft.constraints) + 1}")
        self._relation(constraint)
        if self._peek().kind == "arrow":
            if self._take().text.startswith("<"):
                raise InputError("an equivalence <-> is not read; write two indicator rows")
            if list(constraint.terms.values()) != [1] or not constraint.lower == constraint.upper in (0, 1):
                raise InputError("an indicator is written as z = 0 or z = 1")
            (column,) = constraint.terms
            constraint = Constraint(constraint.name, unless=[(column, not constraint.lower)])
            self._relation(constraint)
        if self._peek().indent is None and not self._ends_section() and not self._is_label():
            self._refuse_more_terms()
        return constraint

    def _refuse_more_terms(self) -> None:
        """After a right-hand side, its line may hold another row, but not the rest of a sum."""
        distance = 0
        while (token := self._peek(distance)).indent is None and token.kind != "nothing":
            if token.kind == "relation" and distance:
                return
            distance += 1
        raise self._expected("the row to end after its right-hand side, which is one number")

    def _relation(self, constraint: Constraint) -> None:
        sides = []
        if self._is_end():
            sides.append((self._end(), _mirrored(self._take().text)))
        constraint.terms, constant = self._sum()
        if self._peek().kind == "relation" or not sides:
            relation = self._take("relation", "a sign, or one of <=, >= and =").text
            sides.append((self._end(), relation))
        if constant and constraint.terms:
            raise InputError(
                "a constant stands among the variables, and solvers differ on that; move it right"
            )
        lower, upper = _ends(sides)
        constraint.lower = -math.inf if lower is None else lower - constant
        constraint.upper = math.inf if upper is None else upper - constant

    def _cut(self) -> None:
        name = self._constraint().name
        self.draft.note("cut", f"the user cut {name} is left out, since it is no part of the model")

    def _bound(self) -> None:
        sides = [(self._end(), _mirrored(self._take().text))] if self._is_end() else []
        column = self.draft.column(self._take("name", "a bound on one variable").text)
        if not sides and self._peek().text.lower() == "free":
            self._take()
            column.lower, column.upper = -math.inf, math.inf
            return
        if self._peek().kind == "relation" or not sides:
            relation = self._take("relation", "free, or one of <=, >= and =").text
            sides.append((self._end(), relation))
        lower, upper = _ends(sides)
        for old, new in ((column.lower, lower), (column.upper, upper)):
            if new is not None and old not in (None, new, math.inf, -math.inf):
                self.draft.note("twice", "a bound is given twice, and the later one counts")
        column.lower = column.lower if lower is None else lower
        column.upper = column.upper if upper is None else upper

    def _mark(self, kind: str) -> None:
        name = self._take("name", "a variable").text
        if name not in self.draft.columns:
            self.draft.note("unused", f"{name} is in no row or bound; it is kept, although CPLEX drops it")
        setattr(self.draft.column(name), kind, True)

    def _ordered_set(self) -> None:
        name = "" if self._peek(2).kind == "colon" else self._label()
        if self._peek().text.upper() not in ("S1", "S2"):
            raise self._expected("S1:: or S2::")
        group = OrderedSet(name or f"S{len(self.draft.sets) + 1}", int(self._take().text[1]))
        for _ in range(2):
            self._take("colon", "::")
        while self._is_label() and self._peek(2).kind in ("number", "sign"):
            column = self._variable()
            self._take()
            group.weights.append(
                (self._sign() * self.draft.number(self._take("number", "a weight").text), column)
            )
        self.draft.sets.append(group)


def _is_number(token: _Token) -> bool:
    return token.kind == "number" or token.text.lower() in ("inf", "infinity")


def _mirrored(relation: str) -> str:
    return relation.translate(str.maketrans("<>", "><"))


def _ends(sides: list[tuple[End, str]]) -> tuple[End | None, End | None]:
    """The lower and upper end, from the numbers that something is related to."""
    lower = [end for end, relation in sides if "<" not in relation]
    upper = [end for end, relation in sides if ">" not in relation]
    if len(lower) > 1 or len(upper) > 1:
        raise InputError("both relations of a range must point the same way")
    return next(iter(lower), None), next(iter(upper), None)
