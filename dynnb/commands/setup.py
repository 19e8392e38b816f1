"""`perfect_foresight_setup`: from the blocks to one record of boundary values, exogenous path and first guess."""

from dataclasses import replace

import numpy as np

from dynnb.commands import options
from dynnb.commands.closed_form import evaluate_closed_form
from dynnb.commands.state import ShockValues, State
from dynnb.commands.steady import is_at_rest
from dynnb.errors import ModelError
from dynnb.language.source import Span
from dynnb.language.syntax import Command
from dynnb.model.model import Model
from dynnb.results.events import Simulated
from dynnb.results.provenance import STEADY, Levels, Provenance
from dynnb.results.simulation import Simulation, Trajectory

LARGEST_PATH = 50_000_000


def perfect_foresight_setup(state: State, command: Command) -> None:
    model, periods = state.model(command.span), _horizon(state, command)
    _evaluate_closed_form(state, model)
    terminal = state.current
    initial = terminal if state.initial is None else state.initial
    history = _history(state, model, initial)

    values = np.repeat(terminal.values[:, None], model.lags + periods + model.leads, axis=1)
    for column, levels in enumerate(history):
        values[:, column] = levels.values
    # Under histval, Dynare starts each expectation() at 0.
    expected = model.expectations_at(initial.values, state.parameters)
    if expected.size and state.history and not state.history.keeps_omitted:
        expected = np.zeros_like(expected)
        state.warn("with histval, what expectation() held before period 1 is 0, as in Dynare", state.history.span)

    terminal_rest = terminal.values if is_at_rest(model, terminal, state.parameters) else None
    initial_rest = terminal_rest if initial is terminal else None
    if initial.is_steady or (initial is not terminal and is_at_rest(model, initial, state.parameters)):
        initial_rest = initial.values
    sources = tuple(levels.sources for levels in [*history, *[terminal] * model.leads])
    trajectory = Trajectory(
        model, values, sources, terminal.sources, expected, command.span, initial_rest, terminal_rest
    )
    for shock in state.shocks:
        trajectory = _apply(state, trajectory, shock)

    state.simulation, state.unused_block = Simulation(trajectory), None
    state.events.append(Simulated(state.simulation))


def _horizon(state: State, command: Command) -> int:
    options.remember(state, command, "periods")
    periods, model = int(state.options.get("periods", 0)), state.model(command.span)
    if periods < 1:
        hint = f"write {command.keyword}(periods=100);"
        raise ModelError("the number of periods must be given, and be at least 1", command.span, hint)
    if periods * (model.size + len(model.symbols.exogenous)) > LARGEST_PATH:
        raise ModelError(f"variables times periods passes the limit of {LARGEST_PATH:,}", command.span)
    return periods


def _evaluate_closed_form(state: State, model: Model) -> None:
    """Dynare runs the block here even without `steady`, but drops the parameter values that it sets."""
    if block := state.definitions.closed_form:
        values, _, unset, _ = evaluate_closed_form(state, block, state.current.values)
        rows = np.setdiff1d(np.arange(model.declared), unset)
        is_steady = state.current.is_steady and np.array_equal(values, state.current.values)
        state.current = state.current.changed(((row, values[row], STEADY) for row in rows), is_steady=is_steady)


def _history(state: State, model: Model, initial: Levels) -> list[Levels]:
    """The values of each period up to 0."""
    if state.history is None:
        return [initial] * model.lags
    base = initial if state.history.keeps_omitted else Levels.zeros(len(initial.values))
    changes: list[list[tuple[int, float, Provenance]]] = [[] for _ in range(model.lags)]
    for (row, period), (value, source) in state.history.values.items():
        if period > -model.lags:
            changes[period - 1].append((row, value, source))
        else:
            name = model.symbols.variables[row]
            state.warn(
                f"{name}({period}) has no effect: no lag reaches that far back",
                source.span,
                "period 0 is the last before the simulation",
            )
    return [base.changed(each) for each in changes]


def _apply(state: State, trajectory: Trajectory, shock: ShockValues) -> Trajectory:
    model, name = trajectory.model, trajectory.model.symbols.variables[shock.row]
    if shock.last > trajectory.periods:
        message = f"'{name}' has a shock in period {shock.last}, after the last period, {trajectory.periods}"
        raise ModelError(message, shock.span, "simulate more periods, or use endval for a lasting change")
    values = np.broadcast_to(shock.values, shock.last - shock.first + 1)
    first = shock.first
    if first == 0:
        hint = "the first period is 1; histval sets earlier ones"
        state.warn(f"the shock to '{name}' in period 0 has no effect on the path, as in Dynare", shock.span, hint)
        if model.lags and not model.binding[0][shock.row, -1]:
            trajectory = with_source(trajectory, shock.row, 0, Provenance("shocks", shock.span))
        else:
            first, values = 1, values[1:]
    window = trajectory.values[shock.row, model.lags + first - 1 : model.lags + shock.last]
    if shock.op == "multiply" and window.size and not window.any():
        state.warn(f"mshocks has no effect here, because '{name}' is 0", shock.span, "use shocks")
    window[:] = window * values if shock.op == "multiply" else values
    return trajectory


def with_source(trajectory: Trajectory, row: int, period: int, source: Provenance) -> Trajectory:
    column = trajectory.model.lags + period - 1 - (trajectory.periods if period > 0 else 0)
    sources = list(trajectory.sources)
    sources[column] = (*sources[column][:row], source, *sources[column][row + 1 :])
    return replace(trajectory, sources=tuple(sources))


def require_setup(state: State, span: Span) -> Simulation:
    if state.simulation is None:
        raise ModelError("nothing has been set up yet", span, "run 'perfect_foresight_setup(periods=100);' first")
    return state.simulation
