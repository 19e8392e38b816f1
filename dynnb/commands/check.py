"""The `check` command: is there exactly one stable path near the steady state?"""

from dynnb.commands import options
from dynnb.commands.linearised import CRITERION, ZERO, local_stability
from dynnb.commands.state import State
from dynnb.commands.steady import working_levels
from dynnb.commands.steady_solving import steady_levels
from dynnb.errors import counted
from dynnb.language.syntax import Command
from dynnb.results.events import StabilityChecked
from dynnb.solvers.stability import Stability


def check(state: State, command: Command) -> None:
    options.remember(state, command, "qz_criterium", "qz_zero_threshold")
    model = state.model(command.span)
    # As in Dynare, the steady state that is found here is not kept.
    scratch = state.fork()
    values = steady_levels(scratch, working_levels(scratch), command.span).values
    criterion, zero = state.options.get("qz_criterium", CRITERION), state.options.get("qz_zero_threshold", ZERO)
    result = local_stability(model, values, scratch.parameters, criterion, zero)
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
