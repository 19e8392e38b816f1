"""The `global_solution` command."""

from dataclasses import dataclass
from functools import partial

from dynnb.commands.conditions.parts import SHOCK_FORMULAS, SHOCKS
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.global_solution.own_guess import own_guess
from dynnb.commands.global_solution.parts import GLOBAL_SOLUTION, STATE_SPACE
from dynnb.commands.global_solution.state_space import read_basis
from dynnb.commands.options import as_written, flag, from_1_to, number, one_of, option
from dynnb.commands.parts import PARAMETERS, STEADY_STATE, VARIANCES, parameters_in_use
from dynnb.commands.perturbation.perturbing import shock_covariance
from dynnb.commands.steady_state.parts import STEADY_UPDATES, STEADY_USES
from dynnb.commands.steady_state.solving import find_steady_state
from dynnb.commands.steady_state.steady import working_levels
from dynnb.display.events import ChartShown, Note
from dynnb.display.policy_charts import policy_chart
from dynnb.errors import ModelError, counted
from dynnb.language.source import Span
from dynnb.language.syntax import Command, Option, StateSpace
from dynnb.methods.global_solution.diagnostics import indeterminacy, steady_state_outside
from dynnb.methods.global_solution.first_guess import METHODS, FirstGuess, first_guess
from dynnb.methods.global_solution.problem import GlobalProblem, require_room
from dynnb.methods.global_solution.solve import IterationOptions, SolvedPolicy, solve_globally
from dynnb.model.recursive import RecursiveForm
from dynnb.results.global_solution import GlobalSolution
from dynnb.solvers.bases import LEAST_NODES
from dynnb.solvers.moments import cholesky


@dataclass(frozen=True)
class GlobalSolutionOptions:
    """The options of `global_solution`. None stays in force."""

    basis: str = option("spline", one_of(*LEAST_NODES))
    quadrature_nodes: int = option(IterationOptions.quadrature_nodes, from_1_to(100))
    first_guess: Option | None = option(None, as_written)
    first_guess_periods: int = option(50, from_1_to(10_000))
    tolx: float = option(IterationOptions.tolx, number)
    maxit: int = option(IterationOptions.maxit, from_1_to(1_000_000))
    nograph: bool = flag()


@command(
    "global_solution",
    Role.RESULT,
    options=GlobalSolutionOptions,
    uses=STEADY_USES | {STATE_SPACE, VARIANCES, SHOCKS},
    produces={GLOBAL_SOLUTION},
    updates=STEADY_UPDATES,
)
def global_solution(context: Context, statement: Command, options: GlobalSolutionOptions) -> None:
    span = statement.span
    model, block = context.model(span), context[STATE_SPACE]
    if block is None:
        raise ModelError("global_solution needs a box of states", span, "write: state_space; k(-1), 0.5, 1.5, 20; end;")
    if model.planner:
        raise ModelError("dynnb does not support a global solution of a planner's problem", span)
    _warn_of_dated_shocks(context)

    problem = _problem(context, block, options.basis, span)
    shock_factor = cholesky(shock_covariance(context, span))
    require_room(problem, shock_factor, options.quadrature_nodes, block.span)
    context.tell(steady_state_outside(problem), block.span)
    context.tell(context.solve(indeterminacy, problem), span)

    guess = _first_guess(context, problem, options, span)
    iteration = IterationOptions(options.quadrature_nodes, options.tolx, options.maxit)
    solved = context.solve(
        solve_globally, problem, shock_factor, guess.table, iteration, guess_method=guess.method, place=span
    )
    context.tell(solved.diagnostics, span)

    policy = solved.policy
    context[GLOBAL_SOLUTION] = GlobalSolution(
        policy, guess.method, solved.first_residual, guess.seconds, solved.iterations
    )
    context.show(Note(_summary(guess, solved)))
    if not options.nograph:
        context.show(ChartShown(partial(policy_chart, policy, guess.method)))


def _warn_of_dated_shocks(context: Context) -> None:
    places = [each.span for each in context[SHOCKS]] + [each.span for each in context[SHOCK_FORMULAS]]
    if places:
        hint = "its shocks are random, with a stderr"
        context.warn("a global solution does not see these dated values", places[0], hint)


def _problem(context: Context, block: StateSpace, kind: str, span: Span) -> GlobalProblem:
    """The model on the block's grid, with its steady state, which this leaves in the context."""
    form = RecursiveForm(context.model(span), [axis.state for axis in block.axes])
    # The bounds hold for this steady state and for any that the block names, but not for later commands.
    bounded = context.fork()
    bounded.options["steady.lmmcp"] = True
    steady = find_steady_state(bounded, working_levels(bounded), span)
    context[PARAMETERS], context[STEADY_STATE] = bounded[PARAMETERS], steady.values
    context.output.warnings += bounded.output.warnings
    basis = read_basis(bounded, block, form.names, kind, steady)
    return GlobalProblem(form, parameters_in_use(context), steady.values, basis)


def _first_guess(context: Context, problem: GlobalProblem, options: GlobalSolutionOptions, span: Span) -> FirstGuess:
    written = options.first_guess
    method, place = (written.unquoted(), written.span) if written else ("auto", span)
    if method not in METHODS:
        return own_guess(context, problem, method, place)
    guess = context.solve(first_guess, problem, method, options.first_guess_periods, place=place)
    context.tell(guess.diagnostics, place)
    return guess


def _summary(guess: FirstGuess, solved: SolvedPolicy) -> str:
    basis = solved.policy.rule.basis
    grid = f"{' x '.join(map(str, basis.counts))} {basis.kind} nodes"
    return (
        f"First guess: {guess.method}, in {guess.seconds:.3f} s, with a residual of {solved.first_residual:.1e}.\n"
        f"Solved on {grid} in {counted(solved.iterations, 'step')} and {solved.seconds:.2f} s. "
        f"Euler errors over the box: mean {solved.mean_error:.1e}, largest {solved.largest_error:.1e}."
    )
