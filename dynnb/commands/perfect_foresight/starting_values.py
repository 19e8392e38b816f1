"""The solver's first guess for periods 1 to T: `initial_guess` and `solver_starting_values`. It pins nothing."""

import numpy as np

from dynnb.commands.conditions.parts import ONE_PURPOSE_BLOCKS
from dynnb.commands.conditions.shocks import timed_values
from dynnb.commands.context import Context
from dynnb.commands.parts import parameters_in_use
from dynnb.commands.steady_state.solving import find_steady_state, guesses
from dynnb.errors import ModelError, SolveError
from dynnb.language.syntax import Shock, ShocksBlock
from dynnb.methods.perfect_foresight.boundary_conditions import BoundaryConditions
from dynnb.methods.perfect_foresight.first_guess import interpolated, linear_path
from dynnb.methods.perfect_foresight.shocks import check_horizon
from dynnb.methods.provenance import Levels
from dynnb.methods.trajectory import Trajectory
from dynnb.model.graph import Kind


def write_first_guess(context: Context, trajectory: Trajectory, conditions: BoundaryConditions) -> None:
    """Write the first guess into periods 1 to T of the trajectory that was made from these conditions."""
    model = trajectory.model
    guess = trajectory.values[: model.n_endogenous, trajectory.inside]
    block = next((each for each in context[ONE_PURPOSE_BLOCKS] if isinstance(each, ShocksBlock)), None)
    if block and len(block.options) > 1:
        raise ModelError("solver_starting_values takes one option", block.span)
    method = block.options[0].name if block and block.options else None
    if method is None:
        for row, (value, _) in guesses(context, trajectory.last).items():
            guess[row] = value
    if block is None:
        return
    start = conditions.history[-1] if conditions.history else conditions.initial
    first, last = start.values[: model.n_endogenous, None], trajectory.last.values[: model.n_endogenous, None]
    if method == "initial_condition":
        guess[:] = first
    elif method == "interpolation":
        guess[:] = interpolated(first, last, trajectory.periods)
    elif method == "steady_state_conditional_on_exogenous":
        _conditional(context, trajectory, block)
    elif method == "perturbation":
        _first_order(context, trajectory, block)
    for entry in block.entries:
        if not isinstance(entry, Shock) or entry.op != "values" or entry.instrument or entry.periods[0][0] < 1:
            raise ModelError("an entry of this block reads: var k; periods 1:10; values 12;", entry.span)
        for values in timed_values(
            context, entry, context.symbols.expect(entry.target, Kind.ENDOGENOUS).position, "values"
        ):
            check_horizon(conditions, values)
            guess[values.row, values.first - 1 : values.last] = values.values


def _conditional(context: Context, trajectory: Trajectory, block: ShocksBlock) -> None:
    """Start each period from the steady state at its exogenous values."""
    declared, levels, known = trajectory.model.n_endogenous, trajectory.last, {}
    for column in trajectory.values[:, trajectory.inside].T[::-1]:
        key = column[declared:].tobytes()
        if key not in known:
            guess = Levels(np.concatenate([levels.values[:declared], column[declared:]]), levels.sources)
            known[key] = find_steady_state(context.fork(), guess, block.span)
        levels = known[key]
        column[:declared] = levels.values[:declared]


def _first_order(context: Context, trajectory: Trajectory, block: ShocksBlock) -> None:
    """Start from the path of the model linearised at its terminal steady state."""
    model, steady = trajectory.model, find_steady_state(context.fork(), trajectory.last, block.span).values
    path = context.solve(linear_path, model, parameters_in_use(context), trajectory.values, trajectory.expected, steady)
    if path is None:
        raise SolveError("the linearised model has no unique path to start from", block.span, "'check;' tells why")
    trajectory.values[: model.n_endogenous, trajectory.inside] = path
