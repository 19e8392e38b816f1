"""Reading the values of a command's options."""

import math
import re
from collections.abc import Sequence

from dynnb.commands.scopes import DynareScope
from dynnb.commands.state import State
from dynnb.errors import ModelError, listing
from dynnb.language.syntax import Keyworded, Option
from dynnb.matlab.evaluator import Evaluator
from dynnb.model.graph import Kind
from dynnb.solvers.newton import Limits
from dynnb.solvers.path import Homotopy

LARGEST_PATH = 50_000_000


def number(state: State, option: Option) -> float:
    if option.value is None:
        if re.fullmatch(r"-?\d+[A-Za-z]\d*", option.text or ""):
            raise ModelError("dynnb does not support dates", option.span, "number the periods from 1")
        raise ModelError(f"the option '{option.name}' needs a number", option.span)
    value = float(Evaluator(DynareScope(state)).number(option.value))
    if not 0 <= value < math.inf:
        raise ModelError(f"the option '{option.name}' cannot be {value:g}", option.span)
    return value


def count(state: State, option: Option) -> int:
    value = number(state, option)
    if not value.is_integer():
        raise ModelError(f"the option '{option.name}' needs a whole number, not {value:g}", option.span)
    return int(value)


def count_up_to(state: State, command: Keyworded, name: str, default: int, most: int) -> int:
    option = command.option(name)
    value = count(state, option) if option else default
    if option and not 1 <= value <= most:
        raise ModelError(f"{name} lies between 1 and the limit of {most:,}", option.span)
    return value


def require_room(numbers: int, command: Keyworded) -> None:
    if numbers > LARGEST_PATH:
        raise ModelError(f"variables times periods passes the limit of {LARGEST_PATH:,}", command.span)


def learnt_in(state: State, block: Keyworded) -> int:
    option = block.option("learnt_in")
    period = count(state, option) if option else 1
    if option and period < 1:
        raise ModelError("the first period is 1", option.span)
    return period


def text(option: Option) -> str:
    """A name or a file name, with or without quotes."""
    written = option.span.written if option.text is None else option.text
    return written[1:-1] if written[0] in "'\"" else written


def wants_bounds(command: Keyworded) -> bool:
    """Besides `lmmcp`, two numbers select Dynare's complementarity solvers; for a path, with one more option."""
    algorithm, stacking = command.option("solve_algo"), command.option("stack_solve_algo")
    is_used = command.keyword in ("steady", "check") or bool(stacking and stacking.text == "7")
    return command.option("lmmcp") is not None or bool(is_used and algorithm and algorithm.text in ("10", "11"))


def remember(state: State, statement: Keyworded, *names: str, prefix: str = "") -> None:
    """As in Dynare, these options stay in force for later commands. One without a value counts as 1."""
    for name in names:
        if option := statement.option(name):
            reader = count if name in ("periods", "maxit", "homotopy_mode", "homotopy_steps") else number
            state.options[prefix + name] = 1 if option.text is None else reader(state, option)


def limits(state: State, prefix: str) -> Limits:
    options, default = state.options, Limits()
    return Limits(
        int(options.get(f"{prefix}maxit", default.iterations)), options.get(f"{prefix}tolf", default.tolerance)
    )


def remember_steady_options(state: State, command: Keyworded) -> None:
    """Those of `steady`, which `check` takes too."""
    names = "maxit", "tolf", "nocheck", "homotopy_mode", "homotopy_steps", "homotopy_force_continue"
    remember(state, command, *names, prefix="steady.")
    if wants_bounds(command):
        state.options["steady.lmmcp"] = 1


def unit_root_vars(state: State, _: Keyworded) -> None:
    """What is left of this old command in Dynare: the steady state is no longer checked."""
    state.options["steady.nocheck"] = 1


def remember_steady_tuning(state: State, command: Keyworded) -> None:
    for name in ("maxit", "tolf"):
        if option := command.option(f"steady_{name}"):
            state.options[f"steady.{name}"] = number(state, option)


def remember_homotopy(state: State, command: Keyworded) -> None:
    sizes = "initial_step_size", "min_step_size", "step_size_increase_success_count", "max_completion_share"
    remember(state, command, "no_homotopy", "homotopy_linearization_fallback", *(f"homotopy_{name}" for name in sizes))
    options = state.options
    if marginal := command.option("homotopy_marginal_linearization_fallback"):
        options[marginal.name] = 0.01 if marginal.text is None else number(state, marginal)
    if excluded := command.option("homotopy_exclude_varexo"):
        for word in excluded.names():
            options[f"exclude {state.symbols.expect(word, Kind.EXOGENOUS).name}"] = 1
    for name in ("initial_step_size", "min_step_size", "max_completion_share", "marginal_linearization_fallback"):
        if not 0 < options.get(f"homotopy_{name}", 1) <= 1:
            raise ModelError(f"homotopy_{name} lies above 0 and at most at 1", command.span)
    fallbacks = sum(name.endswith("linearization_fallback") for name in options)
    if fallbacks > 1:
        raise ModelError("the two linearization fallbacks exclude one another", command.span)
    if options.get("homotopy_max_completion_share", 1) < 1 and (not fallbacks or options.get("no_homotopy")):
        hint = "add homotopy_linearization_fallback"
        raise ModelError("homotopy_max_completion_share below 1 needs a homotopy with a fallback", command.span, hint)


def homotopy(state: State) -> Homotopy | None:
    get, default = state.options.get, Homotopy()
    if get("no_homotopy"):
        return None
    # Where it may stop short, it stops as Dynare does; otherwise it tries finer steps before it gives up.
    may_stop = any(name.endswith("linearization_fallback") for name in state.options)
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


def require_calibration(command: Keyworded) -> None:
    option = command.option("parameter_set")
    if option and (option.text or "").lower() != "calibration":
        raise ModelError("dynnb does not estimate, so parameter_set must be calibration", option.span)


def choice(command: Keyworded, name: str, choices: Sequence[str]) -> str | None:
    option = command.option(name)
    if option and text(option) not in choices:
        raise ModelError(f"'{text(option)}' is no {name}", option.span, f"choose from {listing(choices, 12)}")
    return text(option) if option else None
