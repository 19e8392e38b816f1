"""Why a path in continuous time was not found, and why one that was found may mislead."""

import numpy as np

from dynnb.arrays import Array, Indices
from dynnb.errors import SolveError, counted, listing
from dynnb.methods.continuous.dynamics import SaddlePointCheck
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.steady_state.failures import REASONS, undefined_part
from dynnb.model.continuous import ContinuousModel
from dynnb.model.graph import Kind, Leaf
from dynnb.solvers.collocation import Curve, Unsolved
from dynnb.solvers.dynamics import count_unstable
from dynnb.solvers.intervals import BoundaryValueProblem
from dynnb.solvers.newton import Status
from dynnb.solvers.refinement import relative_errors

# The fraction of a variable's range that shows in a chart.
_VISIBLE = 0.01
# Published experiments stop with a few per cent of the way left, which bends only their last stretch.
_UNFINISHED = 0.05


def no_path(
    model: ContinuousModel, parameters: Array, unsolved: Unsolved, saddle_point: SaddlePointCheck | None
) -> SolveError:
    """The error for a failed solve: its worst equation, and what is wrong at the terminal steady state."""
    name, span = model.equation(model.dynamic, unsolved.row)
    lines, where = ["no path was found"], f"in {name} at t = {unsolved.date:.4g}"
    if unsolved.status is Status.UNDEFINED:
        inputs = model.point_inputs(*unsolved.point, parameters)
        lines.append(f"{where}, {undefined_part(model, model.dynamic.equations[unsolved.row], inputs)[0]}")
    else:
        reason = REASONS[unsolved.status].removesuffix(" (maxit)")
        lines += [reason, f"the worst residual is {unsolved.residual:.4g}, {where}"]
    if saddle_point and saddle_point.problem:
        lines.append(f"at the terminal steady state, {saddle_point.problem}")
    return SolveError("\n".join(lines), span, "try values in initial_guess, or a finer grid (a larger N)")


def unfinished_refinement(curve: Curve, error: float) -> Diagnostic:
    """The warning for an adaptive grid that has not reached its tolerance."""
    reached = f"an estimated error of {error:.1e} with {counted(len(curve.dates) - 1, 'interval')}"
    return Diagnostic(f"the adaptive grid gave up at {reached}", hint="raise adapt, or the order of the scheme")


def grid_warnings(model: ContinuousModel, problem: BoundaryValueProblem, curve: Curve) -> list[Diagnostic]:
    """A warning if a finer grid would visibly move the path."""
    errors = relative_errors(problem, curve)
    names = _names(model, problem.dynamics.differential[errors > _VISIBLE])
    if not names:
        return []
    message = f"the grid is too coarse: a finer one moves {names}"
    if np.isfinite(errors.max()):
        message += f" by up to {errors.max():.0%} of the range"
    return [Diagnostic(message, hint="raise N, or add adapt = 1e-6")]


def terminal_warnings(
    model: ContinuousModel, problem: BoundaryValueProblem, curve: Curve, terminal: Array, saddle_point: SaddlePointCheck
) -> list[Diagnostic]:
    """A warning if the path depends on its horizon: `terminal` is no saddle point, or is not nearly reached."""
    if saddle_point.problem:
        hint = "check which variables are states and jumps, and the signs; this path depends on T"
        return [Diagnostic(f"at the terminal steady state, {saddle_point.problem}", hint=hint)]
    cause = _still_moving(model, problem, curve)
    # With a root at 0, the states need not go to this steady state.
    if not cause and not count_unstable(saddle_point.roots)[1]:
        cause = _not_converged(model, curve, terminal[model.states])
    return [Diagnostic(f"the horizon is too short: {cause}", hint="raise T")] if cause else []


def _still_moving(model: ContinuousModel, problem: BoundaryValueProblem, curve: Curve) -> str | None:
    """Which exogenous paths change after the horizon, if any."""
    if not model.symbols.shown_exogenous:
        return None
    start, end = curve.dates[[0, -1]]
    after_breaks = problem.grid.breaks[problem.grid.breaks > end] + 2 * problem.grid.grain
    dates = np.concatenate([end + (end - start) * np.array([0, 0.01, 0.1, 0.37, 1]), after_breaks])
    within, beyond = problem.exogenous(curve.dates)[:-1], problem.exogenous(dates)[:-1]
    moves = np.ptp(beyond, axis=1) > _VISIBLE * np.ptp(within, axis=1) + 1e-9 * np.abs(within).max(axis=1)
    if not moves.any():
        return None
    names = listing(model.symbols.exogenous[row] for row in np.flatnonzero(moves))
    return f"the path of {names} still moves after t = {end:g}, and the jumps do not foresee that"


def _not_converged(model: ContinuousModel, curve: Curve, targets: Array) -> str | None:
    """Which states end far from their targets, if any."""
    gaps = np.abs(curve.x[: len(model.states)] - targets[:, None])
    is_far = gaps[:, -1] > _UNFINISHED * gaps.max(axis=1) + 1e-6 * np.abs(targets) + 1e-9
    if not is_far.any():
        return None
    left, names = (gaps[is_far, -1] / gaps[is_far].max(axis=1)).max(), _names(model, model.states[is_far])
    return f"at t = {curve.dates[-1]:g}, {left:.0%} of the way to the steady state is left for {names}"


def domain_warnings(model: ContinuousModel, parameters: Array, dates: Array, values: Array) -> list[Diagnostic]:
    """A warning for each variable that leaves its declared domain."""
    if not model.has_domains:
        return []
    lower, upper = model.domains(values[model.n_endogenous :], parameters)
    is_outside = (values[: model.n_endogenous] < lower) | (values[: model.n_endogenous] > upper)
    warnings, hint = [], "a domain guides the steady state only; bound a path with max or min"
    for row in np.flatnonzero(is_outside.any(axis=1)):
        symbol, column = model.declarations[row], is_outside[row].argmax()
        message = f"'{symbol.name}' leaves its domain at t = {dates[column]:g}, where it is {values[row, column]:.4g}"
        warnings.append(Diagnostic(message, symbol.span, hint))
    return warnings


def _names(model: ContinuousModel, rows: Indices) -> str:
    return listing(model.leaf_name(Leaf(Kind.ENDOGENOUS, row)) for row in rows.tolist())
