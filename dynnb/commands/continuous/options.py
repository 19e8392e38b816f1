"""The options of `simulate`, `steady` and `initval` in continuous time."""

from dataclasses import dataclass

from dynnb.commands.context import Context
from dynnb.commands.options import as_written, flag, number, one_of, option, whole_number
from dynnb.errors import ModelError, listing
from dynnb.language.syntax import Command, Option, flatten
from dynnb.methods.continuous.records import CollocationOptions
from dynnb.solvers.schemes import ORDERS, scheme

# The Jacobians of all intervals are held at once, in one band matrix.
LARGEST_BLOCKS = 100_000_000
# The names of solvers have no effect, but a misspelt one is an error.
_LINEAR_SOLVERS = ("auto", "superlu", "klu", "klu-nobtf", "umfpack", "pardiso")
_ROOT_FINDERS = ("auto", "newton", "hybr", "lm", "kinsol", "homotopy", "broyden", "krylov", "df-sane", "anderson")


def _positive_number(context: Context, written: Option) -> float:
    value = number(context, written)
    if not 1e-100 < value < 1e100:
        raise ModelError(f"'{written.span.brief()}' must be a positive number", written.span)
    return value


def _positive_whole_number(context: Context, written: Option) -> int:
    _positive_number(context, written)
    return whole_number(context, written)


@dataclass(frozen=True)
class SimulateOptions:
    """The options of `simulate`. A statement must write `T` and `N`, unless it inherits them from an earlier cell."""

    horizon: float = option(0.0, _positive_number, names="T", in_force="simulate.T", inherited=True)
    intervals: int = option(0, _positive_whole_number, names="N", in_force="simulate.N", inherited=True)
    scheme: str = option(CollocationOptions.scheme, one_of(*ORDERS))
    order: int | None = option(None, whole_number)
    adapt: float | None = option(None, _positive_number)
    monitor: str | None = option(None, one_of("residual", "richardson"))


@dataclass(frozen=True)
class ContinuousSteadyOptions:
    """The options of `steady`: the date whose exogenous values it takes, and values that replace some of them."""

    t: float | None = option(None, number)
    e: Option | None = option(None, as_written)
    nodomain: bool = flag()


@dataclass(frozen=True)
class ContinuousInitvalOptions:
    """The options of `initval`: whether unlisted states start at a steady state, and its exogenous values."""

    steady: bool = flag()
    e: Option | None = option(None, as_written)


def collocation_options(
    context: Context, statement: Command, options: SimulateOptions, size: int
) -> CollocationOptions:
    """The options of `simulate` for the method, checked against one another and the `size` of the model."""
    written = {each.name: each for each in statement.options}
    if "t" not in written or "n" not in written:
        missing = "the number of intervals N" if "t" in written else "the horizon T"
        raise ModelError(f"simulate needs {missing}", statement.span, "write simulate(T = 50, N = 200);")
    orders = ORDERS[options.scheme]
    if options.order is not None and options.scheme == "crank_nicolson":
        raise ModelError(f"{options.scheme} takes no order", written["order"].span)
    if options.order is not None and options.order not in orders:
        raise ModelError(f"{options.scheme} has the orders {listing(map(str, sorted(orders)))}", written["order"].span)
    if "solver" in written:
        one_of(*_LINEAR_SOLVERS)(context, written["solver"])
    if options.monitor and not options.adapt:
        raise ModelError("a monitor steers an adaptive grid", statement.span, "add adapt = 1e-6")

    order, monitor = options.order or orders[0], options.monitor or CollocationOptions.monitor
    n_stages = len(scheme(options.scheme, order).weights)
    if options.intervals * max(size * n_stages, 4) ** 2 > LARGEST_BLOCKS:
        message = f"N times (variables times stages)^2 passes the limit of {LARGEST_BLOCKS:,}"
        raise ModelError(message, written["n"].span)
    return CollocationOptions(options.horizon, options.intervals, options.scheme, order, options.adapt, monitor)


def check_root_finder(context: Context, statement: Command) -> None:
    """Refuse a `solver` of `steady` that does not exist, and `options` without one."""
    if solver := statement.option("solver"):
        one_of(*_ROOT_FINDERS)(context, solver)
    elif tuning := statement.option("options"):
        raise ModelError("options belong to a solver", tuning.span, "name one with solver=")


# The order of commands means nothing in continuous time, so these two options hold for the whole program.


def program_horizon(context: Context) -> float | None:
    """The `T` of the last `simulate`, which `steady` takes as its date."""
    horizons = _written_anywhere(context, "simulate", "t")
    return number(context, horizons[-1]) if horizons else None


def ignores_domains(context: Context) -> bool:
    """Whether a `steady` has `nodomain`, which then holds for the steady states of `simulate` too."""
    return bool(_written_anywhere(context, "steady", "nodomain"))


def _written_anywhere(context: Context, keyword: str, name: str) -> list[Option]:
    commands = (each for each in flatten(context.replay.statements) if isinstance(each, Command))
    return [written for each in commands if each.keyword == keyword and (written := each.option(name))]
