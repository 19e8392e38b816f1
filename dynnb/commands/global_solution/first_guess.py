"""The option `first_guess` of `global_solution`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.commands import old_options
from dynnb.commands.check import verdict
from dynnb.commands.context import Context
from dynnb.errors import ModelError, SolveError, counted, listing
from dynnb.language.source import Span
from dynnb.language.syntax import Command
from dynnb.methods.linearised import CRITERION, ZERO
from dynnb.model.recursive import RecursiveForm
from dynnb.solvers import first_guesses
from dynnb.solvers.perturbation import first_order
from dynnb.solvers.recursive_problem import UNBOUNDED, RecursiveProblem
from dynnb.solvers.stability import stability

_METHODS = ("auto", "perturbation", "perfect_foresight", "steady_state")
LONGEST_FORESIGHT = 10_000


def first_guess(
    context: Context, statement: Command, form: RecursiveForm, economy: RecursiveProblem, nodes: Array
) -> tuple[str, Array]:
    """The method, and the responses at the nodes."""
    option = statement.option("first_guess")
    method, span = option.unquoted() if option else "auto", option.span if option else statement.span
    periods = old_options.count_up_to(context, statement, "first_guess_periods", 50, LONGEST_FORESIGHT)
    if method == "auto":
        method = "perfect_foresight" if (np.abs(economy.limits(nodes)[:2]) < UNBOUNDED).any() else "perturbation"
    centre, table = np.split(economy.steady_state[:, None], [economy.states])
    if method == "perturbation":
        table = table + _slopes(economy, span) @ (nodes - centre)
    elif method == "perfect_foresight":
        found, is_solved = first_guesses.perfect_foresight(economy, nodes, periods)
        table = np.where(is_solved, found, table)
        if not is_solved.all():
            failed = f"{(~is_solved).sum()} of {len(is_solved)} nodes"
            context.warn(
                f"no perfect-foresight path was found from {failed}, where the guess is the steady state", span
            )
    elif method != "steady_state":
        table = _own(context, method, form, nodes, span)
    return method, economy.clipped(nodes, table + np.zeros(nodes.shape[1]))


def _slopes(economy: RecursiveProblem, span: Span) -> Array:
    derivatives, hint = first_guesses.linearised(economy), "try first_guess=perfect_foresight"
    try:
        result = stability(derivatives.blocks, derivatives.states, derivatives.jumps, CRITERION, ZERO)
        if result.rule is None or result.is_singular:
            raise SolveError(f"perturbation, which ignores the bounds, gives no guess: {verdict(result)}", span, hint)
        return first_order(derivatives, result.rule, np.zeros((0, 0))).g_x[economy.states :]
    except (np.linalg.LinAlgError, ValueError):
        raise SolveError("the linearised equations do not determine all the variables", span, hint) from None


def _own(context: Context, name: str, form: RecursiveForm, nodes: Array, span: Span) -> Array:
    """An array in the order of the grid and of the declarations; a DataFrame by name; or a function that gives one."""
    names, count = [context.symbols.endogenous[position] for position in form.responses], nodes.shape[1]
    given: Any = {
        key.partition(".")[2]: x for key, x in context.workspace.variables.items() if key.startswith(f"{name}.")
    }
    if function := context.definitions.functions.get(name):
        try:
            given = function(pd.DataFrame(nodes.T.copy(), columns=form.names))
        except Exception as error:
            raise ModelError(
                f"the Python function '{name}' failed with {type(error).__name__}: {error}", span
            ) from error
    elif not given and (given := context.workspace.variables.get(name)) is None:
        hint = f"choose from {listing(_METHODS)}, or pass your own in: -i {name}"
        raise ModelError(f"'{name}' is no first guess", span, hint)
    wanted = f"{counted(count, 'row')}, one for each node, and a column for each of {listing(names)}"
    try:
        if isinstance(given, Mapping | pd.DataFrame):
            for row, key in enumerate(form.names):
                if key in given and not np.allclose(np.ravel(given[key]), nodes[row]):
                    raise ModelError(f"the column '{key}' of '{name}' does not hold the nodes of this grid", span)
            given = np.column_stack([np.ravel(given[key]) for key in names])
        table = np.asarray(given, float)
        table = table[:, None] if table.ndim == 1 else table
    except (KeyError, TypeError, ValueError):
        raise ModelError(f"the first guess needs {wanted}", span) from None
    if table.shape != (count, len(names)) or not np.isfinite(table).all():
        found = "a value that is not finite" if table.shape == (count, len(names)) else f"the shape {table.shape}"
        raise ModelError(f"the first guess needs {wanted}; '{name}' has {found}", span)
    return table.T
