"""The options of `simulate`."""

from typing import NamedTuple

from dynnb.commands import old_options
from dynnb.commands.context import Context
from dynnb.errors import ModelError, listing
from dynnb.language.syntax import Command
from dynnb.solvers.schemes import ORDERS, Scheme, scheme

# The Jacobians of all intervals are held at once, in one band matrix.
LARGEST_BLOCKS = 100_000_000
_LINEAR_SOLVERS = ("auto", "superlu", "klu", "klu-nobtf", "umfpack", "pardiso")


class CollocationSettings(NamedTuple):
    horizon: float
    intervals: int
    method: str
    scheme: Scheme
    tolerance: float | None
    monitor: str


def read_settings(context: Context, statement: Command, variables: int) -> CollocationSettings:
    length, steps, wanted, adapt = map(statement.option, ("t", "n", "order", "adapt"))
    if length is None or steps is None:
        missing = "the horizon T" if length is None else "the number of intervals N"
        raise ModelError(f"simulate needs {missing}", statement.span, "write simulate(T = 50, N = 200);")
    for option in filter(None, (length, steps, adapt)):
        if not 1e-100 < old_options.number(context, option) < 1e100:
            raise ModelError(f"'{option.span.brief()}' must be a positive number", option.span)
    name = old_options.choice(statement, "scheme", list(ORDERS)) or "gauss"
    order = old_options.count(context, wanted) if wanted else ORDERS[name][0]
    if wanted and (name == "crank_nicolson" or order not in ORDERS[name]):
        choices = (
            "takes no order"
            if name == "crank_nicolson"
            else f"has the orders {listing(map(str, sorted(ORDERS[name])))}"
        )
        raise ModelError(f"{name} {choices}", wanted.span)
    old_options.choice(statement, "solver", _LINEAR_SOLVERS)
    monitor = old_options.choice(statement, "monitor", ("residual", "richardson"))
    if monitor and not adapt:
        raise ModelError("a monitor steers an adaptive grid", statement.span, "add adapt = 1e-6")
    intervals, tableau = old_options.count(context, steps), scheme(name, order)
    if intervals * max(variables * len(tableau.weights), 4) ** 2 > LARGEST_BLOCKS:
        raise ModelError(f"N times (variables times stages)^2 passes the limit of {LARGEST_BLOCKS:,}", steps.span)
    tolerance = old_options.number(context, adapt) if adapt else None
    horizon, method = old_options.number(context, length), f"{name}, order {order}"
    return CollocationSettings(horizon, intervals, method, tableau, tolerance, monitor or "residual")
