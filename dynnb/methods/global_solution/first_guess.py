"""The rule that time iteration starts from."""

import time
from dataclasses import dataclass

import numpy as np

from dynnb.arrays import Array
from dynnb.errors import Place, SolveError
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.global_solution.problem import GlobalProblem
from dynnb.methods.linearised import CRITERION, ZERO
from dynnb.methods.perturbation.blanchard_kahn import verdict
from dynnb.solvers import first_guesses
from dynnb.solvers.perturbation import first_order
from dynnb.solvers.recursive_problem import UNBOUNDED, RecursiveProblem
from dynnb.solvers.stability import stability

METHODS = ("auto", "perturbation", "perfect_foresight", "steady_state")


@dataclass(frozen=True, eq=False)
class FirstGuess:
    """The responses at the nodes, within their bounds; the `method` that gave them, and the time that it took."""

    method: str
    table: Array
    seconds: float
    diagnostics: tuple[Diagnostic, ...] = ()


def first_guess(
    problem: GlobalProblem, method: str = "auto", periods: int = 50, *, place: Place | None = None
) -> FirstGuess:
    """The guess by one of `METHODS`. `periods` is the horizon of perfect foresight, and an error points at `place`."""
    started = time.perf_counter()
    recursive, nodes = problem.recursive, problem.basis.nodes
    if method == "auto":
        lower, upper, _ = recursive.bounds_at(nodes)
        has_bounds = (np.abs([lower, upper]) < UNBOUNDED).any()
        method = "perfect_foresight" if has_bounds else "perturbation"
    table = recursive.steady_x[:, None].repeat(nodes.shape[1], axis=1)
    diagnostics = []
    if method == "perturbation":
        table = table + _linear_rule(recursive, place) @ (nodes - recursive.steady_s[:, None])
    elif method == "perfect_foresight":
        found, is_solved = first_guesses.perfect_foresight(recursive, nodes, periods)
        table = np.where(is_solved, found, table)
        if not is_solved.all():
            failed = f"{(~is_solved).sum()} of {len(is_solved)} nodes"
            message = f"no perfect-foresight path was found from {failed}, where the guess is the steady state"
            diagnostics.append(Diagnostic(message))
    return FirstGuess(method, recursive.clipped(nodes, table), time.perf_counter() - started, tuple(diagnostics))


def _linear_rule(problem: RecursiveProblem, place: Place | None) -> Array:
    """The Jacobian of the responses in the states, by first-order perturbation."""
    derivatives, hint = first_guesses.linearised(problem), "try first_guess=perfect_foresight"
    try:
        result = stability(derivatives.blocks, derivatives.states, derivatives.jumps, CRITERION, ZERO)
        if result.rule is None or result.is_singular:
            raise SolveError(f"perturbation, which ignores the bounds, gives no guess: {verdict(result)}", place, hint)
        return first_order(derivatives, result.rule, np.zeros((0, 0))).g_x[problem.n_states :]
    except (np.linalg.LinAlgError, ValueError):
        raise SolveError("the linearised equations do not determine all the variables", place, hint) from None
