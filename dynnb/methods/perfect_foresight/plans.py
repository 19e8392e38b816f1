"""Solving one plan: by Newton's method from the first guess or a warm start, and failing that by a homotopy."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import SolveError
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.model_checks import kinked_equations
from dynnb.methods.perfect_foresight import bounds
from dynnb.methods.perfect_foresight.causes import no_path, swapped_equations
from dynnb.methods.perfect_foresight.experiments import experiment_inputs
from dynnb.methods.perfect_foresight.failures import percent, singular_failure
from dynnb.methods.perfect_foresight.homotopy import ScaledExperiments, extrapolated, homotopy_starts
from dynnb.methods.perfect_foresight.problem import PlanProblem
from dynnb.methods.perfect_foresight.records import Boundaries, Plan, WarmStart, simulated_columns
from dynnb.methods.steady_state.records import Guess
from dynnb.methods.steady_state.static import is_steady
from dynnb.model.model import Model
from dynnb.progress import Stage
from dynnb.solvers.newton import RootResult, Status, finite_or_zero
from dynnb.solvers.path import Experiment, Homotopy, Progress


def solve_plan(problem: PlanProblem, warm_start: WarmStart | None = None) -> Plan:
    """The path that solves the problem; a `SolveError` if none is found, or if it is one among many."""
    homotopy, solver, result = problem.options.homotopy, problem.solver, None
    has_terminal_values = not problem.ends_at_steady_state or problem.boundaries.terminal is not None
    if has_terminal_values and (homotopy is None or homotopy.first_step >= homotopy.end == 1):
        result = _from_warm_start(problem, warm_start) or solver.solve(problem.target)
        if result.converged:
            return _exact_plan(problem, problem.target.with_path(result.x), 0, result.residual)
    if homotopy is None:
        raise no_path(problem, result, 0.0)
    return _by_homotopy(problem, homotopy, result)


def _from_warm_start(problem: PlanProblem, warm_start: WarmStart | None) -> RootResult | None:
    """The solution next to a nearby experiment's path, once that is shifted by the change in the terminal values."""
    boundaries = problem.boundaries
    if warm_start is None or warm_start.values.shape != boundaries.values.shape:
        return None
    values = boundaries.values.copy()
    rows, columns = slice(problem.model.n_endogenous), simulated_columns(problem.model, values)
    shift = (boundaries.last.values - warm_start.last)[rows, None]
    values[rows, columns] = warm_start.values[rows, columns] + finite_or_zero(shift)
    return problem.solver.refine(problem.target, problem.experiment(values).endogenous[:, 1:-1])


def _by_homotopy(problem: PlanProblem, homotopy: Homotopy, result: RootResult | None) -> Plan:
    """`result` is the failed attempt at the whole experiment, if there was one."""
    reached = 0.0
    for start in homotopy_starts(problem):
        scaled = ScaledExperiments(problem, start)
        with Stage("homotopy") as stage:
            progress = problem.solver.continuation(scaled, homotopy, stage)
        if progress.reached == 1 and (whole := scaled(1.0)):
            return _exact_plan(problem, whole.with_path(progress.path), progress.steps)
        if progress.reached and problem.options.has_fallback:
            return _extrapolated_plan(problem, scaled, progress)
        if result is None or result.status is Status.UNDEFINED:
            result = progress.whole or result
        reached = max(reached, progress.reached)
        # Where the path ends at no steady state, the start of the homotopy was a guess, and another may do better.
        if reached and (problem.boundaries.terminal is not None or problem.ends_at_steady_state):
            break
    raise no_path(problem, result, reached)


def _exact_plan(problem: PlanProblem, solved: Experiment, steps: int, residuals: Array | None = None) -> Plan:
    """The plan for a path that solves the equations, once it is known to be locally unique."""
    warnings = _require_uniqueness(problem, solved)
    # Kinks can allow several paths, and a warm start would stay on one that the file itself does not lead to.
    has_kinks = bool(problem.model.dynamic.kinked) or problem.is_bounded
    is_warm_start = not (warnings or has_kinks or problem.options.has_fallback or problem.boundaries.information_sets)
    return _plan(problem, solved, steps, warnings, residuals, is_warm_start=is_warm_start)


def _extrapolated_plan(problem: PlanProblem, scaled: ScaledExperiments, progress: Progress) -> Plan:
    model, whole = problem.model, extrapolated(problem, scaled, progress)
    if whole is None:
        raise no_path(problem, None, progress.reached)
    solved = percent(progress.reached)
    message = f"only {solved} of the experiment was solved: the path is a linear extrapolation from there"
    warnings = [Diagnostic(message, hint="simulation.max_residual tells how far off it is")]
    # A solved path is within its bounds, since they are among its residuals. An extrapolated one need not be.
    inputs = experiment_inputs(model, problem.parameters, whole)
    if problem.is_bounded and (found := bounds.first_violation(model, inputs, whole.endogenous[:, 1:-1])):
        equation, column = found
        name = model.symbols.endogenous[model.bounds[equation].position]
        message = f"the extrapolated path takes {name} past its bound in period {column + problem.first}"
        warnings.append(Diagnostic(message, equation.span, "solve the whole experiment, without a fallback"))
    return _plan(problem, whole, progress.steps, warnings)


def _plan(
    problem: PlanProblem,
    solved: Experiment,
    homotopy_steps: int,
    warnings: Sequence[Diagnostic],
    residuals: Array | None = None,
    *,
    is_warm_start: bool = False,
) -> Plan:
    """From the solver's arrays back to the user's variables."""
    model, count = problem.model, problem.model.n_endogenous
    values = problem.boundaries.values.copy()
    values[:count, simulated_columns(model, values)] = solved.endogenous[:count, 1:-1]
    boundaries = replace(problem.boundaries, values=values)
    has_new_end = problem.ends_at_steady_state and homotopy_steps > 0
    if has_new_end:
        boundaries = _ending_at(problem, boundaries, solved.steady[:count])
    if residuals is None:
        residuals = problem.equations.evaluate(solved)[0]
    return Plan(
        boundaries,
        expectations=solved.endogenous[count : count + len(boundaries.expected), 1:-1],
        max_residual=float(np.abs(residuals).max()),
        iterations=problem.solver.iterations,
        method=problem.solver.strategy(solved).method,
        homotopy_steps=homotopy_steps,
        diagnostics=(*warnings, *_equation_warnings(problem, solved)),
        is_warm_start=is_warm_start,
        has_new_end=has_new_end,
    )


def _ending_at(problem: PlanProblem, boundaries: Boundaries, endogenous: Array) -> Boundaries:
    """The boundaries with these values of the endogenous variables after T."""
    model, values = problem.model, boundaries.values.copy()
    values[: model.n_endogenous, simulated_columns(model, values).stop :] = endogenous[:, None]
    last = np.concatenate([endogenous, boundaries.last.values[model.n_endogenous :]])
    terminal = last if is_steady(model, last, problem.parameters, problem.steady_state.options.lmmcp) else None
    guess = as_guess(model, last, boundaries.last)
    return replace(boundaries, values=values, last=guess, terminal=terminal, reference=last)


def as_guess(model: Model, values: Array, old: Guess) -> Guess:
    """A steady state as the guess for the next: its endogenous values are neither unset nor written by the user."""
    is_exogenous = np.arange(len(values)) >= model.n_endogenous
    is_kept = is_exogenous & (values == old.values)
    return Guess(values, old.is_unset & is_kept, old.is_written & is_kept)


def _require_uniqueness(problem: PlanProblem, solved: Experiment) -> list[Diagnostic]:
    """Refuse a path that is one among many. Where a slack bound leaves its variable free, only warn."""
    model, found = problem.model, problem.solver.singularity(solved)
    if found is None or not found.undetermined[: model.n_endogenous].any():
        return []
    (message, *details), place, hint = singular_failure(model, found, problem.first)
    bounded = [row for row, equation in enumerate(model.equations) if equation in model.bounds]
    if problem.is_bounded and found.dependent[bounded].any():
        return [Diagnostic(f"{message}: the path keeps the first guess there")]
    raise SolveError("\n".join([f"{message}: the Jacobian is singular", *details]), place, hint)


def _equation_warnings(problem: PlanProblem, solved: Experiment) -> list[Diagnostic]:
    """The equations that the path does not solve as they were meant: swapped bounds, and linearised kinks."""
    model, warnings = problem.model, []
    if problem.is_bounded:
        message = "the two sides of this equation look swapped, which changes the problem"
        for equation in swapped_equations(problem, solved):
            rule = bounds.sign_rule(model, equation)
            warnings.append(Diagnostic(f"{message}: {rule}", equation.span, bounds.swap_hint(equation)))
    if problem.options.linear_approximation:
        message = "linear_approximation sees only the side of this kink that the steady state lies on"
        hint = "without that option, the path respects it"
        warnings += [Diagnostic(message, equation.span, hint) for equation in kinked_equations(model)]
    return warnings
