"""A first guess that the user passes in: an array, a DataFrame, or a function of the grid that gives either."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dynnb.arrays import Array
from dynnb.commands.context import Context
from dynnb.errors import ModelError, counted, listing
from dynnb.language.source import Span
from dynnb.methods.global_solution.first_guess import METHODS, FirstGuess
from dynnb.methods.global_solution.problem import GlobalProblem


def own_guess(context: Context, problem: GlobalProblem, name: str, span: Span) -> FirstGuess:
    """The guess that the input of this name holds."""
    started = time.perf_counter()
    table = _table(_given(context, problem, name, span), problem, name, span)
    clipped = problem.recursive.clipped(problem.basis.nodes, table.T)
    return FirstGuess(name, clipped, time.perf_counter() - started)


def _given(context: Context, problem: GlobalProblem, name: str, span: Span) -> Any:
    """The input as it was passed in, or what its function gives for the grid."""
    if function := context.definitions.functions.get(name):
        try:
            return function(pd.DataFrame(problem.basis.nodes.T.copy(), columns=problem.form.names))
        except Exception as error:
            message = f"the Python function '{name}' failed with {type(error).__name__}: {error}"
            raise ModelError(message, span) from error
    variables = context.workspace.variables
    # A DataFrame has become a structure, with a field for each column.
    if columns := {key.partition(".")[2]: value for key, value in variables.items() if key.startswith(f"{name}.")}:
        return columns
    if name not in variables:
        hint = f"choose from {listing(METHODS)}, or pass your own in: -i {name}"
        raise ModelError(f"'{name}' is no first guess", span, hint)
    return variables[name]


def _table(given: Any, problem: GlobalProblem, name: str, span: Span) -> Array:
    """The guess, checked, with a row for each node and a column for each response."""
    responses, nodes = problem.form.response_names, problem.basis.nodes
    shape = nodes.shape[1], len(responses)
    needs = f"the first guess needs {counted(shape[0], 'row')}, one for each node, and a column for each of "
    needs += listing(responses)
    try:
        if isinstance(given, Mapping | pd.DataFrame):
            for state, values in zip(problem.form.names, nodes):
                if state in given and not np.allclose(np.ravel(given[state]), values):
                    raise ModelError(f"the column '{state}' of '{name}' does not hold the nodes of this grid", span)
            given = np.column_stack([np.ravel(given[response]) for response in responses])
        table = np.asarray(given, float)
    except (KeyError, TypeError, ValueError):
        raise ModelError(needs, span) from None
    if table.ndim == 1:
        table = table[:, None]
    if table.shape != shape:
        raise ModelError(f"{needs}; '{name}' has the shape {table.shape}", span)
    if not np.isfinite(table).all():
        raise ModelError(f"{needs}; '{name}' has a value that is not finite", span)
    return table
