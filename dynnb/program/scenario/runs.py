"""Finding, by their declarations, the commands that a scenario acts on."""

from functools import cache

from dynnb.commands.declaration import CommandDeclaration, Role
from dynnb.commands.parts import PATH, VARIANCES
from dynnb.commands.perfect_foresight.parts import SETUP
from dynnb.language.syntax import Keyworded
from dynnb.program.assignments import last_chooser
from dynnb.program.steps import Program, Step, last_index


@cache
def is_run(declaration: CommandDeclaration) -> bool:
    """Whether a command reads a start, shocks and a horizon: a set-up, a simulation or a forecast.

    A solver does not, since it takes them from its set-up.
    """
    for each in declaration.sequence:
        has_horizon = PATH in each.produces or "periods" in each.option_fields
        if each.role is Role.RESULT and has_horizon and SETUP not in each.uses:
            return True
    return False


def has_run(step: Step) -> bool:
    return any(map(is_run, step.declarations))


def has_only_steady_state(program: Program) -> bool:
    """Whether it has a `steady`, and no path, forecast or impulse response."""
    return any(step.has("steady") for step in program) and not any(map(has_run, program))


def depends_on_variances(step: Step) -> bool:
    """Whether the sizes of shocks matter to it. A perfect-foresight solver reads them only to say that they do not."""
    return any(VARIANCES in each.uses and SETUP not in each.uses for each in step.declarations)


def takes_periods(declaration: CommandDeclaration, statement: Keyworded) -> bool:
    """Whether a run has a number of periods. One that simulates only on request has none until it is asked to."""
    declared = declaration.option_fields.get("periods")
    return declared is None or declared.produces is None or statement.option("periods") is not None


def sets_up_path(step: Step) -> bool:
    """Whether it sets up a perfect-foresight path. In continuous time, the command that solves one does."""
    return (PATH if step.cell.is_continuous else SETUP) in step.produces


def chooser_of(program: Program, name: str) -> int:
    """The position of the computation that chooses a parameter after its last assignment; -1 if none does."""
    position = last_chooser(program, {name}, Role.COMPUTATION)
    if position < 0 or position < last_index(program, lambda step: name in step.writes):
        return -1
    return position


def only_the_start(program: Program, name: str) -> str | None:
    """What to tell a user who sets a parameter that a computation chooses; None for any other parameter."""
    position = chooser_of(program, name)
    if position < 0:
        return None
    chooser = next(each for each in program[position].declarations if each.chooses)
    return f"{chooser.keyword} chooses '{name}', so the value that you set is only the start of its search"
