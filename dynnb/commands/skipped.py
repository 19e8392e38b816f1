"""Dynare's commands that no result here depends on."""

from dynnb.commands.declaration import Role, command
from dynnb.language.keywords import ESTIMATED_PARAMS_BLOCKS

command(" ".join(sorted(ESTIMATED_PARAMS_BLOCKS)), Role.SKIPPED, takes_any_option=True)
command(
    """
    model_info set_time dsample dynatype dynasave compilation_setup
    print_bytecode_dynamic_model print_bytecode_static_model
    write_latex_dynamic_model write_latex_original_model write_latex_static_model write_latex_steady_state_model
    """,
    Role.SKIPPED,
    takes_any_option=True,
)
