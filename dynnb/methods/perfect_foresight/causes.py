"""Looking for the reason why no path was found: swapped sides of a bounded equation, or a redundant equation."""

from dataclasses import replace

import numpy as np

from dynnb.errors import SolveError, listing
from dynnb.language.syntax import Equation
from dynnb.methods.perfect_foresight import bounds
from dynnb.methods.perfect_foresight.experiments import experiment_inputs, path_equations
from dynnb.methods.perfect_foresight.failures import Failure, NoPathFound, path_failure, percent, singular_failure
from dynnb.methods.perfect_foresight.problem import PlanProblem
from dynnb.solvers.newton import RootResult, Status
from dynnb.solvers.path import Experiment, PathSolver
from dynnb.solvers.singularity import find_singularity


def no_path(problem: PlanProblem, result: RootResult | None, reached: float) -> SolveError:
    """The error for a failed solve. `result` is an attempt at the whole experiment; a homotopy came up to `reached`."""
    model, target, first = problem.model, problem.target, problem.first
    if problem.ends_at_steady_state and problem.boundaries.terminal is None:
        # If there is no terminal steady state, its own error says more.
        problem.steady_values(problem.boundaries.last.values)
    if result is None or result.converged:
        residual, guess = problem.equations.evaluate(target)[0], target.endogenous[:, 1:-1]
        status = Status.STALLED if np.isfinite(residual).all() else Status.UNDEFINED
        result = RootResult(status, guess, residual, outside=guess)
    outside = None
    if result.outside is not None:
        outside = experiment_inputs(model, problem.parameters, target.with_path(result.outside))

    (lines, place, hint), undefined_inputs = path_failure(model, result, outside, first)
    after = f" after the surprise of period {first}" if first > 1 else ""
    lines[0] = f"no perfect-foresight path was found{after}: {lines[0]}"
    if reached:
        lines.append(f"a homotopy solved the experiment up to {percent(reached)} of its size")
    cause = _swapped_sides(problem) if problem.is_bounded else _redundancy(problem)
    if cause:
        return SolveError("\n".join(lines + cause.lines), cause.place, cause.hint)
    if problem.is_bounded:
        lines.append("the two sides of the bounded equations do not look swapped")
    return NoPathFound(Failure(lines, place, hint), undefined_inputs, is_controlled=problem.is_controlled)


def swapped_equations(problem: PlanProblem, experiment: Experiment) -> list[Equation]:
    """The bounded equations whose derivative in their own variable has the wrong sign all along this path."""
    model = problem.model
    jacobian = path_equations(model, model.dynamic, problem.parameters).evaluate(experiment)[1]()
    return bounds.falling_equations(model, jacobian)


def _swapped_sides(problem: PlanProblem) -> Failure | None:
    """Bounded equations that look swapped at the first guess, or that give a path once they are swapped."""
    model = problem.model

    def is_solvable(swapped: list[Equation]) -> bool:
        systems = (bounds.with_sides_swapped(model, swapped, is_smooth=each) for each in (False, True))
        kinked, smooth = (path_equations(model, system, problem.parameters) for system in systems)
        return PathSolver(replace(kinked, smoothed=smooth), problem.options.newton).solve(problem.target).converged

    suspects = swapped_equations(problem, problem.target) or bounds.swap_that_solves(model, is_solvable)
    if not suspects:
        return None
    names = listing(model.equation(model.dynamic, model.equations.index(each))[0] for each in suspects)
    line = f"the two sides of {names} look swapped: {bounds.sign_rule(model, suspects[0])}"
    return Failure([line], suspects[0].span, bounds.swap_hint(suspects[0]))


def _redundancy(problem: PlanProblem) -> Failure | None:
    """Equations that depend on one another at a steady state, or else at an arbitrary path."""
    model, target, boundaries = problem.model, problem.target, problem.boundaries
    steady = boundaries.initial if boundaries.terminal is None else boundaries.terminal
    if steady is not None and steady[: model.n_endogenous].any() and not problem.is_controlled:
        point = problem.constant_experiment(steady)
    else:
        # The guess itself may be singular by chance, as one of 0 often is.
        guess, random = target.endogenous, np.random.default_rng(0)
        point = target._replace(endogenous=guess + 0.01 * (np.abs(guess) + 1) * random.random(guess.shape))
    residual, jacobian = problem.equations.evaluate(point)
    if not np.isfinite(residual).all():
        return None
    found = find_singularity(problem.solver.strategy(target), jacobian())
    if found is None or not found.undetermined[: model.n_endogenous].any():
        return None
    return singular_failure(model, found, problem.first)
