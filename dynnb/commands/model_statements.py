"""The statements that the model is compiled from. `definitions` reads them, so they have nothing to run.

Their records of options serve checking, completion and the manual. The model is compiled from the options as written.
"""

from dataclasses import dataclass

from dynnb.commands.declaration import Role, Time, command
from dynnb.commands.options import as_written, flag, option, text, whole_number
from dynnb.commands.parts import INITIAL_GUESS, MODEL, STEADY_STATE_MODEL
from dynnb.language.syntax import Option


@dataclass(frozen=True)
class VarOptions:
    """Whether variables are solved for in logs, and the trend that they are divided by, or that is subtracted."""

    log: bool = flag()
    deflator: Option | None = option(None, as_written)
    log_deflator: Option | None = option(None, as_written)


@dataclass(frozen=True)
class ContinuousVarOptions:
    """The role and the domain of variables in continuous time."""

    state: bool = flag()
    jump: bool = flag()
    positive: bool = flag()
    negative: bool = flag()
    boundaries: Option | None = option(None, as_written)


@dataclass(frozen=True)
class TrendOptions:
    """The factor by which a trend grows in each period."""

    growth_factor: Option | None = option(None, as_written)


@dataclass(frozen=True)
class LogTrendOptions:
    """What is added to a trend in logs in each period."""

    log_growth_factor: Option | None = option(None, as_written)


@dataclass(frozen=True)
class ChangeTypeOptions:
    """The new type of the names."""

    var: bool = flag()
    varexo: bool = flag()
    varexo_det: bool = flag()
    parameters: bool = flag()


@dataclass(frozen=True)
class ExternalFunctionOptions:
    """`first_deriv_provided` names the gradient's function, and is empty if the function returns that too."""

    name: str | None = option(None, text)
    nargs: int = option(1, whole_number)
    first_deriv_provided: str | None = option(None, text, bare="")


@dataclass(frozen=True)
class ModelOptions:
    """`differentiate_forward_vars` lists the variables whose leads become differences; if empty, all."""

    linear: bool = flag()
    differentiate_forward_vars: str | None = option(None, text, bare="")


_COMPILING = "use_dll block bytecode cutoff= mfs= static_mfs= no_static parallel_local_files= balanced_growth_test_tol="

command("var", Role.DEFINITION, options=VarOptions)
command("var", Role.DEFINITION, time=Time.CONTINUOUS, options=ContinuousVarOptions)
command("varexo parameters model_local_variable", Role.DEFINITION, time=Time.BOTH)
command("varexo_det predetermined_variables", Role.DEFINITION)
command("trend_var", Role.DEFINITION, options=TrendOptions)
command("log_trend_var", Role.DEFINITION, options=LogTrendOptions)
command("change_type", Role.DEFINITION, options=ChangeTypeOptions)
command(
    "external_function",
    Role.DEFINITION,
    time=Time.BOTH,
    options=ExternalFunctionOptions,
    ignores="second_deriv_provided?",
)
command("model", Role.DEFINITION, options=ModelOptions, ignores=_COMPILING, produces={MODEL})
command("model", Role.DEFINITION, time=Time.CONTINUOUS, produces={MODEL})
command(
    "model_options",
    Role.DISPLAY,
    ignores=_COMPILING,
    refuses={
        "linear": "write model(linear);",
        "differentiate_forward_vars": "write model(differentiate_forward_vars);",
    },
)
command("steady_state_model", Role.DEFINITION, produces={STEADY_STATE_MODEL})
command("initial_guess", Role.DEFINITION, time=Time.BOTH, produces={INITIAL_GUESS})
