"""From a first guess to a global policy, by time iteration."""

import time
from dataclasses import dataclass
from functools import partial

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import Place
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.global_solution.diagnostics import coarse_grid, no_convergence
from dynnb.methods.global_solution.policy import GlobalPolicy
from dynnb.methods.global_solution.problem import GlobalProblem
from dynnb.progress import Stage
from dynnb.solvers.bases import gauss_hermite
from dynnb.solvers.time_iteration import InterpolatedRule, iterate

_TEST_POINTS = 500


@dataclass(frozen=True)
class IterationOptions:
    """The Gauss-Hermite nodes for each shock, the relative change at which iteration stops, and its most steps."""

    quadrature_nodes: int = 5
    tolx: float = 1e-10
    maxit: int = 1000


@dataclass(frozen=True, eq=False)
class SolvedPolicy:
    """A global policy, and how the solve went.

    Attributes
    ----------
    first_residual
        The norm of the first step in the coefficients of the forward responses.
    mean_error, largest_error
        The Euler errors of the worst response, at random points of the box.
    """

    policy: GlobalPolicy
    iterations: int
    seconds: float
    first_residual: float
    mean_error: float
    largest_error: float
    diagnostics: tuple[Diagnostic, ...]


def solve_globally(
    problem: GlobalProblem,
    shock_factor: Array,
    guess: Array,
    options: IterationOptions,
    *,
    guess_method: str = "",
    place: Place | None = None,
) -> SolvedPolicy:
    """The policy under normal shocks whose covariance has the Cholesky factor `shock_factor`.

    `guess` holds the responses at the nodes. `guess_method` and `place` serve only the error if it does not converge.
    """
    started = time.perf_counter()
    form, basis, recursive = problem.form, problem.basis, problem.recursive
    shocks, weights = gauss_hermite(recursive.shock_mean, shock_factor, options.quadrature_nodes)
    first_rule = InterpolatedRule(recursive, basis, shocks, weights, guess)
    with Stage("time iteration") as stage:
        found = iterate(first_rule, options.tolx, options.maxit, partial(stage.settle, goal=options.tolx))
    if not found.converged:
        raise no_convergence(form, found, guess_method, place)
    policy, seconds = GlobalPolicy(form, found.rule, first_rule, shock_factor), time.perf_counter() - started

    points = np.random.default_rng(0).uniform(basis.lower, basis.upper, (_TEST_POINTS, len(form.states)))
    errors = policy.euler_errors(points.T)
    means = errors.mean(axis=1)
    return SolvedPolicy(
        policy, found.iterations, seconds, found.first_residual, means.max(), errors.max(), coarse_grid(form, means)
    )
