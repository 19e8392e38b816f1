"""`perfect_foresight_solver`, `simul`, `periods` and `rplot`."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dynnb.arrays import Array
from dynnb.commands import options, plausibility
from dynnb.commands.calibration import require_parameters
from dynnb.commands.diagnosis import path_failure
from dynnb.commands.setup import perfect_foresight_setup, require_setup
from dynnb.commands.state import State
from dynnb.commands.steady import steady_levels
from dynnb.errors import DynnbError, ModelError
from dynnb.language.syntax import Command
from dynnb.model.graph import Kind
from dynnb.model.tape import Inputs
from dynnb.results.events import Plotted, Simulated
from dynnb.results.simulation import Effort, Simulation, Trajectory
from dynnb.solvers.path import Equations, Experiment, Homotopy, PathSolver


def periods(state: State, command: Command) -> None:
    options.remember(state, command, "periods")


def simul(state: State, command: Command) -> None:
    perfect_foresight_setup(state, command)
    perfect_foresight_solver(state, command)


def perfect_foresight_solver(state: State, command: Command) -> None:
    options.remember(state, command, "maxit", "tolf", "no_homotopy")
    trajectory = require_setup(state, command.span)._trajectory
    model, parameters, steady = trajectory.model, state.parameters, state.current.values
    require_parameters(state, model)
    plausibility.before_solving(state, trajectory, command.span)
    started = time.perf_counter()

    def inputs(endogenous: Array, exogenous: Array) -> Inputs:
        return model.dynamic_inputs(endogenous, exogenous, parameters, steady)

    equations = Equations(model.dynamic.entries, lambda y, x: model.dynamic.evaluate(inputs(y, x), (y.shape[1] - 2,)))
    experiment = _experiment(trajectory, parameters)
    homotopy = None if state.options.get("no_homotopy") else Homotopy()
    solution = PathSolver(equations, options.limits(state, "")).solve(experiment, homotopy, _rests(state, trajectory))
    outcome = solution.outcome
    if not outcome.converged:
        _raise_known_fault(state, trajectory)
        hint = plausibility.likely_cause(state, trajectory)
        raise path_failure(
            trajectory, solution, lambda x: inputs(experiment.with_path(x).endogenous, experiment.exogenous), hint
        )

    values = trajectory.values.copy()
    values[: model.declared, trajectory.inside] = outcome.x[: model.declared]
    effort = Effort(solution.iterations, solution.method, solution.homotopy_steps, time.perf_counter() - started)
    trajectory = replace(trajectory, values=values, effort=effort)
    plausibility.after_solving(state, trajectory, command.span)
    state.simulation = Simulation(trajectory, solved=True, max_residual=float(np.abs(outcome.residual).max()))
    state.events.append(Simulated(state.simulation))
    # Dynare leaves each variable's path in MATLAB's workspace.
    window = slice(max(model.lags - 1, 0), trajectory.inside.stop + min(model.leads, 1))
    state.workspace.update(zip(model.symbols.endogenous, values[:, window, None]))


def _experiment(trajectory: Trajectory, parameters: Array) -> Experiment:
    model = trajectory.model
    rows = model.with_auxiliaries(trajectory.values, parameters, trajectory.expected)
    columns = np.clip(np.arange(trajectory.periods + 2) + model.lags - 1, 0, rows.shape[1] - 1)
    endogenous = rows[:, columns]
    # A guess may be anything finite, and a boundary value that nothing reads must not spoil a homotopy.
    if not np.isfinite(endogenous).all():
        _, variables, shifts = model.dynamic.entries
        is_read = np.zeros(endogenous.shape, bool)
        is_read[variables[shifts < 0], 0] = is_read[variables[shifts > 0], -1] = True
        endogenous[~np.isfinite(endogenous) & ~is_read] = 0.0
    return Experiment(endogenous, trajectory.values[model.declared :])


def _rests(state: State, trajectory: Trajectory) -> Iterator[Experiment]:
    """Experiments in which nothing happens, for a homotopy to start from."""

    def resting(values: Array) -> Experiment:
        endogenous = trajectory.model.with_auxiliaries(values[:, None], state.parameters)
        exogenous = values[trajectory.model.declared :, None]
        return Experiment(endogenous.repeat(trajectory.periods + 2, 1), exogenous.repeat(trajectory.values.shape[1], 1))

    if trajectory.terminal is not None:
        yield resting(trajectory.terminal)
    if trajectory.initial is not None and trajectory.initial is not trajectory.terminal:
        yield resting(trajectory.initial)
    if trajectory.terminal is None:
        # Many models that can be simulated have no steady state.
        with suppress(DynnbError):
            yield resting(steady_levels(state.fork(), state.current, trajectory.span).values)
        yield resting(state.current.values)
        yield resting(trajectory.values[:, max(trajectory.model.lags - 1, 0)])


def _raise_known_fault(state: State, trajectory: Trajectory) -> None:
    for name, row in zip(state.symbols.variables, trajectory.values):
        if name in state.faults and np.isnan(row).any():
            raise state.faults[name]


def rplot(state: State, command: Command) -> None:
    if not command.names:
        raise ModelError("rplot needs the names of variables", command.span, "write: rplot c k;")
    for name in command.names:
        state.symbols.expect(name, Kind.ENDOGENOUS, Kind.EXOGENOUS)
    if state.simulation is None:
        raise ModelError("there is no path to plot yet", command.span, "run 'perfect_foresight_solver;' first")
    state.events.append(Plotted(state.simulation, tuple(name.name for name in command.names)))
