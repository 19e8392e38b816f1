"""Every command and block that dynnb runs, with its options."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from dynnb.commands import boundaries, check, setup, shocks, simulate, steady
from dynnb.commands.state import State
from dynnb.errors import ModelError, closest, listing
from dynnb.language.syntax import Keyworded


@dataclass(frozen=True)
class Entry:
    """Options are listed as words; one that ends in '=' takes a value, one in '?' may.

    `inert` options only choose among Dynare's algorithms or its printing. `refused` ones would change the
    result in a way that dynnb does not offer. With `takes_any`, the statement has no effect on any result.
    """

    run: Callable[[State, Any], None] | None = None
    honoured: str = ""
    inert: str = ""
    refused: str = ""
    takes_any: bool = False


_ALGORITHMS = "solve_algo= markowitz= tolx= noprint print"
_SETUP = Entry(
    setup.perfect_foresight_setup,
    "periods=",
    refused="datafile endval_steady first_simulation_period last_simulation_period",
)
_SOLVER = Entry(
    simulate.perfect_foresight_solver,
    "maxit= tolf= no_homotopy",
    f"{_ALGORITHMS} stack_solve_algo= robust_lin_solve minimal_solving_periods= endogenous_terminal_period",
    "linear_approximation lmmcp",
)
_NO_EFFECT = Entry(takes_any=True)

TABLE: dict[str, Entry] = {
    "var": Entry(honoured="log deflator= log_deflator="),
    "varexo": Entry(),
    "varexo_det": Entry(),
    "parameters": Entry(),
    "predetermined_variables": Entry(),
    "model_local_variable": Entry(),
    "trend_var": Entry(honoured="growth_factor="),
    "log_trend_var": Entry(honoured="log_growth_factor="),
    "change_type": Entry(honoured="var varexo varexo_det parameters"),
    "model": Entry(
        honoured="linear differentiate_forward_vars?",
        inert="use_dll block bytecode cutoff= mfs= static_mfs= no_static parallel_local_files= "
        "balanced_growth_test_tol=",
    ),
    "steady_state_model": Entry(),
    "initval": Entry(boundaries.initval, "all_values_required"),
    "endval": Entry(boundaries.endval, "all_values_required", refused="learnt_in"),
    "histval": Entry(boundaries.histval, "all_values_required keep_omitted"),
    "shocks": Entry(shocks.shocks, "overwrite", refused="learnt_in surprise"),
    "mshocks": Entry(shocks.shocks, "overwrite", refused="learnt_in relative_to_initval"),
    "steady": Entry(
        steady.steady, "maxit= tolf= nocheck", _ALGORITHMS, "homotopy_mode homotopy_steps homotopy_force_continue"
    ),
    "resid": Entry(steady.resid, "non_zero", "positional"),
    "check": Entry(check.check, "qz_criterium= qz_zero_threshold=", _ALGORITHMS),
    "periods": Entry(simulate.periods, "periods="),
    "perfect_foresight_setup": _SETUP,
    "perfect_foresight_solver": _SOLVER,
    "simul": Entry(
        simulate.simul, f"{_SETUP.honoured} {_SOLVER.honoured}", _SOLVER.inert, f"{_SETUP.refused} {_SOLVER.refused}"
    ),
    "rplot": Entry(simulate.rplot),
    "model_info": _NO_EFFECT,
    "set_time": _NO_EFFECT,
    "dsample": _NO_EFFECT,
    "dynatype": _NO_EFFECT,
    "dynasave": _NO_EFFECT,
    "varobs": _NO_EFFECT,
    "unit_root_vars": _NO_EFFECT,
    "compilation_setup": _NO_EFFECT,
    "print_bytecode_dynamic_model": _NO_EFFECT,
    "print_bytecode_static_model": _NO_EFFECT,
    "write_latex_dynamic_model": _NO_EFFECT,
    "write_latex_original_model": _NO_EFFECT,
    "write_latex_static_model": _NO_EFFECT,
    "write_latex_steady_state_model": _NO_EFFECT,
}


def check_options(statement: Keyworded) -> None:
    entry, keyword = TABLE[statement.keyword], statement.keyword
    if entry.takes_any or not statement.options:
        return
    forms = {word.rstrip("=?"): word[-1] for word in f"{entry.honoured} {entry.inert}".split()}
    for option in statement.options:
        name = option.name or "positional"
        if name in entry.refused.split():
            raise ModelError(f"dynnb does not support the option '{name}' of {keyword}", option.span)
        if name not in forms:
            near, useful = closest(name, forms), listing(word.rstrip("=?") for word in entry.honoured.split())
            hint = f"did you mean '{near}'?" if near and option.name else f"it takes {useful or 'none'}"
            if name == "periods" and keyword == "perfect_foresight_solver":
                hint = "give it to perfect_foresight_setup"
            raise ModelError(f"'{option.name or option.span.brief()}' is no option of {keyword}", option.span, hint)
        if option.name and forms[name] != "?" and (forms[name] == "=") != (option.text is not None):
            raise ModelError(f"the option '{name}' takes {'no' if option.text else 'a'} value", option.span)
        # These two numbers select Dynare's complementarity solvers, which solve another problem.
        if name == "solve_algo" and option.text in ("10", "11"):
            raise ModelError(f"dynnb does not support solve_algo={option.text}", option.span)
