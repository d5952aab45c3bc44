"""Writes one family as a generator function: of rows, or of graphs if it runs over subsets."""

from collections.abc import Sequence
from itertools import product

import sympy

from porta_like.errors import InputError
from tighten.codegen.contents import Contents, WrittenPremise
from tighten.codegen.python_source import Names, call_code, docstring, literal, tuple_code
from tighten.templates.expressions import Printer, conditions_of, is_whole, unequal_pairs
from tighten.templates.language import Chain, Choice, Count, Expr, Family, Piece, Span, Term
from tighten.templates.notation import guard_text, row_text
from tighten.templates.premises import Conditional
from tighten.templates.vectors import Entry, Label, Length, Over, Ranked, SumOver

EMITTER = 1
"""The version of the code that is written for a family, its guard, its index sets and its lists.

A stored module counts as its formulas only if its code is what they give. So a change to that code, here or
in the ``Printer``, needs a new version, and the earlier ones must still be written as they were.
"""

_INDENT = "    "


class FunctionWriter:
    """Knows a module's parameters, and how its functions take them."""

    def __init__(self, blueprint: Contents, names: Names) -> None:
        self.blueprint, self.names = blueprint, names
        self.code = Printer(names.spell, "python")
        self.vectors, self.labels = blueprint.vector_names, blueprint.label_names
        self.parameters = tuple(dict.fromkeys([*blueprint.parameters, *blueprint.labels]))
        self.arguments = [*map(names.spell, self.parameters)]
        self.reals = [names.spell(name) for name in self.parameters if name in blueprint.reals]
        used = {name for index_set in blueprint.index_sets for name in index_set.labels}
        for index_set in blueprint.index_sets:
            ends = (end for axis in index_set.axes if isinstance(axis, Span) for end in axis)
            used |= {found.name for found in sympy.Tuple(index_set.condition, *ends).free_symbols}
        self.sizes = [name for name in self.parameters if name in used]
        """The parameters on which the variables' indices depend."""

    def heading(self, function: str, parameters: Sequence[str], result: str) -> str:
        arguments = [f"{self.names.spell(name)}: {self._kind(name)}" for name in parameters]
        return call_code(f"def {function}(", arguments, "", f") -> {result}:")

    def _kind(self, name: str) -> str:
        if name in self.vectors or name in self.labels:
            return "_Vector" if name in self.vectors else "_Labels"
        return "Any" if name in self.blueprint.reals else "int"

    def tests(self, conditions: Sequence[Expr]) -> list[str]:
        pairs = ((self.code(part), literal(guard_text(part))) for part in conditions)
        return [line for code, text in pairs for line in (f"    if not ({code}):", f"        return {text}")]

    def function(self, family: Family, name: str, shares_guard: bool = False) -> str:
        """If it ``shares_guard``, the function first asks ``_unmet`` for the conditions that all have."""
        self._refuse_mistakes(family)
        lines = [self.heading(name, self.parameters, "Graphs" if family.binders else "Rows")]
        lines += [self._docstring(family, shares_guard), *self._exact_reals()]
        if shares_guard:
            lines += [f"    if unmet := _unmet({', '.join(self.arguments)}):", "        return unmet"]
        conditions, loops, indent = self._loops(family)
        lines += [
            *self.tests(conditions),
            f"    entries = _entries({', '.join(map(self.names.spell, self.sizes))})",
        ]
        preparation, body = self._graph(family) if family.binders else self._row(family)
        return "\n".join([*lines, *preparation, *loops, *(indent + line for line in body), "    return None"])

    def premise(self, family: Family) -> WrittenPremise:
        self._refuse_mistakes(family)
        if family.binders:
            raise InputError(f"the premise {family.name} runs over subsets")
        lines = [self.heading("", self.parameters, "Premises").removeprefix("def ")]
        lines += [docstring([f"{family.name}: {family}"], _INDENT), *self._exact_reals()]
        conditions, loops, indent = self._loops(family)
        if conditions:
            lines += [f"    if not ({self.code(sympy.And(*conditions))}):", "        return"]
        preparation, numbers = self._numbers(family)
        terms = []
        for term in family.terms:
            entry = tuple_code([numbers[term.coefficient], literal(term.variable), *self._index(term)])
            sums = " ".join(self._loop(span, term) for span in term.over)
            terms.append(f"*({entry} {sums})" if sums else entry)
        given = family.given if isinstance(family, Conditional) else ()
        rest = [literal(family.sense), numbers[family.rhs]]
        rest += [tuple_code([literal(term.variable), tuple_code(self._index(term))]) for term in given]
        row = call_code("yield [", terms, indent, f"], {', '.join(rest)}")
        used = family.parameters.union(self.sizes, (one.name for term in given for one in term.free_symbols))
        source = "\n".join([*lines, *preparation, *loops, row])
        return WrittenPremise("rows", tuple(name for name in self.parameters if name in used), source)

    def _exact_reals(self) -> list[str]:
        reals = ", ".join(self.reals)
        return [f"    number, {reals} = _exact({reals})"] if reals else []

    def _loops(self, family: Family) -> tuple[list[Expr], list[str], str]:
        """The conditions on the parameters, the loops over the running indices, and their body's indent."""
        # Each condition is tested as soon as its running indices have their values.
        depths = {span.index: depth for depth, span in enumerate(family.over, 1)}
        tests: list[list[Expr]] = [[] for _ in range(len(depths) + 1)]
        for part in conditions_of(family.guard):
            tests[max((depths.get(found, 0) for found in part.free_symbols), default=0)].append(part)
        lines: list[str] = []
        for span, conditions in zip(family.over, tests[1:], strict=True):
            lines.append(f"{self._loop(span)}:")
            if conditions:
                lines.append(f"if {self.code(sympy.And(*conditions))}:")
        return tests[0], [_INDENT * at + line for at, line in enumerate(lines, 1)], _INDENT * (len(lines) + 1)

    def _docstring(self, family: Family, shares_guard: bool) -> str:
        guard = guard_text(family.guard)
        if shares_guard:
            guard = "the shared one" + ("" if family.guard is sympy.true else f", and {guard}")
        note = self.blueprint.notes.get(family.name)
        return docstring([row_text(family), f"Guard: {guard}.", *([note] if note else [])], _INDENT)

    def _refuse_mistakes(self, family: Family) -> None:
        def refuse(cause: str) -> None:
            raise InputError(f"family {family.name}: {cause}")

        scopes = [[span.index for span in term.over] for term in family.terms]
        for binder in family.binders:
            sums = [term.over for piece in binder.pieces for term in piece.terms]
            scopes += [[*binder.indices, *(span.index for span in over)] for over in (*sums, ())]
            if isinstance(binder, Chain) and binder.successor in binder.free_symbols:
                refuse(f"the successor {binder.successor} can only stand in a chain's link")
        for scope in scopes:
            names = [*self.parameters, *(found.name for found in (*(s.index for s in family.over), *scope))]
            if twice := [name for name in names if names.count(name) > 1]:
                refuse(f"the index {twice[0]} is already an index or a parameter")
        if family.binders and family.sense != "<=":
            refuse("a family over subsets is an inequality")
        places = [part for term in family.all_terms for part in term.index if not isinstance(part, str)]
        if self.vectors or self.labels:
            self._refuse_lists_as_numbers(family)
        formulas = family.formulas()
        places += [end for span in family.spans() for end in span]
        places += [found.args[1] for found in formulas.atoms(Entry, Label, Ranked)]
        places += [end for found in formulas.atoms(Over) for end in (found.first, found.last)]
        places += [piece.weight for piece in family.pieces]
        places += [binder.count.value for binder in family.binders if binder.count]
        keys = [binder.key for binder in family.binders if isinstance(binder, Chain)]
        places += [] if self.reals else [part for part in family.expressions() if part not in keys]
        for part in places:
            if not is_whole(part, self.blueprint.reals):
                refuse(f"{part} is not built from whole numbers; use floor or ceiling")

    def _refuse_lists_as_numbers(self, family: Family) -> None:
        def plain(term: Term) -> Term:
            index = tuple(part.args[1] if isinstance(part, Label) else part for part in term.index)
            return Term(term.variable, index, term.coefficient, term.over)

        binders = (
            binder.with_pieces(lambda p: Piece(tuple(map(plain, p.terms)), p.constant, p.when, p.weight))
            for binder in family.binders
        )
        terms = tuple(map(plain, family.terms))
        rest = Family("", terms, "<=", family.rhs, family.over, family.guard, tuple(binders)).formulas()
        for node in sympy.preorder_traversal(rest):
            if isinstance(node, Label) or (
                isinstance(node, Entry | Ranked) and node.args[0].name in self.labels
            ):
                raise InputError(f"family {family.name}: a label of {node.args[0]} can only index a variable")
            for part in node.args[isinstance(node, Entry | Length | Ranked) :]:
                if part.is_Symbol and part.name in (*self.vectors, *self.labels):
                    raise InputError(f"family {family.name}: {part} is a list, but is used as a number")

    def _numbers(self, family: Family) -> tuple[list[str], dict[Expr, str]]:
        """The lines before the loops, which work out the real numbers once, and the code of each number."""
        numbers: dict[Expr, str] = {}
        lines: list[str] = []
        indices = {span.index for span in family.spans()}
        for number in dict.fromkeys([*(term.coefficient for term in family.terms), family.rhs]):
            numbers[number] = value = self._number(number)
            if not is_whole(number, self.blueprint.reals):
                name = self.names.spell(f"factor {len(lines) + 1}", f"factor_{len(lines) + 1}")
                own = ", ".join(sorted(map(self.code, number.free_symbols & indices)))
                lines.append(f"    {name} = " + (f"cache(lambda {own}: {value})" if own else value))
                numbers[number] = f"{name}({own})" if own else name
        return lines, numbers

    def _row(self, family: Family) -> tuple[list[str], list[str]]:
        """The lines before the loops, and those that make a row."""
        lines, numbers = self._numbers(family)
        body = ["row = _Terms(entries)"]
        for term in family.terms:
            body += [_INDENT * at + f"{self._loop(span, term)}:" for at, span in enumerate(term.over)]
            arguments = [numbers[term.coefficient], literal(term.variable), *self._index(term)]
            body.append(_INDENT * len(term.over) + f"row.add({', '.join(arguments)})")
        rows = f"row.rows({literal(family.name)}, {literal(family.sense)}, {numbers[family.rhs]})"
        if any(two <= {span.index for span in family.over} for two in unequal_pairs(family.guard)):
            lines.append("    given: set[Any] = set()")
            rows = f"_new({rows}, given)"
        return lines, [*body, f"yield from {rows}"]

    def _number(self, number: Expr) -> str:
        if is_whole(number, self.blueprint.reals):
            return self.code(number)
        sign, rest = number.as_coeff_Mul()
        if abs(sign) == 1 and isinstance(rest, SumOver) and rest.vector() is not None:
            ends = f"{self.code(rest.first)}, {self.code(rest.last)}"
            return f"{'-' if sign < 0 else ''}{self.code(rest.vector())}.sum({ends}, number)"
        return f"number({self.code(number)})"

    def _index(self, term: Term) -> list[str]:
        return [literal(part) if isinstance(part, str) else self.code(part) for part in term.index]

    def _graph(self, family: Family) -> tuple[list[str], list[str]]:
        """The lines before the loops, which name the variables, and those that make a graph."""
        preparation = ["    columns = _Columns(entries)"]
        for name in family.variables:
            preparation.append(f"    {self.names.variable(name)} = _Variable({literal(name)}, columns)")
        lines = [f"graph = _Graph({literal(family.name)}, columns)"]
        for binder in family.binders:
            lines += self._choice(binder) if isinstance(binder, Choice) else self._chain(binder)
        shared = self._piece(Piece(family.terms, -family.rhs))
        return preparation, [*lines, f"yield from graph.closed({shared})"]

    def _choice(self, choice: Choice) -> list[str]:
        options = [f"        {self._piece(piece, bool(choice.count))}," for piece in choice.options]
        stages = ["    (", *options, "    )", f"    {self._loop(choice.span)}"]
        if choice.count is None:
            return ["graph.choice([", *stages, "])"]
        return ["graph.counted_choice([", *stages, f"], {self._count(choice.count)})"]

    def _chain(self, chain: Chain) -> list[str]:
        member, successor = map(self.code, chain.indices)
        members = self._span(chain.span)
        arguments = [members]
        if chain.key is not None:
            arguments = [f"sorted({members}, key=lambda {member}: {self.code(chain.key)})"]
        if chain.first != Piece():
            arguments.append(f"first=lambda {member}: {self._piece(chain.first)}")
        for role, takes in (("each", member), ("link", f"{member}, {successor}"), ("last", member)):
            if turns := [f"lambda {takes}: {self._piece(piece)}" for piece in getattr(chain, role)]:
                arguments.append(f"{role}=[{', '.join(turns)}]")
        if chain.count:
            arguments.append(f"count={self._count(chain.count)}")
        return ["graph.chain(", *(f"    {argument}," for argument in arguments), ")"]

    def _count(self, count: Count) -> str:
        modulus = f", {count.modulus}" if count.modulus else ""
        return f"_Count({literal(count.relation)}, {self.code(count.value)}{modulus})"

    def _piece(self, piece: Piece, weighed: bool = False) -> str:
        pairs = []
        for term in piece.terms:
            column = f"{self.names.variable(term.variable)}[{', '.join(self._index(term)) or '()'}]"
            pair = f"({self._number(term.coefficient)}, {column})"
            loops = " ".join(self._loop(span, term) for span in term.over)
            pairs.append(f"*({pair} {loops})" if loops else pair)
        code = f"({self._number(piece.constant)}, [{', '.join(pairs)}])"
        code = f"({self.code(piece.weight)}, {code})" if weighed else code
        return code if piece.when is sympy.true else f"{code} if {self.code(piece.when)} else None"

    def _loop(self, span: Span, term: Term | None = None) -> str:
        return f"for {self.code(span.index)} in {self._span(span, self._ends(term, span) if term else None)}"

    def _span(self, span: Span, within: tuple[Expr, Expr] | None = None) -> str:
        arguments = [self.code(part) for part in (span[1:3] if span.step == 1 else span[1:])]
        if within:
            arguments.append(f"within={tuple_code(map(self.code, within))}")
        return f"_span({', '.join(arguments)})"

    def _ends(self, term: Term, span: Span) -> tuple[Expr, Expr] | None:
        """Where a sum's index meets the ends of the axis that it runs along, so that it need not go on."""
        labels = [part if isinstance(part, str) else None for part in term.index]
        inner = {other.index for other in term.over}
        for index_set in self.blueprint.index_sets:
            own = [axis if isinstance(axis, str) else None for axis in index_set.axes]
            if (index_set.variable, own) != (term.variable, labels) or any(index_set.labels):
                continue
            for (entry, axis), sign in product(zip(term.index, index_set.axes, strict=True), (1, -1)):
                if isinstance(axis, Span) and not (shift := entry - sign * span.index).free_symbols & inner:
                    ends = (sign * (axis.first - shift), sign * (axis.last - shift))[::sign]
                    return None if ends == (span.first, span.last) else (ends[0], ends[1])
        return None
