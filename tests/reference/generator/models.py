"""Random models that are well behaved by construction.

Each equation sets one variable to a sum of terms whose slopes add up to less than 1 in absolute value. Such a
system is a contraction: it has one steady state and one bounded path, so two correct programs must agree.

Terms are joined by " + " and hold no spaces, so that `shrinking.py` can drop them one at a time.
"""

from dataclasses import dataclass
from random import Random

VARIABLES = ("y", "c", "k", "p")
SHOCKS = ("e", "u", "g")

# Each is 0 at 0, defined everywhere, and has a slope of at most 1.
SMOOTH = (
    "sin({})",
    "log(1+{}^2)",
    "(sqrt(2+({}+1)^2)-sqrt(3))",
    "(normcdf({},1,2)-normcdf(-0.5))",
    "(1/(1+exp({}))-0.5)",
)
KINKED = ("max({},-0.2)", "min({},1.1)", "(abs({}+0.3)-0.3)")

FEATURE_ODDS = {
    "long lags": 0.45,
    "long leads": 0.35,
    "shifted shocks": 0.35,
    "varexo_det": 0.12,
    "predetermined": 0.15,
    "locals": 0.2,
    "steady_state()": 0.15,
    "expectation": 0.12,
    "diff": 0.08,
    "closed form": 0.25,
    "linear": 0.25,
    "kinks": 0.12,
    "macros": 0.15,
    "static tag": 0.06,
    "differentiate": 0.04,
    "growth rate": 0.12,
    "mcp": 0.12,
}


@dataclass(frozen=True)
class Model:
    """The text up to the first command, and what commands need to know of it."""

    lines: list[str]
    variables: list[str]
    shocks: list[str]
    features: set[str]
    # Each (name, shift) that the equations read, after `predetermined_variables` has shifted it.
    reads: set[tuple[str, int]]

    @property
    def exogenous(self):
        return [*self.shocks, "d"] if "varexo_det" in self.features else self.shocks


def draw_model(random: Random, without=(), instrument=False) -> Model:
    """A model with none of the features in `without`. With `instrument`, its last variable has no equation."""
    features = {name for name, odds in FEATURE_ODDS.items() if random.random() < odds and name not in without}
    if "linear" in features:
        features -= {"kinks", "mcp", "growth rate"}
    if features & {"closed form", "static tag"}:
        features.add("gaps")
    return _Writer(random, features, instrument).model()


class _Writer:
    def __init__(self, random, features, instrument):
        self.random, self.features, self.reads = random, features, set()
        self.variables = list(VARIABLES[: random.randint(2 if instrument else 1, 4)])
        self.determined = self.variables[:-1] if instrument else self.variables
        self.shocks = list(SHOCKS[: random.randint(1, 3)])
        self.stock = random.choice(self.determined) if "predetermined" in features else None
        self.locals = []

    def uses(self, feature, odds):
        return feature in self.features and self.random.random() < odds

    def dated(self, name, shift):
        self.reads.add((name, shift))
        written = shift + 1 if name == self.stock else shift
        return f"{name}({written:+d})" if written else name

    def level(self, name):
        """The steady state, in a model written in gaps."""
        return f"m{name}+0.5*{self.shocks[-1]}"

    def variable(self, name, shift):
        """Where the steady state must be known, each variable enters as its gap from it."""
        dated = self.dated(name, shift)
        return f"({dated}-({self.level(name)}))" if "gaps" in self.features else dated

    def shift(self):
        shifts = [-1, -1, 0, 1]
        if "long lags" in self.features:
            shifts += [-2, -3]
        if "long leads" in self.features:
            shifts += [2, 3]
        return self.random.choice(shifts)

    def bent(self, text):
        if self.uses("kinks", 0.5):
            return self.random.choice(KINKED).format(text)
        if "linear" not in self.features and self.random.random() < 0.55:
            return self.random.choice(SMOOTH).format(text)
        return text

    def endogenous_term(self):
        random, name = self.random, self.random.choice(self.variables)
        if self.uses("steady_state()", 0.35):
            return f"({self.dated(name, self.shift())}-steady_state({name}))/2"
        if self.uses("diff", 0.35):
            self.reads.add((name, -1))
            return f"diff({self.dated(name, 0)})/2"
        term = self.bent(self.variable(name, self.shift()))
        if "linear" not in self.features and random.random() < 0.2:
            other = self.dated(random.choice(self.variables + self.shocks), random.choice([-1, 0, 1]))
            term = f"sin({term})*cos({other})/2"
        if self.uses("expectation", 0.4):
            return f"EXPECTATION({random.choice([-1, -1, -2])})({term})"
        if self.uses("locals", 0.5):
            self.locals.append(f"# h{len(self.locals)} = {term};")
            return f"h{len(self.locals) - 1}"
        if self.uses("macros", 0.3):
            return f"@{{weight(2)}}*{term}"
        return term

    def exogenous_term(self, name):
        shift = self.random.choice([-2, -1, -1, 1, 2]) if self.uses("shifted shocks", 0.5) and name != "d" else 0
        if "gaps" in self.features and name == self.shocks[-1]:
            return f"({self.dated(name, shift or -1)}-{name})"
        return self.bent(self.dated(name, shift))

    def equation(self, name, shocks):
        random = self.random
        terms = [self.level(name) if "gaps" in self.features else f"m{name}"]
        own = self.bent(self.variable(name, random.choice([-1, -1, 1])))
        terms.append(f"{random.choice(['a', 'b', '0.3'])}*{own}")
        # Dynare cannot do much with a model that has only lags or only leads.
        if name == "y" and random.random() < 0.8:
            terms += [f"0.05*{self.variable(random.choice(self.variables), shift)}" for shift in (-1, 1)]
        terms += [f"{random.choice([-0.13, 0.1, 0.13])}*{self.endogenous_term()}" for _ in range(random.randint(1, 3))]
        if name == self.determined[-1] != self.variables[-1]:
            terms.append(f"0.5*{self.variable(self.variables[-1], 0)}")
        terms += [f"{random.choice([1, 0.5, -0.4])}*{self.exogenous_term(shock)}" for shock in shocks]
        left, right = self.dated(name, 0), " + ".join(terms)
        if name == "y" and "mcp" in self.features:
            return [f"[mcp='y>{random.choice([0.9, 1.2, 1.5])}'] {left} = {right};"]
        if self.uses("static tag", 0.5):
            return [f"[dynamic] {left} = {right};", f"[static] {name} = {self.level(name)};"]
        equation = random.choice([f"{left} = {right};"] * 4 + [f"{right} = {left};", f"{right} + -{left};"])
        if self.uses("macros", 0.4):
            return ["@#if n > 1", equation, "@#else", f"{left} = 0;", "@#endif"]
        return [equation]

    def equations(self):
        exogenous = [*self.shocks, "d"] if "varexo_det" in self.features else self.shocks
        homes = {shock: self.random.choice(self.determined) for shock in exogenous}
        equations = [
            self.equation(name, [shock for shock in exogenous if homes[shock] == name or self.random.random() < 0.25])
            for name in self.determined
        ]
        if "growth rate" in self.features:
            equations.append([f"gy = {self.dated('y', 0)}/sqrt(1+{self.dated('y', -1)}^2);"])
        self.random.shuffle(equations)
        return [line for equation in equations for line in equation]

    def closed_form(self):
        values = [f"{name} = {self.level(name)};" for name in self.variables]
        if "growth rate" in self.features:
            values.append("gy = y/sqrt(1+y^2);")
        if self.random.random() < 0.3:
            values.insert(0, "b = 0.1+a/2;")
        return f"steady_state_model; {' '.join(values)} end;"

    def model(self):
        random, features = self.random, self.features
        equations = self.equations()
        declared = [*self.variables, "gy"] if "growth rate" in features else self.variables
        lines = ["@#define n = 2", "@#define weight(x) = n/(x+1)"] if "macros" in features else []
        lines += [f"var {' '.join(random.sample(declared, len(declared)))};", f"varexo {' '.join(self.shocks)};"]
        if "varexo_det" in features:
            lines.append("varexo_det d;")
        lines.append(f"parameters a b {' '.join(f'm{name}' for name in self.variables)};")
        if self.stock:
            lines.append(f"predetermined_variables {self.stock};")
        lines += [f"a = {random.choice([0.2, 0.4, 0.5])};", f"b = {random.choice(['0.25', 'a/2', '0.6-a'])};"]
        means = [0, 0, 1] if "linear" in features else [0.8, 1, 1.3]
        lines.append(" ".join(f"m{name} = {random.choice(means)};" for name in self.variables))
        options = {"linear": "linear", "differentiate": "differentiate_forward_vars"}
        chosen = ", ".join(option for feature, option in options.items() if feature in features)
        lines += [f"model({chosen});" if chosen else "model;", *self.locals, *equations, "end;"]
        if "closed form" in features:
            lines.append(self.closed_form())
        return Model(lines, self.variables, self.shocks, features, self.reads)
