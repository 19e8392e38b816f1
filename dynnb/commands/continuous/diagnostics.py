"""Why a path in continuous time was not found, and why one that was found may mislead."""

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.commands.context import Context
from dynnb.commands.parts import PARAMETERS
from dynnb.errors import SolveError, listing
from dynnb.language.source import Span
from dynnb.methods.steady_state.failures import REASONS, undefined_part
from dynnb.model.continuous import ContinuousModel
from dynnb.model.graph import Kind, Leaf
from dynnb.solvers.collocation import Curve, Unsolved
from dynnb.solvers.intervals import BoundaryValueProblem
from dynnb.solvers.newton import Status
from dynnb.solvers.refinement import relative_errors

# A share of a variable's range that shows in a chart.
_VISIBLE = 0.01
# Published experiments stop with a few per cent of the way left, which bends only their last stretch.
_UNFINISHED = 0.05


def failure(context: Context, model: ContinuousModel, unsolved: Unsolved, instability: str | None) -> SolveError:
    name, span = model.equation(model.dynamic, unsolved.row)
    lines, where = ["no path was found"], f"in {name} at t = {unsolved.date:.4g}"
    if unsolved.status is Status.UNDEFINED:
        inputs = model.point_inputs(*unsolved.point, context[PARAMETERS])
        lines.append(f"{where}, {undefined_part(model, model.dynamic.equations[unsolved.row], inputs)[0]}")
    else:
        reason = REASONS[unsolved.status].removesuffix(" (maxit)")
        lines += [reason, f"the worst residual is {unsolved.residual:.4g}, {where}"]
    lines += [f"at the terminal steady state, {instability}"] * bool(instability)
    return SolveError("\n".join(lines), span, "try values in initial_guess, or a finer grid (a larger N)")


def _names(model: ContinuousModel, rows: Indices) -> str:
    return listing(model.leaf_name(Leaf(Kind.ENDOGENOUS, int(row))) for row in rows)


def check_grid(
    context: Context, model: ContinuousModel, problem: BoundaryValueProblem, curve: Curve, span: Span
) -> None:
    errors = relative_errors(problem, curve)
    if names := _names(model, problem.dynamics.differential[errors > _VISIBLE]):
        size = f" by up to {errors.max():.0%} of the range" if np.isfinite(errors.max()) else ""
        context.warn(f"the grid is too coarse: a finer one moves {names}{size}", span, "raise N, or add adapt = 1e-6")


def _still_moving(model: ContinuousModel, problem: BoundaryValueProblem, curve: Curve) -> list[str]:
    if not model.symbols.shown_exogenous:
        return []
    start, end = curve.dates[[0, -1]]
    later = problem.grid.breaks[problem.grid.breaks > end] + 2 * problem.grid.grain
    dates = np.concatenate([end + (end - start) * np.array([0, 0.01, 0.1, 0.37, 1]), later])
    within, beyond = problem.exogenous(curve.dates)[:-1], problem.exogenous(dates)[:-1]
    moves = np.ptp(beyond, axis=1) > _VISIBLE * np.ptp(within, axis=1) + 1e-9 * np.abs(within).max(axis=1)
    return [name for name, flag in zip(model.symbols.exogenous, moves) if flag]


def check_horizon(
    context: Context,
    model: ContinuousModel,
    problem: BoundaryValueProblem,
    curve: Curve,
    rest: Array | None,
    span: Span,
) -> None:
    """`rest` holds the levels that the states should have reached, if they have any to reach."""
    end = curve.dates[-1]
    if names := listing(_still_moving(model, problem, curve)):
        message = f"the path of {names} still moves after t = {end:g}, and the jumps do not foresee that"
        context.warn(f"the horizon is too short: {message}", span, "raise T")
    elif rest is not None:
        gaps, sizes = np.abs(curve.x[: len(model.states)] - rest[model.states, None]), np.abs(rest[model.states])
        is_far = gaps[:, -1] > _UNFINISHED * gaps.max(axis=1) + 1e-6 * sizes + 1e-9
        if names := _names(model, model.states[is_far]):
            share = (gaps[is_far, -1] / gaps[is_far].max(axis=1)).max()
            message = f"at t = {end:g}, {share:.0%} of the way to the steady state is left for {names}"
            context.warn(f"the horizon is too short: {message}", span, "raise T")


def check_domains(context: Context, model: ContinuousModel, dates: Array, values: Array) -> None:
    if model.has_domains:
        lower, upper = model.domains(values[model.n_endogenous :], context[PARAMETERS])
        outside = (values[: model.n_endogenous] < lower) | (values[: model.n_endogenous] > upper)
        for row in np.flatnonzero(outside.any(axis=1)):
            symbol, column = model.declarations[row], outside[row].argmax()
            message = (
                f"'{symbol.name}' leaves its domain at t = {dates[column]:g}, where it is {values[row, column]:.4g}"
            )
            context.warn(message, symbol.span, "a domain guides the steady state only; bound a path with max or min")
