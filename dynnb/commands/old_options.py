"""Reading the options of the commands that have no typed record yet."""

import math
import re
from collections.abc import Sequence

from dynnb.commands.context import Context
from dynnb.commands.option_field import OptionField
from dynnb.commands.options import as_written
from dynnb.commands.parts import PATH
from dynnb.commands.scopes import DynareScope
from dynnb.errors import ModelError, listing
from dynnb.language.syntax import Keyworded, Option
from dynnb.matlab.evaluator import Evaluator
from dynnb.model.graph import Kind
from dynnb.solvers.newton import NewtonOptions
from dynnb.solvers.path import Homotopy

LARGEST_PATH = 50_000_000


def number(context: Context, option: Option) -> float:
    if option.value is None:
        if re.fullmatch(r"-?\d+[A-Za-z]\d*", option.text or ""):
            raise ModelError("dynnb does not support dates", option.span, "number the periods from 1")
        raise ModelError(f"the option '{option.name}' needs a number", option.span)
    value = float(Evaluator(DynareScope(context)).number(option.value))
    if not 0 <= value < math.inf:
        raise ModelError(f"the option '{option.name}' cannot be {value:g}", option.span)
    return value


def count(context: Context, option: Option) -> int:
    value = number(context, option)
    if not value.is_integer():
        raise ModelError(f"the option '{option.name}' needs a whole number, not {value:g}", option.span)
    return int(value)


def count_up_to(context: Context, statement: Keyworded, name: str, default: int, most: int) -> int:
    option = statement.option(name)
    value = count(context, option) if option else default
    if option and not 1 <= value <= most:
        raise ModelError(f"{name} lies between 1 and the limit of {most:,}", option.span)
    return value


def require_room(numbers: int, statement: Keyworded) -> None:
    if numbers > LARGEST_PATH:
        raise ModelError(f"variables times periods passes the limit of {LARGEST_PATH:,}", statement.span)


def learnt_in(context: Context, block: Keyworded) -> int:
    option = block.option("learnt_in")
    period = count(context, option) if option else 1
    if option and period < 1:
        raise ModelError("the first period is 1", option.span)
    return period


def wants_bounds(statement: Keyworded) -> bool:
    """Besides `lmmcp`, two numbers select Dynare's complementarity solvers; for a path, with one more option."""
    algorithm, stacking = statement.option("solve_algo"), statement.option("stack_solve_algo")
    is_used = statement.keyword in ("steady", "check") or bool(stacking and stacking.text == "7")
    return statement.option("lmmcp") is not None or bool(is_used and algorithm and algorithm.text in ("10", "11"))


def remember(context: Context, statement: Keyworded, *names: str, prefix: str = "") -> None:
    """As in Dynare, these options stay in force for later commands. One without a value counts as 1."""
    for name in names:
        if option := statement.option(name):
            reader = count if name in ("periods", "maxit", "homotopy_mode", "homotopy_steps") else number
            context.options[_key(prefix, name)] = 1 if option.text is None else reader(context, option)


def limits(context: Context, prefix: str) -> NewtonOptions:
    options, default = context.options, NewtonOptions()
    return NewtonOptions(
        int(options.get(f"{prefix}maxit", default.iterations)), options.get(_key(prefix, "tolf"), default.tolerance)
    )


def remember_steady_options(context: Context, statement: Keyworded) -> None:
    """Those of `steady`, which `check` takes too."""
    names = "maxit", "tolf", "nocheck", "homotopy_mode", "homotopy_steps", "homotopy_force_continue"
    remember(context, statement, *names, prefix="steady.")
    if wants_bounds(statement):
        context.options["steady.lmmcp"] = 1


def remember_steady_tuning(context: Context, statement: Keyworded) -> None:
    for name in ("maxit", "tolf"):
        if option := statement.option(f"steady_{name}"):
            context.options[_key("steady.", name)] = number(context, option)


def remember_homotopy(context: Context, statement: Keyworded) -> None:
    sizes = "initial_step_size", "min_step_size", "step_size_increase_success_count", "max_completion_share"
    remember(
        context, statement, "no_homotopy", "homotopy_linearization_fallback", *(f"homotopy_{name}" for name in sizes)
    )
    options = context.options
    if marginal := statement.option("homotopy_marginal_linearization_fallback"):
        options[marginal.name] = 0.01 if marginal.text is None else number(context, marginal)
    if excluded := statement.option("homotopy_exclude_varexo"):
        for word in excluded.names():
            options[f"exclude {context.symbols.expect(word, Kind.EXOGENOUS).name}"] = 1
    for name in ("initial_step_size", "min_step_size", "max_completion_share", "marginal_linearization_fallback"):
        if not 0 < options.get(f"homotopy_{name}", 1) <= 1:
            raise ModelError(f"homotopy_{name} lies above 0 and at most at 1", statement.span)
    fallbacks = sum(name.endswith("linearization_fallback") for name in options)
    if fallbacks > 1:
        raise ModelError("the two linearization fallbacks exclude one another", statement.span)
    if options.get("homotopy_max_completion_share", 1) < 1 and (not fallbacks or options.get("no_homotopy")):
        hint = "add homotopy_linearization_fallback"
        raise ModelError("homotopy_max_completion_share below 1 needs a homotopy with a fallback", statement.span, hint)


def homotopy(context: Context) -> Homotopy | None:
    get, default = context.options.get, Homotopy()
    if get("no_homotopy"):
        return None
    # Where it may stop short, it stops as Dynare does; otherwise it tries finer steps before it gives up.
    may_stop = any(name.endswith("linearization_fallback") for name in context.options)
    return Homotopy(
        get("homotopy_initial_step_size", default.first_step),
        get("homotopy_min_step_size", 1e-3 if may_stop else default.least_step),
        int(get("homotopy_step_size_increase_success_count", default.successes_to_double)),
        get("homotopy_max_completion_share", default.last_share),
    )


def whole_numbers(option: Option) -> list[int]:
    """`4`, `[1 4 8]` or `[1:4]`."""
    items = re.split(r"[\s,]+", re.sub(r"\s*:\s*", ":", (option.text or "").strip("[] ")))
    if not all(re.fullmatch(r"[1-9][0-9]{0,5}(:[1-9][0-9]{0,5})?", item) for item in items):
        raise ModelError(f"the option '{option.name}' takes whole numbers from 1, as in [1 4 8]", option.span)
    return [n for item in items for n in range(int(item.split(":")[0]), int(item.split(":")[-1]) + 1)]


def require_calibration(statement: Keyworded) -> None:
    option = statement.option("parameter_set")
    if option and (option.text or "").lower() != "calibration":
        raise ModelError("dynnb does not estimate, so parameter_set must be calibration", option.span)


def choice(statement: Keyworded, name: str, choices: Sequence[str]) -> str | None:
    option = statement.option(name)
    if option and option.unquoted() not in choices:
        raise ModelError(f"'{option.unquoted()}' is no {name}", option.span, f"choose from {listing(choices, 12)}")
    return option.unquoted() if option else None


def _key(prefix: str, name: str) -> str:
    if prefix and name != "maxit":
        return {"tolf": "solve_tolf", "nocheck": "steadystate.nocheck"}.get(name, name)
    return prefix + name


def untyped_fields(keyword: str, honoured: str) -> dict[str, OptionField]:
    """What the merge needs to know of options that are only listed."""
    found = {}
    for word in honoured.split():
        name = word.rstrip("=?")
        key = None
        if keyword.startswith("perfect_foresight_") or keyword == "periods" or name in ("T", "N"):
            key = name
        elif keyword == "stoch_simul" and name != "order":
            key = f"stoch_simul.{name}"
        found[name.lower()] = OptionField(
            None,
            as_written if word[-1] in "=?" else None,
            None if word[-1] == "=" else True,
            key,
            key in ("periods", "lmmcp", "T", "N"),
            PATH if key == "stoch_simul.periods" else None,
            name,
        )
    return found
