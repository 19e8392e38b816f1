"""`state_space` and `global_solution`."""

import math
import time
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.commands import old_options
from dynnb.commands.check import verdict
from dynnb.commands.conditions.anchors import AnchorScope
from dynnb.commands.conditions.parts import SHOCK_FORMULAS, SHOCKS
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.global_solution.first_guess import first_guess
from dynnb.commands.global_solution.parts import GLOBAL_SOLUTION, STATE_SPACE
from dynnb.commands.parts import PARAMETERS, STEADY_STATE, VARIANCES
from dynnb.commands.perturbation.perturbing import shock_covariance
from dynnb.commands.steady_state.parts import STEADY_UPDATES, STEADY_USES
from dynnb.commands.steady_state.solving import find_steady_state
from dynnb.commands.steady_state.steady import working_levels
from dynnb.display.events import ChartShown, Note
from dynnb.errors import ModelError, SolveError, counted, listing, point_name
from dynnb.language.syntax import Command, StateSpace
from dynnb.methods.linearised import CRITERION, ZERO
from dynnb.methods.provenance import Levels
from dynnb.model.recursive import RecursiveForm
from dynnb.progress import Stage
from dynnb.results.global_solution import GlobalSolution
from dynnb.solvers.bases import LEAST_NODES, Basis, gauss_hermite
from dynnb.solvers.first_guesses import linearised
from dynnb.solvers.moments import cholesky
from dynnb.solvers.recursive_problem import RecursiveProblem
from dynnb.solvers.stability import stability
from dynnb.solvers.time_iteration import Iterated, Rule, iterate

LARGEST_BYTES = 4e9
_TOLERANCE, _ITERATIONS, _MOST_QUADRATURE_NODES = 1e-10, 1000, 100


@command("state_space", Role.BLOCK, uses={PARAMETERS}, produces={STATE_SPACE})
def state_space(context: Context, block: StateSpace) -> None:
    if not block.axes:
        raise ModelError("state_space lists no state", block.span, "a line reads: k(-1), 0.5, 1.5, 20;")
    context[STATE_SPACE] = block


@command(
    "global_solution",
    Role.RESULT,
    honoured="basis= quadrature_nodes= first_guess= first_guess_periods= tolx= maxit= nograph",
    uses=STEADY_USES | {STATE_SPACE, VARIANCES, SHOCKS},
    produces={GLOBAL_SOLUTION},
    updates=STEADY_UPDATES,
)
def global_solution(context: Context, statement: Command) -> None:
    model, block, span = context.model(statement.span), context[STATE_SPACE], statement.span
    if block is None:
        raise ModelError("global_solution needs a box of states", span, "write: state_space; k(-1), 0.5, 1.5, 20; end;")
    if model.planner:
        raise ModelError("dynnb does not support a global solution of a planner's problem", span)
    for place in [*(each.span for each in context[SHOCKS]), *(each.span for each in context[SHOCK_FORMULAS])][:1]:
        context.warn("a global solution does not see these dated values", place, "its shocks are random, with a stderr")
    form = RecursiveForm(model, [axis.state for axis in block.axes])
    bounded = context.fork()
    bounded.options["steady.lmmcp"] = 1
    rest = find_steady_state(bounded, working_levels(bounded), span)
    context[PARAMETERS], context[STEADY_STATE] = bounded[PARAMETERS], rest.values
    context.output.warnings += bounded.output.warnings
    economy, factor = (
        recursive_problem(form, context[PARAMETERS], rest.values),
        cholesky(shock_covariance(context, span)),
    )
    points = old_options.count_up_to(context, statement, "quadrature_nodes", 5, _MOST_QUADRATURE_NODES)
    kind = old_options.choice(statement, "basis", list(LEAST_NODES)) or "spline"
    basis = _basis(bounded, block, kind, rest, form, points ** int(factor.any(axis=0).sum()))
    if names := listing(
        n for n, flag in zip(form.names, basis.is_outside(economy.steady_state[: economy.states])) if flag
    ):
        context.warn(f"the steady state of {names} lies outside the box", block.span)

    _warn_if_indeterminate(context, economy, statement)

    started = time.perf_counter()
    method, table = first_guess(context, statement, form, economy, basis.nodes)
    seconds, guess = (
        time.perf_counter() - started,
        Rule(economy, basis, *gauss_hermite(economy.mean, factor, points), table),
    )
    tolerance = old_options.number(context, option) if (option := statement.option("tolx")) else _TOLERANCE
    with Stage("time iteration") as stage:
        limit = old_options.count_up_to(context, statement, "maxit", _ITERATIONS, 10**6)
        found = iterate(guess, tolerance, limit, partial(stage.settle, goal=tolerance))
    if not found.converged:
        raise _failure(statement, form, found, method)
    result = GlobalSolution(form, found.rule, guess, factor, method, found.first_residual, seconds, found.iterations)
    context[GLOBAL_SOLUTION] = result
    _report(context, statement, result, time.perf_counter() - started - seconds)


def recursive_problem(form: RecursiveForm, parameters: Array, rest: Array) -> RecursiveProblem:
    conditions, transition, bounds = (
        partial(form.evaluate, system, parameters, rest) for system in (form.conditions, form.transition, form.bounds)
    )
    forward, bounded, paired = (np.array(each, np.intp) for each in (form.forward, form.bounded, form.paired))
    mean = rest[form.model.n_endogenous :]
    return RecursiveProblem(
        conditions, transition, bounds, len(form.states), forward, bounded, paired, form.split(rest), mean
    )


def _warn_if_indeterminate(context: Context, economy: RecursiveProblem, statement: Command) -> None:
    """Time iteration finds one solution and says nothing of others. On a bound, the linear model cannot tell."""
    gaps = (
        np.array(economy.limits(economy.steady_state[: economy.states])[:2])
        - economy.steady_state[economy.states + economy.paired]
    )
    derivatives = linearised(economy)
    with suppress(np.linalg.LinAlgError, ValueError):
        result = stability(derivatives.blocks, derivatives.states, derivatives.jumps, CRITERION, ZERO)
        if result.unstable < result.jumps and not result.is_singular and (np.abs(gaps) > 1e-9).all():
            context.warn(f"the solution is not unique: around the steady state, {verdict(result)}", statement.span)


def _basis(context: Context, block: StateSpace, kind: str, rest: Levels, form: RecursiveForm, points: int) -> Basis:
    scope = AnchorScope(context, rest, lambda _: rest.values[form.model.n_endogenous :])
    rows = [[scope.finite(name, x) for x in (a.lower, a.upper, a.nodes)] for name, a in zip(form.names, block.axes)]
    for name, axis, (lower, upper, count) in zip(form.names, block.axes, rows):
        if not lower < upper:
            raise ModelError(f"'{name}' runs from {lower:g} to {upper:g}", axis.span, "the lower end comes first")
        if not (float(count).is_integer() and count >= LEAST_NODES[kind]):
            raise ModelError(f"a {kind} basis needs a whole number of nodes, from {LEAST_NODES[kind]}", axis.nodes.span)
    counts, width = [int(row[2]) for row in rows], len(form.states) + len(form.responses)
    nodes = math.prod(counts)
    # Each node holds a few dense Jacobians for each point of the quadrature; polynomials add a row of the basis.
    numbers = nodes * points * (8 * width**2 + (kind == "chebyshev") * (nodes // counts[0] * width + 2 * max(counts)))
    if 8 * numbers > LARGEST_BYTES:
        size = (
            f"{nodes:,} nodes with {counted(points, 'point')} of quadrature need about {-(-8 * numbers // 10**9):,} GB"
        )
        raise ModelError(f"{size}, past the limit of {LARGEST_BYTES / 1e9:g}", block.span, "use fewer nodes")
    lowers, uppers, _ = np.transpose(rows)
    return Basis(kind, lowers, uppers, counts)


def _failure(statement: Command, form: RecursiveForm, found: Iterated, method: str) -> SolveError:
    lines = [f"the global solution did not converge: after {counted(found.iterations, 'step')}"]
    if found.is_solved.all():
        lines.append(f"the rule still changes by {found.change:.1e}")
    else:
        where = point_name(form.names, found.rule.basis.nodes[:, found.is_solved.argmin()])
        lines.append(
            f"the conditions have no solution at {counted(int((~found.is_solved).sum()), 'node')}, such as {where}"
        )
    other = "perturbation" if method == "perfect_foresight" else "perfect_foresight"
    return SolveError(", ".join(lines), statement.span, f"try first_guess={other}, or another box in state_space")


def _report(context: Context, statement: Command, result: GlobalSolution, seconds: float) -> None:
    basis, names = result._rule.basis, result._form.names
    points = np.random.default_rng(0).uniform(basis.lower, basis.upper, (500, len(names)))
    errors = result.euler_errors(pd.DataFrame(points, columns=names))
    if (means := errors.mean()).max() > 0.01:
        message = (
            f"the grid is too coarse: over the box, the rule for {means.idxmax()} errs by {means.max():.0%} on average"
        )
        context.warn(message, statement.span, "add nodes, or narrow the box")
    guess = f"{result.first_guess}, in {result.first_guess_seconds:.3f} s"
    guess += f", with a residual of {result.first_guess_residual:.1e}"
    grid = f"{' x '.join(map(str, basis.counts))} {basis.kind} nodes"
    accuracy = f"Euler errors over the box: mean {means.max():.1e}, largest {errors.max().max():.1e}"
    solved = f"Solved on {grid} in {counted(result.iterations, 'step')} and {seconds:.2f} s"
    context.show(Note(f"First guess: {guess}.\n{solved}. {accuracy}."))
    if not statement.option("nograph"):
        context.show(ChartShown(partial(result._chart, ())))
