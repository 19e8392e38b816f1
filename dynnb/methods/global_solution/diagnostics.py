"""Warnings that a global solution may mislead, and the error when none is found."""

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import Place, SolveError, counted, listing, point_name
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.global_solution.problem import GlobalProblem
from dynnb.methods.linearised import CRITERION, ZERO
from dynnb.methods.perturbation.blanchard_kahn import verdict
from dynnb.model.recursive import RecursiveForm
from dynnb.solvers.bases import Basis
from dynnb.solvers.first_guesses import linearised
from dynnb.solvers.stability import stability
from dynnb.solvers.time_iteration import IterationResult

_LARGEST_MEAN_ERROR = 0.01


def steady_state_outside(problem: GlobalProblem) -> tuple[Diagnostic, ...]:
    """A warning if the box does not hold the steady state."""
    is_outside = problem.basis.is_outside(problem.recursive.steady_s)
    names = listing(name for name, flag in zip(problem.form.names, is_outside) if flag)
    return (Diagnostic(f"the steady state of {names} lies outside the box"),) if names else ()


def indeterminacy(problem: GlobalProblem) -> tuple[Diagnostic, ...]:
    """A warning if many stable paths exist near the steady state: time iteration would find one, without a word."""
    recursive = problem.recursive
    lower, upper, _ = recursive.bounds_at(recursive.steady_s)
    gaps = np.array([lower, upper]) - recursive.steady_x[recursive.paired]
    if not (np.abs(gaps) > 1e-9).all():
        # On a bound, the linearised model cannot tell.
        return ()
    derivatives = linearised(recursive)
    try:
        result = stability(derivatives.blocks, derivatives.states, derivatives.jumps, CRITERION, ZERO)
    except (np.linalg.LinAlgError, ValueError):
        return ()
    if result.unstable < result.jumps and not result.is_singular:
        return (Diagnostic(f"the solution is not unique: around the steady state, {verdict(result)}"),)
    return ()


def coarse_grid(form: RecursiveForm, mean_errors: Array) -> tuple[Diagnostic, ...]:
    """A warning if the mean Euler error of any response is large."""
    worst = int(mean_errors.argmax())
    if mean_errors[worst] <= _LARGEST_MEAN_ERROR:
        return ()
    error = f"the rule for {form.response_names[worst]} errs by {mean_errors[worst]:.0%} on average"
    return (Diagnostic(f"the grid is too coarse: over the box, {error}", hint="add nodes, or narrow the box"),)


def extrapolation(form: RecursiveForm, basis: Basis, s: Array, what: str) -> tuple[Diagnostic, ...]:
    """A warning if any of the points `s`, which the message calls `what`, lie outside the box."""
    is_outside = basis.is_outside(s)
    names = listing(name for name, flags in zip(form.names, is_outside) if flags.any())
    if not names:
        return ()
    percentage = f"{100 * is_outside.any(axis=0).mean():.2g}".replace("1e+02", "100")
    where = f"outside the box in {names}, where the rule is extrapolated"
    return (Diagnostic(f"{percentage}% of {what} lie {where}: widen state_space"),)


def no_convergence(form: RecursiveForm, found: IterationResult, guess_method: str, place: Place | None) -> SolveError:
    """The error that says where time iteration stopped, and offers another first guess."""
    if found.is_solved.all():
        cause = f"the rule still changes by {found.change:.1e}"
    else:
        example = point_name(form.names, found.rule.basis.nodes[:, found.is_solved.argmin()])
        cause = (
            f"the conditions have no solution at {counted(int((~found.is_solved).sum()), 'node')}, such as {example}"
        )
    other = "perturbation" if guess_method == "perfect_foresight" else "perfect_foresight"
    message = f"the global solution did not converge: after {counted(found.iterations, 'step')}, {cause}"
    return SolveError(message, place, f"try first_guess={other}, or another box in state_space")
