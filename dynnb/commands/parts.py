"""The parts that commands of all subjects share. Each subject's own are in its folder."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dynnb.arrays import Array
from dynnb.commands.context import Context, Part
from dynnb.commands.logs import with_boundary_logs
from dynnb.methods.continuous.trajectory import ContinuousTrajectory
from dynnb.methods.provenance import Levels
from dynnb.methods.trajectory import Trajectory
from dynnb.results.simulation import Simulation

# These have no value of their own: `context.definitions` holds what they say.
MODEL = Part("model", None, is_definition=True)
STEADY_STATE_MODEL = Part("steady_state_model", None, is_definition=True)
INITIAL_GUESS = Part("initial_guess", None, is_definition=True)
PLANNER_OBJECTIVE = Part("planner's objective", None, is_definition=True)
POLICY_REGIME = Part("policy regime", None, is_definition=True)

PARAMETERS: Part[Array] = Part("parameters", np.zeros(0))
# Dynare's oo_.steady_state, with the exogenous values: initval, endval and steady all write to it.
LEVELS: Part[Levels] = Part("current values", Levels.zeros(0))
# The last one that any command has computed.
STEADY_STATE: Part[Array | None] = Part("steady state", None)
# Of the shocks and of the errors of measurement, by the rows of `symbols.variables`.
VARIANCES: Part[Mapping[tuple[int, int], float]] = Part(
    "variances", {}, matlab_names=("M_.Sigma_e", "set_shock_stderr_value")
)
# The last simulation, or its set-up; and each one that was solved, in order.
PATH: Part[Simulation | None] = Part(
    "path", None, matlab_names=("oo_.endo_simul", "oo_.exo_simul", "oo_.deterministic_simulation")
)
SIMULATIONS: Part[tuple[Simulation, ...]] = Part("simulations", ())
# What commands have saved, by file name. It stays in memory, where a later command reads it.
SAVED_FILES: Part[Mapping[str, object]] = Part("saved files", {})
# The most numbers that a path may hold: variables times periods.
LARGEST_PATH = 50_000_000


def set_parameter(context: Context, position: int, value: float) -> None:
    parameters = context[PARAMETERS].copy()
    parameters[position] = value
    context[PARAMETERS] = parameters


def parameters_in_use(context: Context) -> Array:
    """The parameters for a method: NaN where the definitions do not read one, so its value never repeats a solve."""
    parameters, unread = context[PARAMETERS], context.definitions.unread_parameters
    if unread:
        parameters = parameters.copy()
        parameters[unread] = np.nan
    return parameters


def covariance_matrix(variances: Mapping[tuple[int, int], float], rows: Sequence[int]) -> Array:
    """The covariances of the variables in these rows of `symbols.variables`."""
    values = [[variances.get((min(a, b), max(a, b)), 0.0) for b in rows] for a in rows]
    return np.array(values).reshape(len(rows), len(rows))


def keep_simulation(context: Context, simulation: Simulation) -> None:
    """Store a solved path, with the parameters that it was solved for."""
    simulation = with_boundary_logs(simulation, context.definitions.logs)
    context[PATH] = kept = replace(simulation, _parameters=context[PARAMETERS])
    context[SIMULATIONS] += (kept,)


def warm_start(context: Context) -> Trajectory | ContinuousTrajectory | None:
    """The counterpart of the next solve in a nearby experiment."""
    near = context.replay.warm_starts[len(context[SIMULATIONS]) :]
    return near[0]._trajectory if near else None
