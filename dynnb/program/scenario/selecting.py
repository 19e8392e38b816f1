"""Cutting a program down to the one result that the explorer shows, with all that this builds on."""

from dataclasses import replace

from dynnb.commands.declaration import Role, declarations
from dynnb.commands.parts import MODEL, PATH
from dynnb.commands.perfect_foresight.parts import SETUP
from dynnb.commands.perturbation.parts import PERTURBATION
from dynnb.errors import ModelError
from dynnb.language.parser import parse_text
from dynnb.language.syntax import Command
from dynnb.model.symbols import Symbols
from dynnb.program.carrying import carried_results, with_inherited_options
from dynnb.program.dropping import without_results
from dynnb.program.editing import with_options
from dynnb.program.scenario.runs import sets_up_path
from dynnb.program.steps import Cell, Program, Step, keyword, last_index

LABEL = "the explorer"
_CELL = Cell(LABEL, LABEL, ())
_DEFAULT_SETUP = "perfect_foresight_setup(periods=100);"


def charted_variables(program: Program) -> list[str]:
    """The variables that the program's commands name for their charts of paths and responses."""
    names = []
    for step in program:
        for declaration, statement in step.commands():
            shows_path = declaration.role is Role.DISPLAY and PATH in declaration.uses
            if isinstance(statement, Command) and (shows_path or PERTURBATION in declaration.produces):
                names += [each.name for each in statement.names]
    return list(dict.fromkeys(names))


def one_simulation(program: Program, symbols: Symbols) -> Program:
    """The program with its last simulation and no other output. In discrete time, one is added if it has none."""
    if symbols.is_continuous:
        return _one_continuous_simulation(program)
    end = last_index(program, lambda step: SETUP in step.produces or SETUP in step.uses) + 1 or len(program)
    kept = without_results(program[:end], symbols.endogenous)
    if any(SETUP in step.uses for step in kept):
        return kept
    carried = carried_results(program)
    setup = [step for result in carried.results if SETUP in result.step.produces for step in result.steps]
    setup = setup or _steps(_DEFAULT_SETUP)
    solver = [result.step for result in carried.results if SETUP in result.step.uses] or _solver_for(setup[0])
    return [*kept, *with_inherited_options([*setup, *solver], carried.inherited)]


def _steps(text: str) -> Program:
    return [Step(statement, _CELL) for statement in parse_text(text, LABEL)]


def _solver_for(setup: Step) -> Program:
    solvers = (each for each in declarations(is_continuous=False).values() if each.needs == keyword(setup.statement))
    return _steps(f"{next(solvers).keyword};")


def _one_continuous_simulation(program: Program) -> Program:
    last = last_index(program, sets_up_path)
    if last < 0:
        raise ModelError("there is no path to explore", hint="run 'simulate(T = 50, N = 200);' first")
    return [step for index, step in enumerate(program) if index == last or not (sets_up_path(step) or _plots(step))]


def _plots(step: Step) -> bool:
    """Whether it shows a path, and computes nothing from the model."""
    return any(each.role is Role.DISPLAY and PATH in each.uses and MODEL not in each.uses for each in step.declarations)


def one_perturbation(program: Program, symbols: Symbols) -> Program:
    """The program with its last perturbation at its end, which responds to every shock and simulates no path."""
    end = last_index(program, lambda step: PERTURBATION in step.produces) + 1
    last = next(each for each in carried_results(program).results if PERTURBATION in each.step.produces)
    options = tuple(each for each in last.command.options if each.name != "irf_shocks")
    command = with_options(replace(last.command, options=options), "periods=0", LABEL)
    return [*without_results(program[:end], symbols.endogenous), Step(command, last.step.cell)]
