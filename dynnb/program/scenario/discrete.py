"""A scenario in discrete time: blocks that go before each run, and options that go into it."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

from dynnb.commands.conditions.anchors import is_anchor
from dynnb.commands.conditions.parts import HISTORY, INITIAL, ONE_PURPOSE_BLOCKS, PERMANENT_SHOCKS, SHOCKS, TERMINAL
from dynnb.commands.declaration import CommandDeclaration
from dynnb.language.parser import parse_text
from dynnb.language.printer import literal
from dynnb.language.syntax import Command, Keyworded, Moment, Shock, ShockPath, ShocksBlock, Statement, ValuesBlock
from dynnb.model.base import BaseModel
from dynnb.program.editing import with_options
from dynnb.program.scenario import text
from dynnb.program.scenario.record import Impulse, Scenario
from dynnb.program.scenario.runs import depends_on_variances, has_run, is_run, takes_periods
from dynnb.program.steps import Cell, Program, Step, edited, last_index

Commands = list[tuple[CommandDeclaration, Keyworded]]


@dataclass(frozen=True, eq=False)
class DiscreteBlocks:
    """The blocks of a scenario, parsed: `conditions` for its start, end and shocks, and `variances`."""

    scenario: Scenario
    conditions: tuple[Statement, ...]
    variances: tuple[Statement, ...]
    last_run_only: bool

    @classmethod
    def of(
        cls, scenario: Scenario, program: Program, model: BaseModel | None, label: str, last_run_only: bool
    ) -> "DiscreteBlocks":
        """The blocks in the style of the program's own boundary blocks, since the styles do not mix."""
        conditions, variances = _boundaries(scenario, program, model) + _shocks(scenario), _variances(scenario)
        return cls(scenario, _parsed(conditions, label), _parsed(variances, label), last_run_only)

    @property
    def statements(self) -> tuple[Statement, ...]:
        return self.conditions + self.variances

    def write(self, program: Program, cell: Cell) -> Program:
        """The program with these blocks, and without what they replace."""
        scenario = self.scenario
        if scenario.shocks or scenario.terminal or scenario.starts_at_steady_state:
            program = [new for step in program for new in edited(step, partial(self._remaining, step, cell))]
        if scenario.stderr:
            program = [new for step in program for new in edited(step, partial(self._with_variances, step, cell))]
            program = [Step(step.statement, cell) if step.statement in self.variances else step for step in program]
        last_run, written = last_index(program, has_run), list[Step]()
        for index, step in enumerate(program):
            if has_run(step) and not self.last_run_only:
                steps = edited(step, partial(self._after_blocks, step, cell))
                written += [Step(new.statement, cell) if new.statement in self.conditions else new for new in steps]
            elif index == last_run:
                written += [Step(statement, cell) for statement in self.conditions]
                written += edited(step, partial(self._with_options, step, cell))
            else:
                written.append(step)
        return written

    def _with_variances(self, step: Step, cell: Cell, statement: Statement) -> Iterator[Statement]:
        """A statement, after the scenario's variances if it uses them."""
        if isinstance(statement, ShocksBlock):
            statement = _keeping_correlations(statement, self.variances)
        elif isinstance(statement, Command) and depends_on_variances(Step(statement, step.cell)):
            yield from self.variances
        yield statement

    def _after_blocks(self, step: Step, cell: Cell, statement: Statement) -> Iterator[Statement]:
        if isinstance(statement, Command) and is_run(step.declaration_of(statement)):
            yield from self.conditions
        yield from self._with_options(step, cell, statement)

    def _with_options(self, step: Step, cell: Cell, statement: Statement) -> Iterator[Statement]:
        """A run with those of the scenario's options that it takes; any other statement as it is."""
        if isinstance(statement, Command) and is_run(declaration := step.declaration_of(statement)):
            scenario, options = self.scenario, []
            if scenario.periods is not None and takes_periods(declaration, statement):
                options.append(f"periods={text.number('periods', scenario.periods)}")
            if scenario.irf is not None and "irf" in declaration.option_fields:
                options.append(f"irf={scenario.irf}")
            if (scenario.ends_at_steady_state or scenario.terminal) and "endval_steady" in declaration.option_fields:
                options.append("endval_steady")
            if options:
                statement = with_options(statement, ", ".join(options), cell.label)
        yield statement

    def _remaining(self, step: Step, cell: Cell, statement: Statement) -> Iterator[Statement]:
        """What the scenario leaves of a statement."""
        if not isinstance(statement, Keyworded):
            yield statement
            return
        scenario, declaration = self.scenario, step.declaration_of(statement)
        if scenario.starts_at_steady_state and (HISTORY in declaration.produces or _is_historical(declaration)):
            return
        replaced = {*scenario.impulses, *scenario.terminal}
        if isinstance(statement, ShocksBlock) and SHOCKS in declaration.produces:
            yield from _remaining_shocks(statement, scenario, cell.label)
        elif isinstance(statement, ValuesBlock) and replaced and _is_revision(declaration, statement):
            yield from _remaining_revision(statement, replaced, cell.label)
        else:
            yield statement


def _parsed(written: str, label: str) -> tuple[Statement, ...]:
    return parse_text(written, label) if written else ()


def _keeping_correlations(block: ShocksBlock, variances: tuple[Statement, ...]) -> ShocksBlock:
    """The block with the new sizes of the shocks that it correlates, since `corr` becomes a covariance at once."""
    moments = [entry for entry in block.entries if isinstance(entry, Moment)]
    correlated = {target.name for entry in moments if entry.kind == "corr" for target in entry.targets}
    (sizes,) = variances
    assert isinstance(sizes, ShocksBlock)
    new = {_sized(entry): entry for entry in sizes.entries if _sized(entry) in correlated}
    if not new:
        return block
    return replace(block, entries=(*new.values(), *(entry for entry in block.entries if _sized(entry) not in new)))


def _sized(entry: Shock | ShockPath | Moment) -> str | None:
    """The shock whose variance or standard deviation an entry sets, if it sets one."""
    if isinstance(entry, Moment) and len({target.name for target in entry.targets}) == 1:
        return entry.targets[0].name
    return None


def _remaining_shocks(block: ShocksBlock, scenario: Scenario, label: str) -> Iterator[Statement]:
    if not (scenario.shocks or scenario.terminal):
        yield block
        return
    entries = tuple(new for old in block.entries for new in _remaining_entry(old, scenario, label))
    # An empty block still acts through its options. But an impulse says for itself when agents learn of it.
    still_acts = block.option("overwrite") if scenario.impulses else block.options
    if entries == block.entries and entries:
        yield block
    elif entries or still_acts:
        yield replace(block, entries=entries)


def _remaining_entry(
    entry: Shock | ShockPath | Moment, scenario: Scenario, label: str
) -> Iterator[Shock | ShockPath | Moment]:
    """A formula that is replaced leaves its value at t = 0, which is the variable's initial level."""
    if isinstance(entry, ShockPath) and (
        entry.target.name in scenario.shocks or entry.target.name in scenario.terminal
    ):
        if (level := text.initial_level(entry)) is not None:
            (block,) = parse_text(f"shocks; var {entry.target.name}; path = {level}; end;", label)
            assert isinstance(block, ShocksBlock)
            yield from block.entries
    elif isinstance(entry, Moment) or entry.target.name not in scenario.shocks:
        yield entry


def _remaining_revision(block: ValuesBlock, replaced: Container[str], label: str) -> tuple[Statement, ...]:
    lines = " ".join(entry.span.written for entry in block.entries if entry.target.name not in replaced)
    return parse_text(f"{block.keyword}({block.options[0].span.written}); {lines} end;", label) if lines else ()


def _is_revision(declaration: CommandDeclaration, block: ValuesBlock) -> bool:
    """Whether it holds terminal values that agents learn of after the first period."""
    learnt_in = block.option("learnt_in")
    return TERMINAL in declaration.produces and learnt_in is not None and learnt_in.text != "1"


def _has_one_purpose(declaration: CommandDeclaration) -> bool:
    """Whether it is a boundary block of the style that does not mix with initval, endval and histval."""
    is_boundary = not declaration.produces.isdisjoint({INITIAL, TERMINAL, PERMANENT_SHOCKS})
    return is_boundary and ONE_PURPOSE_BLOCKS in declaration.updates


def _is_historical(declaration: CommandDeclaration) -> bool:
    return _has_one_purpose(declaration) and INITIAL in declaration.produces


def _boundaries(scenario: Scenario, program: Program, model: BaseModel | None) -> str:
    """The blocks that say where the path starts and ends."""
    if not (scenario.starts_at_steady_state or scenario.impulses):
        return _history(scenario, model)
    commands = [command for step in program if step.declarations for command in step.commands()]
    if any(_has_one_purpose(declaration) for declaration, _ in commands):
        start = _historical_conditions(scenario, commands) if scenario.starts_at_steady_state else ""
        return start + _history(scenario, model)
    # An empty endval keeps the terminal values that initval gave, when the start changes.
    end = "endval; end;\n" if _ends_as_it_starts(commands) else ""
    return end + (_steady_start(scenario) if scenario.starts_at_steady_state else _history(scenario, model))


def _ends_as_it_starts(commands: Commands) -> bool:
    """Whether the initial block gives the terminal values too."""
    for declaration, statement in commands:
        if isinstance(statement, ValuesBlock):
            if INITIAL in declaration.produces and is_anchor(statement):
                return False
            if TERMINAL in declaration.produces and not _is_revision(declaration, statement):
                return False
        elif isinstance(statement, ShocksBlock) and any(isinstance(entry, ShockPath) for entry in statement.entries):
            return False
    return True


def _steady_start(scenario: Scenario) -> str:
    e = text.e_argument(scenario)
    return text.block(f"initval(steady{e})", [f"{name} = {value};" for name, value in text.starts(scenario, e).items()])


def _historical_conditions(scenario: Scenario, commands: Commands) -> str:
    """A start at the steady state, for which the undated lines of the program's own block are the guesses."""
    lines = []
    for declaration, statement in commands:
        if isinstance(statement, ValuesBlock) and _is_historical(declaration):
            lines += [entry.span.written for entry in statement.entries if entry.period is None]
    lines += [f"{name} = {text.number(name, value)};" for name, value in scenario.e.items()]
    return f"historical_conditions(steady_state); {' '.join(lines)} end;\n"


def _history(scenario: Scenario, model: BaseModel | None) -> str:
    """The scenario's states at each of their lags. The others stay as they are."""
    starts = text.starts(scenario, "")
    if not starts or model is None:
        return ""
    max_lag = dict(zip(model.symbols.variables, model.max_lag))
    lines = [f"{name}({-lag}) = {value};" for name, value in starts.items() for lag in range(max_lag[name])]
    return text.block("histval(keep_omitted)", lines)


def _shocks(scenario: Scenario) -> str:
    lines = [f"var {name}; path at t=1 = {text.number(name, value)};" for name, value in scenario.terminal.items()]
    for name, path in scenario.shocks.items():
        if isinstance(path, Impulse):
            lines.append(f"var {name}; {_impulse(path)};")
        elif isinstance(path, Mapping) and path:
            values = ", ".join(text.number(name, value) for value in path.values())
            lines.append(f"var {name}; periods {' '.join(map(str, path))}; values {values};")
    return text.block("shocks", lines) if lines else ""


def _impulse(impulse: Impulse) -> str:
    formula = text.impulse_formula(impulse)
    if impulse.is_surprise and impulse.start > 1:
        return f"path at t=1 = {literal(impulse.level)}; path at t={impulse.start} = {formula}"
    return f"path at t=1 = {formula}"


def _variances(scenario: Scenario) -> str:
    lines = [f"var {name}; stderr {text.number(name, size)};" for name, size in scenario.stderr.items()]
    return text.block("shocks", lines) if lines else ""
