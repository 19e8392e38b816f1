"""Cells, and the steps of the program that they add up to."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

from dynnb.language.macro_expressions import Definitions
from dynnb.language.syntax import Control, Declaration, Invocation, Keyworded, ModelBlock, Statement, flatten
from dynnb.matlab import effects

PLAIN = "perfect_foresight_setup", "perfect_foresight_solver"
SURPRISED = "perfect_foresight_with_expectation_errors_setup", "perfect_foresight_with_expectation_errors_solver"
SETUPS = frozenset({PLAIN[0], SURPRISED[0], "simul"})
SOLVERS = frozenset({PLAIN[1], SURPRISED[1], "simul"})
# These are carried to later cells along with `stoch_simul`, whose solution most of them use.
SEQUELS = frozenset({"global_solution", "forecast", "conditional_forecast", "evaluate_planner_objective"})
LOOKS = frozenset({"", "rplot", "plot_conditional_forecast", "check", "model_diagnostics"})
COMPUTATIONS = (
    SETUPS
    | SOLVERS
    | SEQUELS
    | {"simulate", "stoch_simul", "calib_smoother", "steady", "check", "resid", "model_diagnostics"}
)

INITIAL, TERMINAL, HISTORY, SHOCKS = "initial", "terminal", "history", "shocks"
EXPERIMENT = frozenset({TERMINAL, HISTORY, SHOCKS, "permanent_shock", "controlled_paths"})
# A later cell replaces these parts whole. `steady`, with its homotopy, belongs to the block before it.
PARTS = {
    "model": "model",
    "steady_state_model": "steady_state_model",
    "initial_guess": "initial_guess",
    "planner_objective": "planner_objective",
    "ramsey_model": "ramsey_model",
    "state_space": "state_space",
    "varobs": "varobs",
    "calib_smoother": "calib_smoother",
    "conditional_forecast_paths": "conditional_forecast_paths",
    "smoother2histval": HISTORY,
    "solver_starting_values": "solver_starting_values",
    "initval": INITIAL,
    "initval_file": INITIAL,
    "historical_conditions": INITIAL,
    "endval": TERMINAL,
    "terminal_conditions": TERMINAL,
    "histval": HISTORY,
    "histval_file": HISTORY,
    "permanent_shock": "permanent_shock",
    "perfect_foresight_controlled_paths": "controlled_paths",
    "shocks": SHOCKS,
    "mshocks": SHOCKS,
}


def keyword(statement: Statement) -> str:
    return statement.keyword if isinstance(statement, Keyworded) else ""


def keywords(statements: Iterable[Statement]) -> set[str]:
    return {keyword(statement) for statement in flatten(statements)}


@dataclass(frozen=True, eq=False)
class Cell:
    """Running a cell withdraws any earlier cell with the same `key`."""

    label: str
    key: str
    statements: tuple[Statement, ...]
    macros: Definitions = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    # The first statements assign these values from Python.
    inputs: tuple[str, ...] = ()

    @cached_property
    def starts_afresh(self) -> bool:
        blocks = [each for each in self.statements if isinstance(each, ModelBlock)]
        has_declarations = any(isinstance(each, Declaration) for each in self.statements)
        return bool(blocks) and (has_declarations or any(block.declarations for block in blocks))

    @cached_property
    def simulates(self) -> bool:
        return not (SOLVERS | {"stoch_simul"}).isdisjoint(keywords(self.statements))


@dataclass(frozen=True, eq=False)
class Step:
    """A statement of the program, and the cell that wrote it."""

    statement: Statement
    cell: Cell

    @cached_property
    def reads(self) -> set[str]:
        return effects.reads(self.statement)

    @cached_property
    def writes(self) -> set[str]:
        return effects.writes(self.statement)

    @cached_property
    def keywords(self) -> set[str]:
        return keywords([self.statement])

    @cached_property
    def seeds(self) -> bool:
        """Whether it changes the random shocks from a MATLAB line."""
        return any(isinstance(each, Invocation) and each.word in effects.SETTERS for each in flatten([self.statement]))

    def has(self, wanted: Iterable[str]) -> bool:
        return not self.keywords.isdisjoint(wanted)


Program: TypeAlias = list[Step]
Edit: TypeAlias = Callable[[Statement], Iterable[Statement]]


def statements(program: Iterable[Step]) -> list[Statement]:
    return [step.statement for step in program]


def last_index(program: Program, test: Callable[[Step], object]) -> int:
    """-1 if no step passes."""
    return next((index for index in reversed(range(len(program))) if test(program[index])), -1)


def first_index(program: Program, test: Callable[[Step], object]) -> int:
    """The length of the program if no step passes."""
    return next((index for index, step in enumerate(program) if test(step)), len(program))


def edited(step: Step, edit: Edit) -> Program:
    """The step with `edit` applied to each statement, in order, also inside MATLAB's blocks."""
    return [step if new is step.statement else Step(new, step.cell) for new in edit_statement(step.statement, edit)]


def edit_statement(statement: Statement, edit: Edit) -> Iterator[Statement]:
    if not isinstance(statement, Control):
        yield from edit(statement)
        return
    bodies = [tuple(new for old in branch.body for new in edit_statement(old, edit)) for branch in statement.branches]
    if bodies == [branch.body for branch in statement.branches]:
        yield statement
    elif any(bodies):
        yield replace(statement, branches=tuple(replace(b, body=body) for b, body in zip(statement.branches, bodies)))
