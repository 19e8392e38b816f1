"""Cells in continuous time. There the order of blocks means nothing, so a program is its blocks, then its commands."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from dynnb.errors import ModelError, closest
from dynnb.language.parser import declared_names, parse_text
from dynnb.language.printer import literal
from dynnb.language.syntax import (
    Assignment,
    Command,
    Declaration,
    Keyworded,
    Name,
    ParameterAssignment,
    ShockPath,
    ShocksBlock,
    Statement,
    ValuesBlock,
    flatten,
)
from dynnb.program.editing import with_options
from dynnb.program.steps import Cell, Program, Step, edited, first_index, keyword

_BLOCKS = frozenset({"model", "steady_state_model", "initial_guess", "initval", "shocks"})
_COMMANDS = frozenset({"simulate", "steady", "check", "rplot"})


def in_order(statements: Sequence[Statement], is_whole: bool) -> tuple[Statement, ...]:
    """Declarations, values, blocks, commands. `is_whole` if no earlier cell counts."""
    seen: dict[str, Statement] = {}
    for each in statements:
        what = f"value for '{each.target.name}'" if isinstance(each, ParameterAssignment) else f"{keyword(each)} block"
        if (isinstance(each, ParameterAssignment) or keyword(each) in _BLOCKS) and seen.setdefault(
            what, each
        ) is not each:
            hint = f"in continuous time their order means nothing; the first is at {seen[what].span.where()}"
            raise ModelError(f"this is a second {what}", each.span, hint)
    ordered = sorted(statements, key=_rank)
    declared = declared_names(statements)
    for index, each in enumerate(ordered):
        if not isinstance(each, Assignment):
            continue
        for target in each.targets:
            if isinstance(target, Name) and target.name in declared and each.value:
                # It stood before its declaration, or after a MATLAB statement on its line.
                ordered[index] = ParameterAssignment(each.span, target, each.value)
            elif isinstance(target, Name) and is_whole and not any(_mentions(s, target) for s in statements):
                near = closest(target.name, declared)
                hint = f"did you mean '{near}'?" if near else "declare it with parameters"
                raise ModelError(f"'{target.name}' is no parameter, and nothing reads it", target.span, hint)
    return tuple(ordered)


def _mentions(statement: Statement, name: Name) -> bool:
    text = statement.span.written
    return len(re.findall(rf"\b{name.name}\b", text)) > (statement.span.start <= name.span.start < statement.span.end)


def _rank(statement: Statement) -> int:
    words = {keyword(each) for each in flatten([statement])}
    if words & _COMMANDS:
        return 3
    return 0 if isinstance(statement, Declaration) else 2 if isinstance(statement, Keyworded) else 1


def _with_block(program: Program, text: str, cell: Cell) -> Program:
    (block, *more) = parse_text(text, cell.label)
    if more:
        raise ModelError("a path is one formula in t", more[0].span)
    kept = [step for step in program if keyword(step.statement) != keyword(block)]
    position = first_index(kept, lambda step: step.has(*_COMMANDS))
    return [*kept[:position], Step(block, cell), *kept[position:]]


def _last(program: Program, word: str) -> Statement | None:
    return next((step.statement for step in reversed(program) if keyword(step.statement) == word), None)


def with_start(program: Program, values: Mapping[str, str], cell: Cell, header: str | None = None) -> Program:
    """These states start at these expressions. With a `header`, nothing of the old `initval` stays."""
    old, lines = _last(program, "initval"), [f"{name} = {value};" for name, value in values.items()]
    if header is None and isinstance(old, ValuesBlock):
        header = ", ".join(option.span.written for option in old.options)
        lines += [entry.span.written for entry in old.entries if entry.period or entry.target.name not in values]
    return _with_block(program, _block(f"initval({header})" if header else "initval", lines), cell)


def with_paths(program: Program, paths: Mapping[str, str], cell: Cell) -> Program:
    """These exogenous variables follow these formulas."""
    old, lines = _last(program, "shocks"), [f"var {name}; path = {formula};" for name, formula in paths.items()]
    if isinstance(old, ShocksBlock):
        lines += [e.span.written for e in old.entries if isinstance(e, ShockPath) and e.target.name not in paths]
    return _with_block(program, _block("shocks", lines), cell)


def _block(header: str, lines: Iterable[str]) -> str:
    return "".join([f"{header};\n", *(f"  {line}\n" for line in lines), "end;"])


def with_horizon(program: Program, horizon: float) -> Program:
    """The intervals keep their length."""

    def edit(statement: Statement) -> Iterator[Statement]:
        if isinstance(statement, Command) and statement.keyword == "simulate":
            old, intervals, new = statement.option("t"), statement.option("n"), literal(horizon)
            if old and intervals:
                text = f"N = max(1, round(({intervals.text})*{new}/({old.text}))), T = {new}"
                statement = with_options(statement, text, "the new horizon")
        yield statement

    return [new for step in program for new in edited(step, edit)]
