"""Small random models from a seed, and a judge of rows by brute force. Neither uses any of tighten's code.

A model is kept as text. Pyomo gets it as the source of a function, and the judge evaluates it on fractions.
"""

import linecache
import re
import warnings
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product
from random import Random

import numpy as np

# The domain, the bounds and whether there is an entry for each t. The judge cuts off what has no bound.
VARIABLES = {
    "x": ("Binary", 0, 1, True),
    "u": ("Binary", 0, 1, True),
    "y": ("Reals", 0, None, True),
    "z": ("Binary", 0, 1, False),
    "k": ("Integers", -2, 6, False),
    "s": ("Reals", 0, None, False),
    "v": ("Reals", -20, 20, False),
}
FAR = 10**7

# Each is a list of rows with their indices. C, D and E stand for data, and S for data without an index.
BLOCKS = [
    [("y[t] <= 40 * x[t]", "range(n)"), ("y[t] <= abs({C})", "range(n)")],
    [("y[t] <= 40 * x[t]", "range(n)"), ("y[t] <= 10 + {C}", "range(n)"), ("y[t] >= {D} * x[t]", "range(n)")],
    [("y[t] >= {C} - 50 * (1 - x[t])", "range(n)")],
    [("s >= {C} * x[t]", "range(n)")],
    [("s + {C} * x[t] >= {D}", "range(n)")],
    [("sum({C} * x[t] for t in range(n)) <= {S}", None)],
    [("s + sum({C} * x[t] for t in range(n)) >= {S}", None)],
    [("sum(x[t] for t in range(n)) <= (n + abs({S})) * z", None)],
    [("{C} * x[t] + {D} * x[t - 1] <= {E}", "range(1, n)")],
    [("{C} * x[t] + {D} * z <= {E}", "range(n)")],
    [("{C} * x[t] + {D} * u[t] >= {E}", "range(n)")],
    [("2 * u[t] <= x[t] + x[t - 1]", "range(1, n)"), ("u[t] + x[t] >= {C}", "range(n)")],
    [("sum(x[i] for i in range(t + 1, min(n, t + 1 + {W}))) <= n * (1 - x[t])", "range(n)")],
    [("sum(x[i] for i in range(max(0, t - {W}), t + 1)) >= (1 + min(t, max(0, {W}))) * u[t]", "range(n)")],
    [("s + {S} * k >= {S}", None)],
    [("{S} * k + {S} * z <= {S}", None)],
    [("v <= {S} + 50 * z", None), ("v >= {S} - 50 * (1 - z)", None)],
    [("v <= {C} + 50 * (1 - x[t])", "range(n)"), ("sum(x[t] for t in range(n)) == 1", None)],
    [("v == sum({C} * x[t] for t in range(n))", None), ("v <= {S} + 40 * z", None)],
    [("y[t] <= 12 * x[t]", "range(n)"), ("y[t] - y[t - 1] <= {C}", "range(1, n)")],
    [("y[t] <= {C} * x[t]", "range(n)"), ("sum(y[t] for t in range(n)) <= {S}", None)],
    [("s >= v + {S}", None), ("s <= v + {S} + 30 * (1 - z)", None), ("s <= 30 * z", None)],
]
SIDE_ROWS = [
    ("sum(x[t] for t in range(n)) <= {W}", None),
    ("sum(x[t] for t in range(n)) >= 1", None),
    ("x[t] <= x[t - 1]", "range(1, n)"),
    ("x[t] + x[t - 1] <= 1", "range(1, n)"),
    ("x[0] <= z", None),
]
SIGNS = [(1, 5), (1, 5), (2, 9), (0, 4), (-3, 3), (-4, 4), (-5, -1)]


@dataclass
class RandomModel:
    """``data`` has the ends of each parameter's range, as floats for a real. A name with [n] is a vector."""

    seed: int
    rows: list = field(default_factory=list)
    data: dict = field(default_factory=dict)

    @classmethod
    def draw(cls, seed):
        generator, model = Random(seed), cls(seed)
        rows = list(generator.choice(BLOCKS))
        if any("x[" in text for text, _ in rows) and generator.random() < 0.4:
            rows.append(generator.choice(SIDE_ROWS))
        for text, over in rows:
            first, *pieces = text.split("{")
            filled = (model._datum(piece[0], generator) + piece[2:] for piece in pieces)
            model.rows.append((first + "".join(filled), over))
        return model

    def _datum(self, kind, generator):
        """A parameter, a constant, or a little arithmetic. A window's length W is a whole number."""
        names = {"W": ["a"], "S": ["a", "b", "r", "q"]}.get(
            kind, ["a", "b", "r", "q", "w[t]", "w[t]", "d[t]"]
        )
        name = generator.choice(names)
        key = name.replace("[t]", "[n]")
        if key not in self.data:
            if kind != "W" and (len(self.data) >= 2 or (self.data and generator.random() < 0.2)):
                return str(generator.randint(1, 4))
            ends = (1, 3) if kind == "W" else generator.choice(SIGNS)
            self.data[key] = tuple(map(float, ends)) if name[0] in "rqd" else ends
        forms = ["{}"] * 6 + ["({} + 1)", "(2 * {})", "(3 - {})", "max({}, 2)"]
        return generator.choice(forms).format(name)

    @property
    def variables(self):
        words = re.findall(r"\w+", " ".join(text for text, _ in self.rows))
        return {name: facts for name, facts in VARIABLES.items() if name in words}

    @property
    def sized(self):
        return any(indexed for *_, indexed in self.variables.values())

    @property
    def grid(self):
        many = sum(indexed for *_, indexed in self.variables.values()) > 1
        sizes = {"n": "2..3" if many or "y" in self.variables else "2..4"} if self.sized else {}
        return sizes | {key: f"{low}..{high}" for key, (low, high) in self.data.items()}

    @property
    def source(self):
        lines = [f"def build({', '.join(key[0] for key in self.grid)}):", "m = pyo.ConcreteModel()"]
        for name, (domain, lower, upper, indexed) in self.variables.items():
            index = "range(n), " if indexed else ""
            lines.append(f"m.{name} = {name} = pyo.Var({index}domain=pyo.{domain}, bounds={lower, upper})")
        for number, (text, over) in enumerate(self.rows):
            rule = f"{over}, rule=lambda m, t: {text}" if over else f"expr={text}"
            lines.append(f"m.row_{number} = pyo.Constraint({rule})")
        return "import pyomo.environ as pyo\n\n" + "\n    ".join([*lines, "return m\n"])

    def function(self):
        """Proofs read a model's source, which Python finds through ``linecache``."""
        name = f"<random model {self.seed}>"
        linecache.cache[name] = len(self.source), None, self.source.splitlines(keepends=True), name
        exec(compile(self.source, name, "exec"), names := {})
        return names["build"]

    def fresh_parameters(self, generator):
        """Near the grid or far from it, of either sign, with zeros and ties."""
        largest = 4 if "y" in self.variables or "u" in self.variables else 7
        values = {"n": generator.randint(1, largest)} if self.sized else {}
        for key, (low, high) in self.data.items():
            reach = generator.choice([0, 1, 3, 10, 60, 2000])
            ends = (low - reach * generator.choice([0, 1]), high + reach * generator.choice([0, 1, 1]))
            steps = generator.choice([1, 2, 7, 1000]) if isinstance(low, float) else 1
            drawn = [
                generator.randint(*(int(end * steps) for end in ends)) for _ in range(values.get("n", 1))
            ]
            entries = [Fraction(entry, steps) for entry in drawn] if isinstance(low, float) else drawn
            values[key[0]] = entries if "[" in key else entries[0]
        return values

    def points(self, parameters):
        """The names of the columns, and every vertex at every setting of the integers."""
        bounds = {}
        for name, (domain, lower, upper, indexed) in self.variables.items():
            for index in [(t,) for t in range(parameters["n"])] if indexed else [()]:
                bounds[name, index] = (lower, FAR if upper is None else upper, domain != "Reals")
        whole = [key for key, (*_, integer) in bounds.items() if integer]
        others = [key for key in bounds if key not in whole]
        rows = list(self._inequalities(parameters, [*whole, *others]))
        points = []
        for setting in product(*(range(bounds[key][0], bounds[key][1] + 1) for key in whole)):
            left = [(factors[len(whole) :], rhs - _dot(factors, setting)) for factors, rhs in rows]
            points += [setting + vertex for vertex in _vertices([bounds[key][:2] for key in others], left)]
        return [*whole, *others], points

    def _inequalities(self, parameters, columns):
        """Each row's coefficients are read off its values at the origin and at the unit vectors."""

        def excess(code, t, one):
            names = {**parameters, "t": t}
            for name, index in columns:
                value = int((name, index) == one)
                names[name] = {**names.get(name, {}), index[0]: value} if index else value
            return eval(code, names)

        for text, over in self.rows:
            sense = next(sense for sense in ("<=", ">=", "==") if sense in text)
            code = compile("({}) - ({})".format(*text.split(sense)), "a row", "eval")
            for t in eval(over, dict(parameters)) if over else [None]:
                constant = excess(code, t, None)
                factors = [excess(code, t, column) - constant for column in columns]
                for sign in {"<=": [1], ">=": [-1], "==": [1, -1]}[sense]:
                    yield [sign * factor for factor in factors], -sign * constant


def _dot(factors, values):
    return sum(factor * value for factor, value in zip(factors, values, strict=False) if factor and value)


def _vertices(box, rows):
    """A box's vertices after it is cut by each row in turn. Each carries the set of rows that it lies on."""
    if any(rhs < 0 for factors, rhs in rows if not any(factors)):
        return []
    found = {corner: frozenset(enumerate(corner)) for corner in product(*box)}
    for number, (factors, rhs) in enumerate(rows):
        slack = {vertex: rhs - _dot(factors, vertex) for vertex in found}
        kept = {p: on | {number} if not slack[p] else on for p, on in found.items() if slack[p] >= 0}
        for p, q in product([p for p in found if slack[p] > 0], [q for q in found if slack[q] < 0]):
            shared = found[p] & found[q]
            if sum(shared <= on for on in found.values()) == 2:  # They are the ends of an edge.
                share = Fraction(slack[p]) / (slack[p] - slack[q])
                kept[tuple(a + share * (b - a) for a, b in zip(p, q, strict=True))] = shared | {number}
        found = kept
    return list(found)


def judge(model, module, draws):
    """In how many feasible fresh cases each family had rows, and the first violation of each."""
    generator, judged, wrong = Random(model.seed), Counter(), {}
    for _ in range(draws):
        parameters = model.fresh_parameters(generator)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "left out")
            rows = list(module.rows(expand=True, **parameters))
        columns, points = model.points(parameters) if rows else ([], [])
        if not points:
            continue
        judged.update({row.family for row in rows})
        near = np.array(points, dtype=float)
        for row in rows:
            if row.family not in wrong and (point := _violating(row, columns, points, near)):
                shown = {
                    f"{name}{list(at) or ''}": str(x) for (name, at), x in zip(columns, point, strict=True)
                }
                wrong[row.family] = f"at {parameters}, {row} cuts off {shown}"
    return judged, wrong


def _violating(row, columns, points, near):
    """Floats pass over the points that clearly meet the row, and fractions decide the others."""
    factors = [Fraction(row.terms.get(column, 0)) for column in columns]
    floats = np.array(factors, dtype=float)
    for sign in {"<=": [1], ">=": [-1], "==": [1, -1]}[row.sense]:
        doubtful = sign * (near @ floats - float(row.rhs)) >= -1e-9 * (abs(near) @ abs(floats))
        for at in np.flatnonzero(doubtful):
            if sign * (_dot(factors, points[at]) - Fraction(row.rhs)) > 0:
                return points[at]
    return None
