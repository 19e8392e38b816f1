"""The options of `steady`, which stay in force for every later command that computes a steady state."""

from dataclasses import dataclass

from dynnb.commands.context import Context
from dynnb.commands.options import flag, number, option, whole_number
from dynnb.language.syntax import Option
from dynnb.methods.steady_state.records import SteadyStateOptions

# These choose among Dynare's solvers, or what it prints.
ALGORITHMS = "solve_algo= markowitz= tolx= fsolve_options= noprint print"


def _selects_lmmcp(context: Context, written: Option) -> bool:
    """Two values of `solve_algo` stand for Dynare's complementarity solvers. Any other changes nothing."""
    return written.text in ("10", "11") or bool(context.options.get("steady.lmmcp"))


@dataclass(frozen=True)
class SteadyOptions:
    """The options of `steady`. The record of `check` extends it."""

    maxit: int | None = option(None, whole_number, in_force="steady.maxit")
    tolf: float = option(SteadyStateOptions.tolf, number, in_force="solve_tolf")
    nocheck: bool = flag(in_force="steadystate.nocheck")
    homotopy_mode: int | None = option(None, whole_number, in_force="homotopy_mode")
    homotopy_steps: int = option(10, whole_number, in_force="homotopy_steps")
    homotopy_force_continue: float = option(0.0, number, in_force="homotopy_force_continue")
    lmmcp: bool = option(False, _selects_lmmcp, names="solve_algo", in_force="steady.lmmcp")


def options_in_force(context: Context) -> SteadyStateOptions:
    """What the method needs of the options that are in force."""
    # Read directly, since each move of a slider comes here several times.
    get = context.options.get
    # A MATLAB line leaves any option as a float.
    maxit = int(context.options["steady.maxit"]) if "steady.maxit" in context.options else None
    tolf = get("solve_tolf", SteadyStateOptions.tolf)
    return SteadyStateOptions(maxit, tolf, bool(get("steadystate.nocheck")), bool(get("steady.lmmcp")))
