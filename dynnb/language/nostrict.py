"""Dynare's option `nostrict`, on a file's first line, which lets declarations and equations disagree.

The text is edited to what it then means, so that the rest of dynnb, and `to_mod()`, need not know the option.
"""

import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace

from dynnb.errors import compose
from dynnb.language.parser import declarations, declared_names, parse, parse_text
from dynnb.language.source import Source, Span
from dynnb.language.syntax import (
    Call,
    Command,
    Declaration,
    Entry,
    Equation,
    Expression,
    ModelBlock,
    Name,
    Objective,
    Statement,
    ValuesBlock,
    flatten,
    walk,
)
from dynnb.language.timing import is_continuous

_BOUNDARY_BLOCKS = ("initval", "endval", "histval")


def relax(
    source: Source, statements: tuple[Statement, ...], functions: Container[str]
) -> tuple[tuple[Statement, ...], list[str]]:
    """The statements of a whole model as `nostrict` reads them, and a warning for each change.

    `functions` are the names of the model language's own functions.
    """
    if is_continuous(statements):
        return statements, []
    read, unused_locals = _names_read(statements, functions)
    declared = declared_names(statements)
    undeclared = {name: use for name, use in read.items() if name not in declared}
    warnings = [
        compose(f"as nostrict asks, '{name}' is taken for an exogenous variable, which is 0 unless set", use.span)
        for name, use in undeclared.items()
    ]
    # A local that no equation uses may read a variable that is dropped.
    dropped = [entry.span for entry in unused_locals]
    unused = set()
    for declaration in declarations(statements):
        if declaration.keyword == "var":
            for item in (item for item in declaration.items if item.name not in read):
                unused.add(item.name)
                warnings.append(compose(f"as nostrict asks, '{item.name}' is dropped: no equation uses it", item.span))
    for declaration in declarations(statements):
        if declaration.keyword in ("var", "predetermined_variables"):
            dropped += _places_of(unused, declaration)
    for block in flatten(statements):
        if isinstance(block, ValuesBlock) and block.keyword in _BOUNDARY_BLOCKS:
            for entry in block.entries:
                name = entry.target.name
                if name in unused:
                    dropped.append(entry.span)
                elif name not in declared and name not in undeclared:
                    dropped.append(entry.span)
                    warnings.append(compose(f"as nostrict asks, this is dropped: '{name}' is not declared", entry.span))

    statements = parse(_blanked(source, dropped))
    if undeclared:
        first = next(index for index, each in enumerate(statements) if isinstance(each, ModelBlock))
        added = parse_text(f"varexo {' '.join(undeclared)};", "nostrict")
        statements = (*statements[:first], *added, *statements[first:])
    return statements, warnings


def _names_read(statements: Sequence[Statement], functions: Container[str]) -> tuple[dict[str, Name], list[Entry]]:
    """The variables and parameters that the equations read, also through locals; and the locals that none reads."""
    entries = [entry for block in statements if isinstance(block, ModelBlock) for entry in block.entries]
    definitions = [entry for entry in entries if isinstance(entry, Entry)]
    local = {entry.target.name: entry.value for entry in definitions}
    declared = declared_names(statements)
    commands = [each for each in statements if isinstance(each, Command) and each.keyword == "external_function"]
    externals = {option.text for command in commands for option in command.options}
    pending: list[Expression] = [each.value for each in statements if isinstance(each, Objective)]
    for equation in (entry for entry in entries if isinstance(entry, Equation)):
        pending += [side for side in (equation.left, equation.right, equation.condition) if side]
    # A declared name after '#' counts as read, so that it is refused as without the option.
    read = {entry.target.name: entry.target for entry in definitions if entry.target.name in declared}
    seen = set(read)
    while pending:
        expression = pending.pop(0)
        nodes = list(walk(expression))
        called = {node.callee for node in nodes if isinstance(node, Call)}
        for node in sorted((node for node in nodes if isinstance(node, Name)), key=lambda node: node.span.start):
            name = node.name
            is_function = node in called and (name.lower() in functions or name in externals)
            if name in local and name not in seen:
                seen.add(name)
                pending.append(local[name])
            elif name in declared or not (name in local or is_function or name.lower() in ("inf", "nan")):
                read.setdefault(name, node)
    return read, [entry for entry in definitions if entry.target.name not in seen]


def _places_of(names: Container[str], declaration: Declaration) -> Iterator[Span]:
    """The text that declares these names, with their labels and commas."""
    items, whole = declaration.items, declaration.span
    kept = [item for item in items if item.name not in names]
    if not kept:
        yield whole
        return
    ends = [item.span.start for item in items[1:]] + [whole.end - 1]
    for item, end in zip(items, ends):
        if item.name in names:
            yield Span(whole.source, item.span.start, end)
        elif item is kept[-1] and (comma := re.search(r",\s*\Z", whole.source.text[item.span.start : end])):
            yield Span(whole.source, item.span.start + comma.start(), end)


def _blanked(source: Source, spans: Sequence[Span]) -> Source:
    """The text with spaces in these places, so that everything else keeps its line and column."""
    characters = list(source.text)
    for span in spans:
        characters[span.start : span.end] = re.sub(r"[^\n]", " ", span.written)
    return replace(source, text="".join(characters))
