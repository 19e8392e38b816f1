"""The option `first_guess` of `global_solution`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.commands import options
from dynnb.commands.check import verdict
from dynnb.commands.linearised import CRITERION, ZERO
from dynnb.commands.state import State
from dynnb.errors import ModelError, SolveError, counted, listing
from dynnb.language.source import Span
from dynnb.language.syntax import Command
from dynnb.model.recursive import RecursiveForm
from dynnb.solvers import first_guesses
from dynnb.solvers.economy import UNBOUNDED, Economy
from dynnb.solvers.perturbation import first_order
from dynnb.solvers.stability import stability

_METHODS = ("auto", "perturbation", "perfect_foresight", "steady_state")
LONGEST_FORESIGHT = 10_000


def first_guess(
    state: State, command: Command, form: RecursiveForm, economy: Economy, nodes: Array
) -> tuple[str, Array]:
    """The method, and the responses at the nodes."""
    option = command.option("first_guess")
    method, span = options.text(option) if option else "auto", option.span if option else command.span
    periods = options.count_up_to(state, command, "first_guess_periods", 50, LONGEST_FORESIGHT)
    if method == "auto":
        method = "perfect_foresight" if (np.abs(economy.limits(nodes)[:2]) < UNBOUNDED).any() else "perturbation"
    centre, table = np.split(economy.rest[:, None], [economy.states])
    if method == "perturbation":
        table = table + _slopes(economy, span) @ (nodes - centre)
    elif method == "perfect_foresight":
        found, is_solved = first_guesses.perfect_foresight(economy, nodes, periods)
        table = np.where(is_solved, found, table)
        if not is_solved.all():
            failed = f"{(~is_solved).sum()} of {len(is_solved)} nodes"
            state.warn(f"no perfect-foresight path was found from {failed}, where the guess is the steady state", span)
    elif method != "steady_state":
        table = _own(state, method, form, nodes, span)
    return method, economy.clipped(nodes, table + np.zeros(nodes.shape[1]))


def _slopes(economy: Economy, span: Span) -> Array:
    taylor, hint = first_guesses.linearised(economy), "try first_guess=perfect_foresight"
    try:
        result = stability(taylor.blocks, taylor.states, taylor.jumps, CRITERION, ZERO)
        if result.rule is None or result.is_singular:
            raise SolveError(f"perturbation, which ignores the bounds, gives no guess: {verdict(result)}", span, hint)
        return first_order(taylor, result.rule, np.zeros((0, 0))).on_states[economy.states :]
    except (np.linalg.LinAlgError, ValueError):
        raise SolveError("the linearised equations do not determine all the variables", span, hint) from None


def _own(state: State, name: str, form: RecursiveForm, nodes: Array, span: Span) -> Array:
    """An array in the order of the grid and of the declarations; a DataFrame by name; or a function that gives one."""
    names, count = [state.symbols.endogenous[position] for position in form.responses], nodes.shape[1]
    given: Any = {key.partition(".")[2]: x for key, x in state.workspace.items() if key.startswith(f"{name}.")}
    if function := state.definitions.functions.get(name):
        try:
            given = function(pd.DataFrame(nodes.T.copy(), columns=form.names))
        except Exception as error:
            raise ModelError(
                f"the Python function '{name}' failed with {type(error).__name__}: {error}", span
            ) from error
    elif not given and (given := state.workspace.get(name)) is None:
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
