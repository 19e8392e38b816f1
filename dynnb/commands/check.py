"""The `check` command: is there exactly one stable path near the steady state?"""

import numpy as np

from dynnb.commands import options
from dynnb.commands.state import State
from dynnb.commands.steady import steady_levels
from dynnb.errors import SolveError, counted
from dynnb.language.syntax import Command
from dynnb.results.events import StabilityChecked
from dynnb.solvers.stability import Stability, stability


def check(state: State, command: Command) -> None:
    options.remember(state, command, "qz_criterium", "qz_zero_threshold")
    model = state.model(command.span)
    # As in Dynare, the steady state that is found here is not kept.
    scratch = state.fork()
    values = steady_levels(scratch, state.current, command.span).values
    slopes = model.dynamic.evaluate(model.resting_inputs(values, scratch.parameters))[1]()
    rows, columns, shifts = model.dynamic.entries
    for row in rows[~np.isfinite(slopes)][:1]:
        name, span = model.equation(model.dynamic, int(row))
        raise SolveError(f"{name} has no finite slope at the steady state", span)
    blocks = np.zeros((3, model.size, model.size))
    blocks[shifts + 1, rows, columns] = slopes
    criterion, zero = (state.options.get("qz_criterium", 1 + 1e-6), state.options.get("qz_zero_threshold", 1e-10))
    try:
        result = stability(blocks, np.unique(columns[shifts < 0]), np.unique(columns[shifts > 0]), criterion, zero)
    except ValueError:
        raise SolveError(
            "the eigenvalues cannot be computed: the linearised model is too ill-conditioned", command.span
        ) from None
    verdict = _verdict(result)
    state.events.append(StabilityChecked(result, verdict))
    if result.is_singular or not result.has_full_rank:
        state.warn(verdict, command.span)


def _verdict(result: Stability) -> str:
    roots, jumps = counted(result.unstable, "eigenvalue"), counted(result.jumps, "forward-looking variable")
    counts = f"{roots} above 1 in modulus for {jumps}"
    if result.is_singular:
        return "an eigenvalue is 0/0: the linearised equations do not determine all the variables"
    if result.unstable < result.jumps:
        return f"{counts}: many stable paths exist (indeterminacy), and the terminal condition picks one"
    if result.unstable > result.jumps:
        return f"{counts}: no stable path exists near the steady state"
    if not result.has_full_rank:
        return f"{counts}, but the rank condition fails: there is no unique stable path"
    return f"{counts}: the Blanchard-Kahn conditions hold"
