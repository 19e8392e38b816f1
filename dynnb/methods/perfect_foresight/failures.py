"""Saying, in the model's own terms, why no path was found."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dynnb.errors import SolveError, listing
from dynnb.language.source import Span
from dynnb.methods.provenance import DEFAULT
from dynnb.methods.steady_state.failures import REASONS, undefined_part
from dynnb.methods.trajectory import Trajectory
from dynnb.model.domain import real_form_hint
from dynnb.model.model import Model
from dynnb.model.tape import Inputs
from dynnb.solvers.newton import RootResult, Status
from dynnb.solvers.singularity import Singularity

# How the name of the equation that holds a controlled variable begins.
CONTROL = "the control of"
_GENERAL_HINT = "try a smaller shock, and see what 'check;' says"


class Failure(NamedTuple):
    """The parts of an error message."""

    lines: list[str]
    place: Span
    hint: str | None


class UndefinedInput(NamedTuple):
    """A value that goes into an expression that is undefined. `period` counts from the start of the plan."""

    name: str
    period: int
    value: float


class NoPathFound(SolveError):
    """The solver has failed, and the equations alone do not tell why. Where the values came from may."""

    def __init__(self, failure: Failure, undefined_inputs: Sequence[UndefinedInput], *, is_controlled: bool) -> None:
        self.failure, self.undefined_inputs, self.is_controlled = failure, undefined_inputs, is_controlled
        super().__init__("\n".join(failure.lines), failure.place, failure.hint or _GENERAL_HINT)

    def with_hint(self, hint: str | None) -> SolveError:
        return SolveError("\n".join(self.failure.lines), self.failure.place, hint or _GENERAL_HINT)


def path_failure(
    model: Model, result: RootResult, outside: Inputs | None, first: int
) -> tuple[Failure, list[UndefinedInput]]:
    """Where Newton's method stopped. `outside` are the inputs at a point out of the domain, if it met one."""
    lines, place, hint = [REASONS[result.status]], model.span, None
    inputs: list[UndefinedInput] = []
    if result.status is not Status.UNDEFINED:
        row, column = np.unravel_index(np.abs(result.residual).argmax(), result.residual.shape)
        name, place = model.equation(model.dynamic, int(row))
        lines.append(f"the worst residual is {result.residual[row, column]:.4g}, in {name} in period {column + first}")
    if outside and (found := _first_undefined(model, outside, result.residual.shape[1], first)):
        undefined, inputs = found
        hint = undefined.hint
        if result.status is Status.UNDEFINED:
            lines, place = undefined.lines, undefined.place
        else:
            lines.append(f"a full step leaves the domain: {undefined.lines[0]}")
    if result.status is Status.SINGULAR:
        hint = timing_hint(model) or hint
    return Failure(lines, place, hint), inputs


def _first_undefined(
    model: Model, inputs: Inputs, periods: int, first: int
) -> tuple[Failure, list[UndefinedInput]] | None:
    """The earliest equation that cannot be evaluated, and the values that go into its undefined part."""
    undefined = np.argwhere(~np.isfinite(model.dynamic.residuals(inputs, (periods,))).T)
    if not len(undefined):
        return None
    column, row = map(int, undefined[0])
    numbers = {key: values[:, column] if values.ndim == 2 else values for key, values in inputs.items()}
    description, leaves = undefined_part(model, model.dynamic.equations[row], numbers)
    names = model.symbols.variables
    found = [UndefinedInput(names[variable], column + 1 + shift, value) for variable, shift, value in leaves]
    name, span = model.equation(model.dynamic, row)
    hint = real_form_hint(model, model.dynamic.equations[row], numbers)
    return Failure([f"in {name} in period {column + first}, {description}"], span, hint), found


def provenance_hint(trajectory: Trajectory, inputs: Sequence[UndefinedInput], first: int) -> str | None:
    """Where one of these values came from, preferring a 0. The trajectory starts in period `first`."""
    hint, names = None, trajectory.model.symbols.variables
    for name, period, value in sorted(inputs, key=lambda each: each.value == 0):
        if name not in names:
            continue
        row = names.index(name)
        source = trajectory.source(row, period)
        # Between the boundaries, the first guess and the exogenous path start from the last values given.
        if (source or trajectory.middle[row]) is DEFAULT and value == 0:
            hint = f"{name} got no value for period {period + first - 1}, and so 0 by default"
        elif source and source.span:
            hint = f"the value of {name} in period {period + first - 1} comes from {source}"
    return hint


def percent(fraction: float) -> str:
    """How much of an experiment was solved. It is rounded down, so that it never reads 100%."""
    if fraction < 0.001:
        return "less than 0.1%"
    return f"{min(math.floor(1000 * fraction + 1e-9), 999) / 10:.1f}%"


def singular_failure(model: Model, found: Singularity, first: int) -> Failure:
    """What a singular Jacobian leaves open, and then which equations make it singular."""
    free = found.undetermined[: model.n_endogenous]
    names = listing(model.symbols.endogenous[row] for row in np.flatnonzero(free.any(axis=1)))
    periods = np.flatnonzero(free.any(axis=0)) + first
    when = f"in period {periods[0]}" if len(periods) == 1 else f"between periods {periods[0]} and {periods[-1]}"
    lines = [f"the equations do not determine {names} {when}"]
    # An equation that is involved in far fewer periods than others only shows an edge of the horizon.
    counts = found.dependent[: model.n_endogenous].sum(axis=1)
    named = [model.equation(model.dynamic, int(row)) for row in np.flatnonzero(counts > counts.max() / 4)]
    if not named:
        return Failure(lines, model.span, timing_hint(model))
    if len(named) == 1:
        lines.append(f"{named[0][0]} adds nothing to the others there")
        hint = "look for a factor of 0 in it, or a wrong lead or lag"
    else:
        lines.append(f"{listing(name for name, _ in named)} depend on one another")
        hint = "one of them is redundant, as by Walras's law: replace it with the condition that is missing"
    # dynnb's own equations have no line to point at.
    written = [span for name, span in named if CONTROL not in name]
    if len(written) < len(named):
        hint = "the instrument cannot move its target in that period: endogenize another, or control other periods"
    return Failure(lines, written[-1] if written else model.span, timing_hint(model) or hint)


def timing_hint(model: Model) -> str | None:
    """A hint if a variable never appears undated, or an equation has no undated variable."""
    rows, columns, shifts = model.dynamic.entries
    if absent := sorted(set(range(model.n_endogenous)) - set(columns[shifts == 0])):
        names = listing(model.symbols.endogenous[column] for column in absent)
        return f"no equation has {names} in the current period; a stock is written k = ... k(-1), not k(+1) = ... k"
    if undated := sorted(set(range(model.size)) - set(rows[shifts == 0])):
        return f"{model.equation(model.dynamic, undated[0])[0]} has no variable of the current period: shift it"
    return None
