"""Whole files: a random model, then a random sequence of statements from one family.

To cover a new command, add a method to `Statements`, use it in a family here, and say what to compare in
`comparing.READERS` and `octave/snapshot.m`.
"""

from random import Random

from .models import SHOCKS, VARIABLES, draw_model
from .statements import Statements


def _maybe(draw, odds):
    """The statements whose odds come up, in the order given."""
    return [statement() for statement, chance in odds if draw.chance(chance)]


def _any_of(draw, statements, most):
    return [draw.random.choice(statements)() for _ in range(draw.random.randint(0, most))]


def steady_states(draw):
    changes = [draw.initval, draw.endval, draw.parameter, draw.parameter, draw.resid, draw.check, draw.homotopy]
    lines = _maybe(draw, [(draw.initval, 0.8)])
    for _ in range(draw.random.randint(1, 3)):
        lines += [*_any_of(draw, changes, 2), draw.steady()]
    return lines


def _experiment(draw):
    """The usual order of the blocks, or any order."""
    if draw.chance(0.3):
        blocks = [draw.initval, draw.endval, draw.histval, draw.steady, draw.steady, draw.shocks, draw.mshocks]
        return _any_of(draw, [*blocks, draw.parameter, draw.check, draw.resid], 5)
    lines = _maybe(draw, [(draw.initval, 0.85), (draw.steady, 0.7), (draw.parameter, 0.15)])
    boundary = draw.random.choices(
        [
            [],
            [(draw.endval, 1), (draw.steady, 0.7)],
            [(draw.histval, 1)],
            [(draw.histval_file, 1)],
            [(draw.initval_file, 1)],
        ],
        [5, 8, 6, 1, 1],
    )[0]
    return lines + _maybe(draw, [*boundary, (draw.shocks, 0.7), (draw.mshocks, 0.2), (draw.shocks, 0.15)])


def perfect_foresight(draw):
    changes = [draw.shocks, draw.shocks, draw.mshocks, draw.parameter, draw.steady, draw.endval, draw.initval]
    lines = [*_experiment(draw), draw.simulation()]
    for _ in range(draw.random.choice([0, 0, 1, 1, 2])):
        lines += [
            *_any_of(draw, [*changes, draw.histval], 3),
            draw.solver() if draw.chance(0.15) else draw.simulation(),
        ]
    return lines


def _stochastic_start(draw):
    return _maybe(draw, [(draw.initval, 0.6), (draw.steady, 0.5), (draw.check, 0.15), (draw.variances, 1)])


def perturbation(draw):
    changes = [draw.variances, draw.variances, draw.parameter, draw.parameter, draw.initval, draw.steady, draw.endval]
    lines = [*_stochastic_start(draw), draw.stoch_simul()]
    for _ in range(draw.random.choice([0, 1, 1, 2])):
        lines += [*_any_of(draw, [*changes, draw.histval, draw.check], 2), draw.stoch_simul()]
    return lines


def forecasts(draw):
    changes = [draw.histval, draw.histval, draw.known_shocks, draw.parameter, draw.steady, draw.initval]
    lines = _stochastic_start(draw) + _maybe(draw, [(draw.histval, 0.5), (draw.known_shocks, 0.4)])
    lines.append(draw.first_order() if draw.chance(0.8) else draw.stoch_simul())
    for _ in range(draw.random.randint(1, 2)):
        lines += _any_of(draw, [*changes, draw.first_order], 2)
        lines.append(draw.forecast() if draw.chance(0.7) else draw.conditional_forecast())
    return lines


def smoother(draw):
    lines = _maybe(draw, [(draw.initval, 0.6), (draw.steady, 0.6)])
    lines += [draw.variances(odds=1), draw.varobs(), *_maybe(draw, [(draw.first_order, 0.3)]), draw.calib_smoother()]
    if draw.chance(0.3):
        lines += [draw.random.choice([draw.parameter, draw.variances])(), draw.calib_smoother()]
    if draw.chance(0.5):
        lines += [draw.smoother2histval(), *_maybe(draw, [(draw.first_order, 0.7)]), draw.forecast()]
    return lines


def ramsey(draw):
    lines = [draw.planner_objective()]
    if draw.chance(0.2):
        return [*lines, draw.initval(), draw.variances(), draw.ramsey_policy()]
    lines += [draw.ramsey_model(), draw.initval(), *_maybe(draw, [(draw.parameter, 0.2), (draw.steady, 0.6)])]
    if draw.chance(0.35):
        lines += _maybe(draw, [(draw.histval, 0.3), (draw.shocks, 0.9), (draw.simulation, 1)])
    else:
        lines += _maybe(draw, [(draw.variances, 1), (draw.histval, 0.25), (draw.stoch_simul, 1)])
    return lines + _maybe(draw, [(draw.welfare, 0.6)])


# Each family with its weight, and the features of a model that it has no use for.
FAMILIES = {
    steady_states: (2, {"mcp"}),
    perfect_foresight: (14, {"varexo_det"}),
    perturbation: (8, {"mcp"}),
    forecasts: (5, {"mcp"}),
    smoother: (3, {"mcp", "varexo_det"}),
    ramsey: (3, {"mcp", "varexo_det", "closed form", "static tag", "kinks", "growth rate", "differentiate"}),
}


def draw_file(seed: int) -> str:
    """The text of a `.mod` file. The same seed always gives the same text."""
    random = Random(seed)
    [family] = random.choices(list(FAMILIES), [weight for weight, _ in FAMILIES.values()])
    model = draw_model(random, without=FAMILIES[family][1], instrument=family is ramsey)
    return "\n".join([*model.lines, *family(Statements(random, model))]) + "\n"


def data_files() -> dict[str, str]:
    """The text of each file that a statement may read. Octave reads no CSV without a further package."""
    random = Random(0)
    observed, gaps = [], []
    for name in [*VARIABLES, "gy", *SHOCKS, "d"]:
        bounds = (0.8, 2) if name in [*VARIABLES, "gy"] else (-0.2, 0.2)
        values = [f"{random.uniform(*bounds):.2f}" for _ in range(20)]
        observed.append(f"{name} = [{'; '.join(values)}];\n")
        gaps.append(f"{name} = [{'; '.join('NaN' if random.random() < 0.15 else each for each in values[:12])}];\n")
    return {"observed.m": "".join(observed), "gaps.m": "".join(gaps)}
