"""From the text of a cell, and its Python inputs, to a `Cell`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import pandas as pd

from dynnb.commands.checking import check_options
from dynnb.commands.declaration import Role, declaration_of, require_supported, spelt_out
from dynnb.errors import ModelError, warn
from dynnb.language.hash_comments import hash_warnings
from dynnb.language.keywords import KEYWORDS
from dynnb.language.macro_expressions import MacroDefinitions
from dynnb.language.macros import expand
from dynnb.language.nostrict import relax
from dynnb.language.parser import declarations, declared_names, parse, parse_text
from dynnb.language.syntax import Command, Keyworded, Option, Statement, flatten
from dynnb.language.timing import is_continuous
from dynnb.matlab import effects
from dynnb.model.symbols import FUNCTIONS
from dynnb.program.continuous import in_order
from dynnb.program.inputs import assignments, check_names, macro_value
from dynnb.program.steps import Cell, edit_statement, keyword


@dataclass(frozen=True)
class CellText:
    """`first_line` is the number that the user's editor gives to the first line of `text`."""

    text: str
    label: str
    folder: Path
    key: str | None = None
    first_line: int = 1
    inputs: Mapping[str, object] = field(default_factory=dict)

    @property
    def identity(self) -> str:
        return self.key or self.text.strip()


def read_cell(source: CellText, earlier: Sequence[Cell], define: MacroDefinitions) -> Cell:
    cell, warnings = _read(source, earlier, define)
    # Only now is it known whether the cell starts afresh, and so should not have seen the earlier names.
    if cell.starts_afresh and len(kept := survivors(earlier)) < len(earlier):
        cell, warnings = _read(source, kept, define)
    for warning in warnings:
        warn(warning)
    return cell


def survivors(cells: Sequence[Cell]) -> list[Cell]:
    """The cells that outlast a fresh start: those with only macro definitions, which are written for it."""
    return [cell for cell in cells if not cell.statements]


def _read(source: CellText, earlier: Sequence[Cell], define: MacroDefinitions) -> tuple[Cell, list[str]]:
    """The cell, and the warnings about its text."""
    check_names(source.inputs)
    given: MacroDefinitions = {
        name: macro_value(name, value)
        for name, value in source.inputs.items()
        if not (callable(value) or isinstance(value, pd.DataFrame))
    }
    macros = dict(define)
    for cell in earlier:
        macros |= cell.macros
    expansion = expand(source.text, source.label, source.folder, macros | given, source.first_line)
    before = [statement for cell in earlier for statement in cell.statements]
    statements = parse(expansion.source, declared_names(before), require_supported)
    warnings = [*expansion.warnings, *hash_warnings(expansion.source, statements)]
    is_whole = Cell("", "", statements).starts_afresh
    if is_whole and "nostrict" in expansion.options:
        statements, changes = relax(expansion.source, statements, FUNCTIONS)
        warnings += changes
    has_continuous_time = is_continuous(statements if is_whole else [*before, *statements])
    for statement in flatten(statements):
        if isinstance(statement, Keyworded):
            check_options(statement, has_continuous_time)
    statements = in_order(statements, is_whole) if has_continuous_time else statements
    spell_out = partial(_with_definition_apart, has_continuous_time)
    statements = tuple(new for old in statements for new in edit_statement(old, spell_out))
    if source.folder != Path.cwd():
        statements = tuple(
            new for old in statements for new in edit_statement(old, partial(_pinned, source.folder, source.inputs))
        )
    inputs = _input_statements(source, [*before, *statements]) if source.inputs else ()
    names = tuple(name for statement in inputs for name in effects.writes(statement))
    notes = tuple(f"@#echo: {echo}" for echo in expansion.echoes)
    macros, number = given | expansion.defined, max((cell.number for cell in earlier), default=0) + 1
    cell = Cell(source.label, source.identity, inputs + statements, macros, notes, names, has_continuous_time, number)
    return cell, warnings


def _input_statements(source: CellText, program: list[Statement]) -> tuple[Statement, ...]:
    parameters = set()
    for declaration in declarations(program):
        for item in declaration.items:
            if declaration.keyword == "parameters":
                parameters.add(item.name)
            elif item.name in source.inputs and declaration.keyword.startswith("var"):
                hint = "give the Python value another name"
                raise ModelError(f"the input '{item.name}' has the name of a variable of the model", item.span, hint)
    lines = (line for name, value in source.inputs.items() if not callable(value) for line in assignments(name, value))
    joined = "\n".join(
        f"verbatim; {line} end;" if line.split()[0].lower() in KEYWORDS else line for line in lines if line
    )
    return parse_text(joined, f"the inputs of {source.label}", parameters)


def _pinned(folder: Path, inputs: Mapping[str, object], statement: Statement) -> Iterator[Statement]:
    """The files that a model file names lie beside it, wherever later cells or its `to_mod()` text are run."""

    def pin(option: Option) -> Option:
        is_positional = keyword(statement).endswith("_params_and_steady_state")
        if not (is_positional or option.name in ("datafile", "filename")) or option.unquoted() in inputs:
            return option
        quoted = f'"{(folder / option.unquoted()).as_posix()}"'
        return Option(option.span, "" if is_positional else option.name, quoted)

    if isinstance(statement, Command) and (options := tuple(map(pin, statement.options))) != statement.options:
        statement = replace(statement, options=options)
    yield statement


def _with_definition_apart(is_continuous: bool, statement: Statement) -> Iterator[Statement]:
    """A statement that stands for a definition and some results, as `ramsey_policy` does, is spelt out."""
    if isinstance(statement, Keyworded) and declaration_of(statement, is_continuous).role is Role.DEFINITION:
        yield from (each for _, each in spelt_out(statement, is_continuous))
    else:
        yield statement
