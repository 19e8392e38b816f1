"""The textbook's diagrams of a program that has run to its end."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from dynnb.commands.calibration import require_parameters
from dynnb.commands.context import Context
from dynnb.commands.continuous.exogenous import FormulaPaths
from dynnb.commands.parts import LEVELS, PARAMETERS, PATH, STEADY_STATE
from dynnb.commands.steady_state.solving import find_steady_state
from dynnb.display import diagram_charts
from dynnb.display.chart import Chart, Panel
from dynnb.errors import DynnbError, ModelError, SolveError, warn
from dynnb.methods.continuous.records import levels_at
from dynnb.methods.diagrams.axes import textbook_axes
from dynnb.methods.diagrams.branches import branches
from dynnb.methods.diagrams.diagram import law_of_motion, path_on_axes, phase_plane, steps_of
from dynnb.methods.diagrams.regime import Regime
from dynnb.methods.diagrams.steady_states import MOST_ROOTS, all_steady_states
from dynnb.methods.steady_state.static import is_steady
from dynnb.methods.trajectory import BaseTrajectory, Trajectory
from dynnb.model.base import BaseModel
from dynnb.model.continuous import ContinuousModel
from dynnb.program.replay import Execution
from dynnb.program.scenario.record import Scenario
from dynnb.program.scenario.runner import SHORT_SEARCH_SECONDS, Runner
from dynnb.program.steps import last_index

_PARAMETER_VALUES = 31


class Diagram(NamedTuple):
    """A panel. If the model has no such diagram, `reason` is a sentence that says why, and it shows the plain path."""

    panel: Panel
    reason: str = ""


def steady_state_table(execution: Execution) -> pd.DataFrame:
    """A row for each steady state that a search finds: the variables, and its stability in words."""
    model, regime = _current_regime(execution.context)
    (found,) = all_steady_states(model, [regime])
    if not all(each.is_regular for each in found):
        warn("the static equations are singular at a steady state, so there may be a continuum: one point is shown")
    if len(found) >= MOST_ROOTS:
        warn(f"the search stopped at {MOST_ROOTS} steady states, and there may be many more")
    names = list(model.symbols.shown)
    table = pd.DataFrame(np.reshape([each.values[: len(names)] for each in found], (-1, len(names))), columns=names)
    table.insert(len(names), "stability", [each.stability for each in found], allow_duplicates=True)
    return table


def default_axes(execution: Execution) -> tuple[str, str | None] | None:
    """The one or two variables of the model's own diagram; None if more than two move."""
    model = execution.context.any_model(None)
    rows = textbook_axes(model)
    if rows is None:
        return None
    names = [model.symbols.variables[row] for row in rows]
    return names[0], names[1] if len(names) == 2 else None


def phase_chart(execution: Execution, x: str, y: str | None = None) -> Chart:
    """The same as `phase_panel`, as a chart with any reason in its caption."""
    panel, reason = phase_panel(execution, x, y)
    return Chart([panel], reason or ("Law of motion" if y is None else "Phase diagram"))


def phase_panel(execution: Execution, x: str, y: str | None = None) -> Diagram:
    """The law of motion of `x`, or the phase plane of `x` and `y`, with the last path."""
    context = execution.context
    model = context.any_model(None)
    rows = tuple(_row(model, name) for name in ([x] if y is None else [x, y]))
    if x == y:
        raise ModelError(f"'{x}' is on both axes", hint="give one name for its law of motion, or two different ones")
    simulation = context[PATH]
    trajectory = simulation._trajectory if simulation and simulation.solved else None
    regimes = _regimes(context, trajectory)
    if y is None:
        diagram = law_of_motion(model, regimes, rows[0], trajectory)
        if not isinstance(diagram, str):
            return Diagram(diagram_charts.law_panel(model, rows[0], diagram))
        path, missing = steps_of(trajectory, rows[0]), "law of motion"
    else:
        diagram = phase_plane(model, regimes, (rows[0], rows[1]), trajectory)
        if not isinstance(diagram, str):
            return Diagram(diagram_charts.plane_panel(model, (rows[0], rows[1]), diagram))
        path, missing = path_on_axes(trajectory, rows), "phase diagram"
    reason = f"There is no {missing} to draw, because {diagram}."
    if axes := default_axes(execution):
        if axes[1] is None and axes != (x, y):
            reason += f" Try the law of motion: {axes[0]} alone."
        elif axes != (x, y):
            reason += f" Try the phase diagram of {axes[0]} and {axes[1]}."
    return Diagram(diagram_charts.plain_panel(model, rows, path), reason)


def steady_states_panel(execution: Execution, name: str) -> Panel:
    """The level of a variable in each steady state, with its stability."""
    model, regime = _current_regime(execution.context)
    row = _row(model, name)
    return diagram_charts.steady_states_panel(model.symbols.by_name[name], row, all_steady_states(model, [regime])[0])


def comparative_statics_panel(execution: Execution, parameter: str, name: str, low: float, high: float) -> Panel:
    """The steady states of a variable as a parameter, or an exogenous variable, goes from `low` to `high`."""
    model, current = _current_regime(execution.context)
    symbols, row = model.symbols, _row(model, name)
    varied = {
        value: _varied(execution, current, parameter, value) for value in np.linspace(low, high, _PARAMETER_VALUES)
    }
    regimes = {value: regime for value, regime in varied.items() if regime is not None}
    now, *found = all_steady_states(model, [current, *regimes.values()])
    own = _value_of(execution.context, current, parameter)
    marked = [(np.array([own, each.values[row]]), each.stability) for each in now]
    label = symbols.by_name.get(parameter, parameter)
    return diagram_charts.branches_panel(label, symbols.by_name[name], row, branches(list(regimes), found), marked)


def _row(model: BaseModel, name: str) -> int:
    symbols = model.symbols
    if not isinstance(name, str):
        raise ModelError(f"an axis takes the name of a variable, not {name!r}", hint="write phase_diagram('k', 'c')")
    if name not in symbols.variables:
        raise ModelError(f"{name!r} is no variable of the model", hint=symbols.suggestion(name))
    return symbols.variables.index(name)


def _current_regime(context: Context) -> tuple[BaseModel, Regime]:
    """The model, and the regime of the last steady state; without one, that of the values given so far."""
    model = context.any_model(None)
    steady_state, simulation = context[STEADY_STATE], context[PATH]
    if steady_state is None:
        context = context.fork()
        context.replay = replace(context.replay, search_seconds=SHORT_SEARCH_SECONDS)
        if simulation:
            levels = simulation._trajectory.last
        elif isinstance(model, ContinuousModel):
            require_parameters(context, model)
            levels = levels_at(model.symbols, FormulaPaths.at(context, model, 0.0), 0.0)
        else:
            levels = context[LEVELS]
        with suppress(SolveError):
            levels = find_steady_state(context, levels, model.span)
        steady_state = levels.values
    require_parameters(context, model)
    return model, Regime(context[PARAMETERS], steady_state)


def _regimes(context: Context, trajectory: BaseTrajectory | None) -> list[Regime]:
    """The regime in which a path ends; and first the one that it leaves, if a permanent shock comes between them."""
    simulation = context[PATH]
    if trajectory is None or simulation is None or (isinstance(trajectory, Trajectory) and trajectory.is_random):
        return [_current_regime(context)[1]]
    model, count = trajectory.model, trajectory.model.n_endogenous
    parameters = context[PARAMETERS] if simulation._parameters is None else simulation._parameters
    last = trajectory.values[:, -1]
    after = last if trajectory.terminal is None else np.concatenate([trajectory.terminal[:count], last[count:]])
    before = trajectory.initial
    # Time is the last exogenous variable of a continuous model.
    exogenous = slice(count, -1 if model.symbols.is_continuous else None)
    if before is None or np.allclose(before[exogenous], after[exogenous], rtol=1e-6, atol=1e-9):
        return [Regime(parameters, after)]
    # The first steady state may be that of other parameters, which are not kept.
    if not is_steady(model, before, parameters, lmmcp=True):
        return [Regime(parameters, after)]
    return [Regime(parameters, before), Regime(parameters, after)]


def _varied(execution: Execution, current: Regime, name: str, value: float) -> Regime | None:
    """The regime with another value of a parameter, which derived ones follow; None if the program then fails."""
    symbols = execution.context.symbols
    if name in symbols.exogenous:
        values = current.values.copy()
        values[symbols.variables.index(name)] = value
        return Regime(current.parameters, values)
    program = Runner(execution, execution.program).edits(Scenario(params={name: value})).apply(execution.program)
    variant = execution.variant(program, search_seconds=SHORT_SEARCH_SECONDS)
    try:
        if execution.context.definitions.closed_form:
            variant = variant.up_to_date(PARAMETERS)
        else:
            variant = variant.advanced(last_index(program, lambda step: bool(step.writes)) + 1)
    except DynnbError:
        return None
    return Regime(variant.context[PARAMETERS], current.values)


def _value_of(context: Context, regime: Regime, name: str) -> float:
    """The value of an exogenous variable, a parameter or a helper variable."""
    symbols = context.symbols
    if name in symbols.exogenous:
        return float(regime.values[symbols.variables.index(name)])
    if name in symbols.parameters:
        return float(regime.parameters[symbols.parameters.index(name)])
    return float(np.asarray(context.workspace.variables[name]).item())
