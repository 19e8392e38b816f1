"""Seeded random models that have one stable solution, and the experiments that are run on them.

Each variable of the core is an average of leads and lags of the others, with weights whose absolute values sum to
less than 1. So the equations are a contraction near the steady state, and the Blanchard-Kahn conditions hold.
"""

from dataclasses import dataclass, field
from random import Random

import pandas as pd
from invariance.cases import Case

PERIODS = 60


def dated(name, shift):
    return f"{name}({shift:+d})" if shift else name


def lines(values):
    return "".join(f"  {name} = {value};\n" for name, value in values.items())


@dataclass
class RandomModel:
    """Shock i enters the equation of `core[i]`. `walks` are the variables with a unit root."""

    random: Random
    is_linear: bool
    core: list[str]
    shocks: list[str]
    steady_state: dict[str, float] = field(default_factory=dict)
    equations: list[str] = field(default_factory=list)
    walks: list[str] = field(default_factory=list)
    stderr: dict[str, float] = field(default_factory=dict)

    def number(self, low, high):
        return round(self.random.uniform(low, high), 3)

    def add(self, name, steady_state, equation):
        self.steady_state[name] = steady_state
        self.equations.append(equation)

    def gap(self, name, shift=0):
        """An expression that is 0 in the steady state, and has the slope of a relative deviation."""
        x, level = dated(name, shift), self.steady_state[name]
        if self.is_linear:
            return f"({x} - {level})/{level or 1}"
        return self.random.choice([f"log({x}/{level})", f"({x}/{level} - 1)", f"(1 - {level}/{x})"])

    def text(self, steady="steady;\n"):
        """The declarations, the model and its steady state."""
        equations = "".join(f"  {equation};\n" for equation in self.equations)
        head = f"var {' '.join(self.steady_state)};\nvarexo {' '.join(self.shocks)};\nmodel;\n{equations}end;\n"
        if self.walks:
            return f"{head}steady_state_model;\n{lines(self.steady_state)}end;\n{steady}"
        guesses = {name: round(level * self.number(0.9, 1.1), 4) for name, level in self.steady_state.items()}
        return f"{head}initval;\n{lines(guesses)}end;\n{steady}"

    def variances(self, *, may_correlate=True):
        entries = "".join(f"  var {shock}; stderr {size};\n" for shock, size in self.stderr.items())
        if may_correlate and self.random.random() < 0.3:
            entries += f"  corr {self.shocks[0]}, {self.shocks[1]} = {self.number(-0.8, 0.8)};\n"
        return f"shocks;\n{entries}end;\n"

    def history(self):
        """Four periods near the steady state."""
        values = {
            f"{name}({period})": round(level + (level or 1) * self.number(-0.03, 0.03), 5)
            for name, level in self.steady_state.items()
            for period in range(-3, 1)
        }
        return f"histval;\n{lines(values)}end;\n"


def random_model(seed, *, is_linear=None, may_drift=True):
    random = Random(seed)
    size = random.choice([2, 3, 4, 6, 9, 20])
    model = RandomModel(
        random,
        random.random() < 0.4 if is_linear is None else is_linear,
        [f"x{i}" for i in range(size)],
        [f"e{i}" for i in range(random.randint(2, min(size, 4)))],
    )
    model.stderr = {shock: model.number(0.002, 0.03) for shock in model.shocks}
    _add_core(model)
    if random.random() < 0.5:
        _add_lockstep_states(model)
    if random.random() < 0.3:
        model.add("fixed", 2, f"fixed = 2 + {model.gap('x0')} - {model.gap('x0')}" if model.is_linear else "fixed = 2")
    if may_drift and random.random() < 0.35:
        _add_unit_root(model)
    return model


def _add_core(model):
    random = model.random
    for name in model.core:
        is_deviation = model.is_linear and random.random() < 0.5
        model.steady_state[name] = 0 if is_deviation else random.choice([0.05, 0.3, 1, 2.5, 12])
    for index, name in enumerate(model.core):
        # The variable before it is always there, so that some shock moves each one.
        terms = {(name, random.choice([-1, -1, 1])), (model.core[index - 1], random.choice([-1, 0]))}
        terms |= {(random.choice(model.core), random.choice([-4, -3, -2, -1, 0, 1, 1, 2, 3])) for _ in range(2)}
        if index == 0:
            terms.add((random.choice(model.core), -4))
        weights = {term: random.choice([1, 1, -1]) * model.number(0.2, 1) for term in sorted(terms - {(name, 0)})}
        factor = model.number(0.5, 0.95) / sum(map(abs, weights.values()))
        right = " ".join(f"{factor * weight:+.3f}*{model.gap(*term)}" for term, weight in weights.items())
        if index < len(model.shocks):
            right += f" + {model.shocks[index]}"
        if random.random() < 0.15:
            right += f" + 0.3*{dated(random.choice(model.shocks), random.choice([-1, -2]))}"
        if model.is_linear or random.random() < 0.5:
            model.equations.append(f"{model.gap(name)} = {right}")
        else:
            model.equations.append(f"{name} = {model.steady_state[name]}*exp({right})")


def _add_lockstep_states(model):
    """Two stocks that are fed alike, and a forward-looking price of the gap between them."""
    rho, source = model.number(0.5, 0.98), model.gap(model.random.choice(model.core))
    other = rho + model.random.choice([0, 0.001, 0.01])
    model.add("s1", 1, f"s1 - 1 = {rho}*(s1(-1) - 1) + {source}")
    model.add("s2", 3, f"s2 - 3 = {other:.3f}*(s2(-1) - 3) + 3*{source}")
    model.add("price", 1, f"price = 0.1 + 0.9*price(+1) + 3*s1(-1) - s2(-1) + 0.1*{model.gap('x1')}")


def _add_unit_root(model):
    """A level that sums a stationary variable, another that is cointegrated with it, and their stationary gap."""
    model.add("level", 5, f"level = level(-1) + {model.gap(model.random.choice(model.core))} + e0")
    model.add("follower", 10, f"follower = 0.6*follower(-1) + 0.8*level + {model.gap('x1')}")
    model.add("spread", 1, "spread = 1 + follower - 2*level")
    model.walks += ["level", "follower"]


def _stochastic(seed, options):
    model = random_model(seed)
    return Case(f"{model.text()}{model.variances()}stoch_simul(irf=12, {options});\n")


def first_order(seed):
    return _stochastic(seed, "order=1, conditional_variance_decomposition=[1 4 20]")


def filtered(seed):
    return _stochastic(seed, "order=1, " + ["hp_filter=1600", "bandpass_filter=[6 32]"][seed % 2])


def second_order(seed):
    model = random_model(seed, is_linear=False)
    return Case(f"{model.text()}{model.variances()}stoch_simul(irf=12, order=2{', pruning' if seed % 2 else ''});\n")


def temporary_shock(seed):
    model = random_model(seed)
    shocks = f"shocks;\n  var e0; periods 1 3:5; values {model.number(-0.1, 0.1)} 0.02;\nend;\n"
    return Case(f"{model.text()}{model.history()}{shocks}simul(periods={PERIODS});\n")


def permanent_shock(seed):
    model = random_model(seed, may_drift=False)
    terminal = f"endval;\n  e1 = {model.number(-0.02, 0.02)};\nend;\nsteady;\n"
    return Case(f"{model.text()}{terminal}simul(periods={PERIODS});\n")


def surprise_with_control(seed):
    model = random_model(seed, may_drift=False)
    target = model.steady_state["x0"] + 0.001
    return Case(
        f"{model.text()}shocks(learnt_in=3);\n  var e1; periods 4:5; values 0.02;\nend;\n"
        f"perfect_foresight_controlled_paths;\n  exogenize x0; periods 1:2; values {target}; endogenize e0;\nend;\n"
        f"perfect_foresight_with_expectation_errors_setup(periods={PERIODS});\n"
        "perfect_foresight_with_expectation_errors_solver;\n"
    )


def lower_bound(seed):
    """A rate follows x0 down to 0, and feeds back on the economy."""
    model = random_model(seed, may_drift=False)
    model.equations = [equation.replace("e1", "0.02*(rate - 0.01) + e1") for equation in model.equations]
    model.add("rate", 0.01, f"[mcp='rate > 0'] rate = 0.01 + {model.gap('x0')}")
    shocks = "shocks;\n  var e0; periods 1:3; values -0.05;\nend;\n"
    return Case(
        f"{model.text()}{shocks}perfect_foresight_setup(periods={PERIODS});\nperfect_foresight_solver(lmmcp);\n"
    )


def laffer_curves(seed):
    """A case and its guesses. Each tax rate has a root below 1/2 and one above, given the variables before it."""
    random = Random(seed)
    equations, guesses = ["y = 0.5*y(-1) + 0.5"], {"y": random.choice([0.1, 0.3, 5])}
    for index in range(random.randint(1, 4)):
        base = f"(1 + t{index - 1})*y" if index else "y"
        equations.append(f"t{index}*(1 - t{index})*{base} = {random.uniform(0.1, 0.22):.3f}")
        guesses[f"t{index}"] = random.choice([0.1, 0.25, 0.75, 0.9])
    model = "".join(f"  {equation};\n" for equation in equations)
    return Case(f"var {' '.join(guesses)};\nmodel;\n{model}end;\ninitval;\n{lines(guesses)}end;\nsteady;\n"), guesses


def several_roots(seed):
    return laffer_curves(seed)[0]


def forecasts(seed):
    model = random_model(seed)
    target = model.steady_state["x0"] + 0.001
    return Case(
        f"{model.text()}{model.variances()}{model.history()}stoch_simul(order=1, irf=0);\nforecast(periods=12);\n"
        f"conditional_forecast_paths;\n  var x0; periods 1:3; values {target};\nend;\n"
        "conditional_forecast(parameter_set=calibration, controlled_varexo=(e0), periods=8);\n"
    )


def smoother(seed):
    model = random_model(seed, may_drift=False)
    observed = model.core[: model.random.randint(1, len(model.shocks))]
    levels = {name: model.steady_state[name] for name in observed}
    data = pd.DataFrame(
        {name: [x + (x or 1) * model.number(-0.03, 0.03) for _ in range(15)] for name, x in levels.items()}
    )
    data.iloc[model.random.randrange(15), 0] = float("nan")
    error = "shocks;\n  var x0; stderr 0.001;\nend;\n" if seed % 2 else ""
    commands = f"varobs {' '.join(observed)};\ncalib_smoother(datafile=data);\n"
    return Case(f"{model.text()}{model.variances()}{error}{commands}", data)


def continuous_time(seed):
    """Each root has the sign of its diagonal entry, since that outweighs the rest of its row."""
    random = Random(seed)
    states, jumps = [f"k{i}" for i in range(random.randint(1, 3))], [f"q{i}" for i in range(random.randint(1, 2))]
    levels = {name: random.choice([0.3, 1, 2.5]) for name in states + jumps}
    equations = {}
    for name, level in levels.items():
        speed = round(random.uniform(0.5, 1), 3) * (-1 if name in states else 1)
        other = random.choice([each for each in levels if each != name])
        spillover = f"{random.uniform(-0.2, 0.2):+.3f}*({other}/{levels[other]} - 1)"
        equations[f"diff({name})"] = f"{name}*({speed}*log({name}/{level}) {spillover} + 0.1*log(y))"
    equations["y"] = f"exp(u)*(k0/{levels['k0']})^0.3"
    start = {name: round(levels[name] * random.uniform(0.7, 1.3), 3) for name in states}
    return Case(
        f"var(state) {' '.join(states)};\nvar(jump) {' '.join(jumps)};\nvar y;\nvarexo u;\n"
        f"model;\n{lines(equations)}end;\ninitial_guess;\n{lines(levels)}  y = 1;\nend;\ninitval;\n{lines(start)}end;\n"
        "shocks;\n  var u; path = 0.1*(t < 2); path at t=4 = 0.05;\nend;\nsteady;\nsimulate(T=30, N=120);\n"
    )


def planner(seed):
    """The shock e1 becomes the planner's instrument."""
    model = random_model(seed, may_drift=False)
    model.shocks.remove("e1")
    del model.stderr["e1"]
    loss = f"({model.gap('x0')})^2 + ({model.gap('x1')})^2 + e1^2"
    model.steady_state["e1"] = 0
    return Case(
        f"{model.text(steady='')}{model.variances(may_correlate=False)}"
        f"planner_objective -({loss});\nramsey_model(planner_discount=0.99);\nsteady;\n"
        "stoch_simul(order=1, irf=12);\n"
    )


# To test another command, add a function from a seed to a case here, and a reader of its results in tables.py.
EXPERIMENTS = [
    first_order,
    filtered,
    second_order,
    temporary_shock,
    permanent_shock,
    surprise_with_control,
    lower_bound,
    several_roots,
    forecasts,
    smoother,
    continuous_time,
    planner,
]
