"""Saying, in the model's own terms, why no path was found."""

from typing import NamedTuple

import numpy as np

from dynnb.commands.diagnosis import REASONS, undefined_part
from dynnb.errors import listing
from dynnb.language.source import Span
from dynnb.model.model import Model
from dynnb.model.tape import Inputs
from dynnb.results.provenance import DEFAULT
from dynnb.results.trajectory import Trajectory
from dynnb.solvers.newton import Outcome, Stop


class Failure(NamedTuple):
    lines: list[str]
    place: Span
    hint: str | None


def path_failure(trajectory: Trajectory, outcome: Outcome, outside: Inputs | None, first: int) -> Failure:
    """`outside` are the inputs at a point out of the domain. The trajectory starts in period `first`."""
    model, place, hint = trajectory.model, trajectory.model.span, None
    lines = [REASONS[outcome.stop]]
    if outcome.stop is not Stop.UNDEFINED:
        row, column = np.unravel_index(np.abs(outcome.residual).argmax(), outcome.residual.shape)
        name, place = model.equation(model.dynamic, int(row))
        lines.append(f"the worst residual is {outcome.residual[row, column]:.4g}, in {name} in period {column + first}")
    if outside and (found := _first_undefined(trajectory, outside, first)):
        text, undefined, hint = found
        if outcome.stop is Stop.UNDEFINED:
            lines, place = [text], undefined
        else:
            lines.append(f"a full step leaves the domain: {text}")
    if outcome.stop is Stop.SINGULAR:
        hint = timing_hint(model) or hint
    return Failure(lines, place, hint)


def _first_undefined(trajectory: Trajectory, inputs: Inputs, first: int) -> tuple[str, Span, str | None] | None:
    model = trajectory.model
    undefined = np.argwhere(~np.isfinite(model.dynamic.residuals(inputs, (trajectory.periods,))).T)
    if not len(undefined):
        return None
    column, row = map(int, undefined[0])
    numbers = {key: values[:, column] if values.ndim == 2 else values for key, values in inputs.items()}
    description, culprits = undefined_part(model, model.dynamic.equations[row], numbers)
    hint = None
    for variable, shift, value in sorted(culprits, key=lambda culprit: culprit[2] == 0):
        name, period = model.symbols.variables[variable], column + 1 + shift
        source = trajectory.source(variable, period)
        # Between the boundaries, the first guess and the exogenous path start from the last values given.
        if (source or trajectory.middle[variable]) is DEFAULT and value == 0:
            hint = f"{name} got no value for period {period + first - 1}, and so 0 by default"
        elif source and source.span:
            hint = f"the value of {name} in period {period + first - 1} comes from {source}"
    name, span = model.equation(model.dynamic, row)
    return f"in {name} in period {column + first}, {description}", span, hint


def timing_hint(model: Model) -> str | None:
    rows, columns, shifts = model.dynamic.entries
    if absent := sorted(set(range(model.declared)) - set(columns[shifts == 0])):
        names = listing(model.symbols.endogenous[column] for column in absent)
        return f"no equation has {names} in the current period; a stock is written k = ... k(-1), not k(+1) = ... k"
    if undated := sorted(set(range(model.size)) - set(rows[shifts == 0])):
        return f"{model.equation(model.dynamic, undated[0])[0]} has no variable of the current period: shift it"
    return None
