"""Editing a program for the explorer. Each setting becomes model text, so that a cell can reproduce the screen."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from dynnb.commands.conditions.anchors import is_anchor
from dynnb.commands.perfect_foresight.parts import SETUP
from dynnb.language.parser import parse_text
from dynnb.language.printer import literal
from dynnb.language.syntax import Command, ShockPath, ShocksBlock, Statement, ValuesBlock, flatten
from dynnb.model.model import Model
from dynnb.program.carrying import carried_results, with_inherited_options
from dynnb.program.dropping import without_results
from dynnb.program.editing import with_options
from dynnb.program.overrides import SETUPS, unshocked
from dynnb.program.steps import Cell, Program, Step, edited, keyword, last_index

CELL = Cell("the explorer", "the explorer", ())
CONTINUOUS_CELL = replace(CELL, is_continuous=True)
_DEFAULT_PERIODS = 100


@dataclass(frozen=True)
class Impulse:
    """From period `start`, a variable is `size` above its resting level: for `length` periods, or else for good."""

    size: float = 0.0
    start: float = 1
    length: float | None = 1
    is_surprise: bool = False

    def formula(self, level: float) -> str:
        start = literal(self.start)
        shape = f"step(t, {start})"
        if self.length is not None:
            shape = f"pulse(t, {start}, {literal(round(self.start + self.length, 12))})"
        return f"{literal(level)} {'-' if self.size < 0 else '+'} {literal(abs(self.size))}*{shape}"


@dataclass(frozen=True)
class Scenario:
    """`overrides` is the e={...} of `initval(steady)`. `displacements` are in per cent of the steady state.

    `impulses` holds each variable's resting level and its impulse, which replace the cell's path of it.
    """

    starts_at_rest: bool = False
    overrides: Mapping[str, float] = field(default_factory=dict)
    displacements: Mapping[str, float] = field(default_factory=dict)
    ends_at_rest: bool = False
    impulses: Mapping[str, tuple[float, Impulse]] = field(default_factory=dict)
    periods: int | None = None

    @property
    def e(self) -> str:
        """The overrides, as the last argument of `initval(steady)` or `steady_state`."""
        pairs = ", ".join(f"{name}: {literal(value)}" for name, value in self.overrides.items())
        return f", e={{{pairs}}}" if pairs else ""

    def displaced(self, e: str) -> dict[str, str]:
        """The expression that each displaced state starts at."""
        return {
            name: f"{literal(round(1 + share / 100, 12))}*steady_state({name}{e})"
            for name, share in self.displacements.items()
        }


def _steps(text: str) -> Program:
    return [Step(statement, CELL) for statement in parse_text(text, CELL.label)]


def one_simulation(program: Program, model: Model) -> Program:
    """The program with its last simulation at its end and no other output; with one added if it has none."""
    carried = carried_results(program)
    end = last_index(program, lambda step: step.has(*SETUPS) or SETUP in step.uses) + 1 or len(program)
    kept = without_results(program[:end], model.symbols.endogenous)
    if any(SETUP in step.uses for step in kept):
        return kept
    setup = [step for result in carried.results if SETUP in result.step.produces for step in result.steps]
    solver = [result.step for result in carried.results if SETUP in result.step.uses]
    setup = setup or _steps(f"perfect_foresight_setup(periods={_DEFAULT_PERIODS});")
    solver = solver or _steps(keyword(setup[0].statement).replace("setup", "solver") + ";")
    return [*kept, *with_inherited_options([*setup, *solver], carried.inherited)]


def apply_scenario(program: Program, model: Model, scenario: Scenario) -> Program:
    """`program` comes from `one_simulation`."""
    if scenario == Scenario():
        return program
    written = list(flatten(step.statement for step in program))
    words = {keyword(statement) for statement in written}
    is_one_purpose = not words.isdisjoint({"historical_conditions", "terminal_conditions", "permanent_shock"})
    text = _history(model, scenario, is_one_purpose) + _impulses(scenario)
    if (scenario.starts_at_rest or scenario.impulses) and not is_one_purpose and _ends_as_it_starts(written):
        text = "endval; end;\n" + text
    added = _steps(text)
    if is_one_purpose and scenario.starts_at_rest:
        added = _steps(_historical_conditions(written, scenario)) + added

    program = [new for step in program for new in edited(step, lambda statement: _superseded(statement, scenario))]
    position = last_index(program, lambda step: step.has(*SETUPS))
    options = [f"periods={scenario.periods}"] * bool(scenario.periods) + ["endval_steady"] * scenario.ends_at_rest

    def configure(statement: Statement) -> Iterator[Statement]:
        if options and isinstance(statement, Command) and statement.keyword in SETUPS:
            statement = with_options(statement, ", ".join(options), CELL.label)
        yield statement

    return [*program[:position], *added, *edited(program[position], configure), *program[position + 1 :]]


def _ends_as_it_starts(written: list[Statement]) -> bool:
    """Whether `initval` gives the terminal values too. An empty `endval` then keeps them when the start changes."""
    for statement in written:
        if isinstance(statement, ValuesBlock):
            if (statement.keyword == "initval" and is_anchor(statement)) or (
                statement.keyword == "endval" and not _is_news(statement)
            ):
                return False
        elif isinstance(statement, ShocksBlock) and any(isinstance(entry, ShockPath) for entry in statement.entries):
            return False
    return True


def _is_news(block: ValuesBlock) -> bool:
    option = block.option("learnt_in")
    return option is not None and option.text != "1"


def _superseded(statement: Statement, scenario: Scenario) -> Iterator[Statement]:
    word, shocked = keyword(statement), frozenset(scenario.impulses)
    if scenario.starts_at_rest and word in ("histval", "histval_file", "historical_conditions"):
        return
    if shocked and isinstance(statement, ShocksBlock) and word in ("shocks", "mshocks"):
        statement = replace(
            statement, entries=tuple(new for old in statement.entries for new in unshocked(old, shocked))
        )
        if not statement.entries and not statement.option("overwrite"):
            return
    if shocked and isinstance(statement, ValuesBlock) and word == "endval" and _is_news(statement):
        lines = " ".join(entry.span.written for entry in statement.entries if entry.target.name not in shocked)
        yield from parse_text(f"endval({statement.options[0].span.written}); {lines} end;" if lines else "", CELL.label)
    else:
        yield statement


def _historical_conditions(written: list[Statement], scenario: Scenario) -> str:
    blocks = (each for each in written if isinstance(each, ValuesBlock) and each.keyword == "historical_conditions")
    lines = [entry.span.written for block in blocks for entry in block.entries if entry.period is None]
    lines += [f"{name} = {literal(value)};" for name, value in scenario.overrides.items()]
    return f"historical_conditions(steady_state); {' '.join(lines)} end;"


def _history(model: Model, scenario: Scenario, is_one_purpose: bool) -> str:
    is_anchored = scenario.starts_at_rest and not is_one_purpose
    e = scenario.e if is_anchored else ""
    values = scenario.displaced(e)
    if is_anchored:
        return "".join(
            [f"initval(steady{e});\n", *(f"  {name} = {value};\n" for name, value in values.items()), "end;\n"]
        )
    lags = dict(zip(model.symbols.variables, model.max_lag))
    lines = [f"  {name}({-lag}) = {value};\n" for name, value in values.items() for lag in range(lags[name])]
    return "".join(["histval(keep_omitted);\n", *lines, "end;\n"]) if lines else ""


def _impulses(scenario: Scenario) -> str:
    lines = []
    for name, (level, impulse) in scenario.impulses.items():
        start, rest = impulse.start, literal(level)
        before = f"path at t=1 = {rest}; path at t={start}" if impulse.is_surprise and start > 1 else "path at t=1"
        lines.append(f"  var {name}; {before} = {impulse.formula(level)};\n")
    return "".join(["shocks;\n", *lines, "end;\n"]) if lines else ""
