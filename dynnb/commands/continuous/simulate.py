"""`simulate`: the path of a model in continuous time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from dynnb.commands.context import Context
from dynnb.commands.continuous.exogenous import paths_by_surprise
from dynnb.commands.continuous.options import SimulateOptions, collocation_options
from dynnb.commands.continuous.start import read_start
from dynnb.commands.continuous.steady_state import calibrated_model, steady_state_options
from dynnb.commands.declaration import Role, Time, command
from dynnb.commands.parts import PATH, SIMULATIONS, STEADY_STATE, keep_simulation, warm_start
from dynnb.commands.steady_state.parts import STEADY_UPDATES, STEADY_USES
from dynnb.commands.steady_state.solving import adopt, steady_state_parameters, steady_state_solver
from dynnb.display.events import Simulated, SteadyStateFound
from dynnb.language.source import Span
from dynnb.language.syntax import Command
from dynnb.methods.continuous.path import continuous_path
from dynnb.methods.continuous.records import Finding
from dynnb.methods.continuous.trajectory import ContinuousTrajectory
from dynnb.methods.steady_state.records import SteadyState
from dynnb.results.simulation import Simulation


@command(
    "simulate",
    Role.RESULT,
    time=Time.CONTINUOUS,
    options=SimulateOptions,
    ignores="solver=",
    # STEADY_STATE brings along an earlier cell's `steady`, whose nodomain holds here too.
    uses=STEADY_USES | {STEADY_STATE},
    produces={PATH},
    updates=STEADY_UPDATES | {SIMULATIONS},
)
def simulate(context: Context, statement: Command, options: SimulateOptions) -> None:
    """Solve for the path from the states of `initval`, under the paths of `shocks`."""
    span = statement.span
    model = calibrated_model(context, span)
    collocation = collocation_options(context, statement, options, model.size)
    steady_options = steady_state_options(context)
    start, start_sources = read_start(context, model, steady_options, span)
    near = warm_start(context)
    solution = context.solve(
        continuous_path,
        model,
        steady_state_parameters(context),
        start,
        paths_by_surprise(context, model, collocation.horizon),
        collocation,
        steady_state_solver(context, span, steady_options),
        warm_start=near if isinstance(near, ContinuousTrajectory) else None,
        on_failure=partial(_pass_on, context, span),
    )
    _pass_on(context, span, solution.findings)

    trajectory = replace(solution.trajectory, start_sources=start_sources)
    for values, is_terminal in ((trajectory.initial, False), (trajectory.terminal, True)):
        if values is not None:
            context[STEADY_STATE] = values
            context.show(SteadyStateFound(values, is_terminal))
    simulation = Simulation(trajectory, solved=True, max_residual=solution.max_residual)
    keep_simulation(context, simulation)
    context.show(Simulated(simulation))


def _pass_on(context: Context, span: Span, findings: Sequence[Finding]) -> None:
    for finding in findings:
        if isinstance(finding, SteadyState):
            adopt(context, finding, span)
        else:
            context.tell([finding], span)
