"""The statements that the model is compiled from. `definitions` reads them, so they have nothing to run."""

from dynnb.commands.declaration import Role, Time, command
from dynnb.commands.parts import INITIAL_GUESS, MODEL, STEADY_STATE_MODEL

_COMPILING = "use_dll block bytecode cutoff= mfs= static_mfs= no_static parallel_local_files= balanced_growth_test_tol="

command("var", Role.DEFINITION, honoured="log deflator= log_deflator=")
command("var", Role.DEFINITION, time=Time.CONTINUOUS, honoured="state jump positive negative boundaries=")
command("varexo parameters model_local_variable", Role.DEFINITION, time=Time.BOTH)
command("varexo_det predetermined_variables", Role.DEFINITION)
command("trend_var", Role.DEFINITION, honoured="growth_factor=")
command("log_trend_var", Role.DEFINITION, honoured="log_growth_factor=")
command("change_type", Role.DEFINITION, honoured="var varexo varexo_det parameters")
command(
    "external_function",
    Role.DEFINITION,
    time=Time.BOTH,
    honoured="name= nargs= first_deriv_provided?",
    ignores="second_deriv_provided?",
)
command("model", Role.DEFINITION, honoured="linear differentiate_forward_vars?", ignores=_COMPILING, produces={MODEL})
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
