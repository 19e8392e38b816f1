"""The macro processor: `@#` directives and `@{...}` substitutions in, plain model text out."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from dynnb.errors import ModelError, closest
from dynnb.language import macro_expressions
from dynnb.language.files import LONGEST_TEXT, existing, read_text
from dynnb.language.macro_budget import Budget, MacroError, current, spend
from dynnb.language.macro_expressions import (
    MacroDefinitions,
    MacroFunction,
    MacroReader,
    Node,
    bindings,
    evaluate,
    holds,
)
from dynnb.language.macro_values import MacroValue, show
from dynnb.language.source import Line, LinePart, Origin, Source, split_lines

DEEPEST_INCLUDE, MOST_INCLUDES, DEEPEST_DIRECTIVE = 50, 3000, 100

_DIRECTIVE = re.compile(r"\s*@#\s*([A-Za-z]*)")
_SUBSTITUTION = re.compile(r'@\{((?:"[^"]*"|[^}"])*+)(\}?)')
_CONTINUED = re.compile(r"\\\\\s*(//.*)?$")
_FIRST_LINE_OPTIONS = re.compile(r"\s*//\s*--\+\s*options:(.*)\+--")
_CLOSERS = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}
_SIMPLE = ("define", "include", "includepath", "echo", "error", "echomacrovars", "line")


@dataclass(slots=True)
class _Text:
    """A line of model text, with the start, end and expression of each `@{...}`."""

    line: Line
    substitutions: list[tuple[int, int, Node]]


@dataclass(slots=True)
class _Directive:
    """An `@#` line, with the lines under it. `alternatives` are the `@#elseif` and `@#else` of an `@#if`."""

    word: str
    line: Line
    start: int
    body: list["_Text | _Directive"] = field(default_factory=list)
    alternatives: list["_Directive"] = field(default_factory=list)

    @property
    def place(self) -> LinePart:
        return self.line.at()

    def reader(self) -> MacroReader:
        return MacroReader(self.line, self.start)


@dataclass(slots=True)
class _Iteration:
    """One iteration of an `@#for`, as an error in its lines names it."""

    line: Line
    bound: dict[str, MacroValue]

    def __str__(self) -> str:
        values = ", ".join(f"{name} = {show(value, 3)}" for name, value in self.bound.items())
        return f"in the @#for of line {self.line.number}, with {values}"


@dataclass(frozen=True)
class Expansion:
    """The expanded text, with what its directives defined and printed."""

    source: Source
    defined: MacroDefinitions
    echoes: list[str]
    warnings: list[str]
    # From a first line `// --+ options: ... +--`.
    options: frozenset[str]


def expand(text: str, file: str, folder: Path, known: MacroDefinitions, first_line: int = 1) -> Expansion:
    """Expand `text`. Includes are looked for from `folder`; `known` holds what is defined already."""
    expander = _Expander(folder, known)
    lines = split_lines(text, file, first_line)
    warnings: dict[LinePart, str] = {}
    budget_token, warnings_token = current.set(expander.budget), macro_expressions.warnings.set(warnings)
    try:
        expander.read_options(lines[0])
        expander.run(_nest(lines), ())
    except RecursionError:
        raise ModelError("macros call themselves, or pass the limit of nesting", expander.line.at()) from None
    except MacroError as error:
        raise ModelError(str(error), expander.line.at()) from None
    finally:
        current.reset(budget_token)
        macro_expressions.warnings.reset(warnings_token)
    source = Source("\n".join(expander.output), expander.origins or [Origin(lines[0])], frozenset(expander.scope))
    return Expansion(source, expander.defined, expander.echoes, list(warnings.values()), frozenset(expander.options))


def read_definition(text: str) -> tuple[str, MacroValue]:
    """Read `NAME=VALUE`, as after -D. A value that is no macro expression is a string, since shells drop quotes."""
    name, equals, written = text.partition("=")
    if not name.isidentifier():
        raise ModelError(f"'{text}' is not of the form NAME=VALUE")
    try:
        return name, evaluate(MacroReader(Line("-D", 1, written), 0).whole(), {}) if equals else 1.0
    except ModelError:
        return name, written


def _items(lines: list[Line]) -> Iterator[_Text | _Directive]:
    """Each line as text or as a directive. Continued directives are joined."""
    remaining = iter(lines)
    for line in remaining:
        if "@" not in line.text:
            yield _Text(line, [])
        elif directive := _DIRECTIVE.match(line.text):
            while (mark := _CONTINUED.search(line.text)) and (following := next(remaining, None)):
                line = Line(line.file, line.number, f"{line.text[: mark.start()]} {following.text}")
            yield _Directive(directive[1].lower(), line, directive.end())
        else:
            substitutions = []
            for match in _SUBSTITUTION.finditer(line.text):
                if not match[2]:
                    raise ModelError("this '@{' is never closed", line.at(*match.span()), "add '}'")
                substitutions.append((match.start(), match.end(), MacroReader(line, *match.span(1)).whole()))
            yield _Text(line, substitutions)


def _nest(lines: list[Line]) -> list[_Text | _Directive]:
    """The lines as a tree, with the body of each `@#if` and `@#for` under it."""
    top: list[_Text | _Directive] = []
    opened: list[_Directive] = []
    for item in _items(lines):
        body = (opened[-1].alternatives or opened)[-1].body if opened else top
        awaited = _CLOSERS[opened[-1].word] if opened else None
        if isinstance(item, _Text) or item.word in _SIMPLE:
            body.append(item)
        elif item.word in _CLOSERS:
            if len(opened) == DEEPEST_DIRECTIVE:
                raise ModelError(f"directives pass the limit of {DEEPEST_DIRECTIVE} levels of nesting", item.place)
            body.append(item)
            opened.append(item)
        elif item.word == awaited:
            opened.pop()
        elif item.word in ("else", "elseif") and awaited == "endif":
            if any(branch.word == "else" for branch in opened[-1].alternatives):
                raise ModelError(f"@#{item.word} comes after @#else", item.place)
            if item.word == "else":
                item.reader().expect("")
            opened[-1].alternatives.append(item)
        elif item.word in ("else", "elseif", "endif", "endfor"):
            hint = f"line {opened[-1].line.number} still needs its @#{awaited}" if opened else None
            raise ModelError(f"this @#{item.word} belongs to nothing", item.place, hint)
        else:
            near = closest(item.word, [*_SIMPLE, *_CLOSERS, *_CLOSERS.values(), "else", "elseif"])
            hint = near and f"did you mean @#{near}?"
            raise ModelError(f"@#{item.word} is no macro directive", item.place, hint)
    if opened:
        last = opened[-1]
        raise ModelError(f"this @#{last.word} is never closed", last.place, f"add @#{_CLOSERS[last.word]}")
    return top


class _Expander:
    """Runs the directives of one text, and collects the lines that come out with their origins."""

    def __init__(self, folder: Path, known: MacroDefinitions) -> None:
        self.scope = dict(known)
        self.defined: MacroDefinitions = {}
        self.output: list[str] = []
        self.origins: list[Origin] = []
        self.echoes: list[str] = []
        self.options: set[str] = set()
        self.line = Line("", 0, "")
        self._folders = [folder]
        self._including: list[Path] = []
        self.budget = Budget()
        self._length = self._includes = 0

    def read_options(self, first: Line) -> None:
        """Take command-line options from a first line `// --+ options: ... +--`, as Dynare does."""
        match = _FIRST_LINE_OPTIONS.match(first.text)
        for option in re.findall(r'(?:"[^"]*"|\[[^]]*\]|[^\s,])+', match[1]) if match else ():
            if option.startswith("-D"):
                self.scope.setdefault(*read_definition(option[2:]))
            elif option.startswith("-I"):
                self._folders.append(self._folders[0] / option[2:].strip('"'))
            elif option.startswith(("exclude_eqs", "include_eqs")):
                raise ModelError(f"the option {option.partition('=')[0]} is not supported", first.at())
            else:
                self.options.add(option)

    def run(self, items: list[_Text | _Directive], context: tuple[object, ...]) -> None:
        for item in items:
            self.line = item.line
            # A directive is read again each time.
            self.budget.start_line(2 if isinstance(item, _Text) else 15 + len(item.line.text))
            if isinstance(item, _Text):
                self._emit(item, context)
            elif item.word == "for":
                self._loop(item, context)
            elif item.word in _CLOSERS:
                chosen = next((b for b in (item, *item.alternatives) if self._is_taken(b)), None)
                self.run(chosen.body if chosen else [], context)
            elif item.word == "define":
                self._define(item.reader())
            elif item.word == "include":
                self._include(item, context)
            elif item.word == "includepath":
                self._folders.append(self._folders[0] / self._path(item))
            elif item.word == "echo":
                self.echoes.append(show(self._value(item)))
            elif item.word == "error":
                raise ModelError(f"@#error: {show(self._value(item))}", item.place)
            elif item.word == "echomacrovars":
                self._echo_variables(item)

    def _value(self, directive: _Directive) -> MacroValue:
        return evaluate(directive.reader().whole(), self.scope)

    def _emit(self, item: _Text, context: tuple[object, ...]) -> None:
        try:
            text, splices = self._substituted(item)
            origin = Origin(item.line, splices, context)
        except ModelError as error:
            # The definitions may be commented out with this line. The parser knows whether '#' is a comment.
            if not item.line.text.lstrip().startswith("#"):
                raise
            text, origin = item.line.text, Origin(item.line, (), context, error)
        self.output.append(text)
        self.origins.append(origin)
        self._length += len(text)
        if self._length > LONGEST_TEXT:
            raise ModelError(f"the text passes the limit of {LONGEST_TEXT:,} characters", item.line.at())

    def _substituted(self, item: _Text) -> tuple[str, tuple[tuple[int, int, int], ...]]:
        """The line with the value of each `@{...}`, and the splices of its `Origin`."""
        text, pieces, splices, done = item.line.text, [], [], 0
        for start, end, node in item.substitutions:
            value = show(evaluate(node, self.scope)).replace("\n", " ")
            pieces += [text[done:start], value]
            splices.append((start, end, len(value)))
            spend(3 + len(value) / 100)
            done = end
        return "".join(pieces) + text[done:], tuple(splices)

    def _loop(self, directive: _Directive, context: tuple[object, ...]) -> None:
        reader = directive.reader()
        loop = reader.loop()
        reader.expect("")
        iterations = list(bindings(loop, self.scope))
        self.budget.loops.append(count := [0, len(iterations)])
        for bound in iterations:
            self.budget.start_line(4)
            self.scope.update(bound)
            self.run(directive.body, (*context, _Iteration(directive.line, bound)))
            count[0] += 1
        self.budget.loops.pop()

    def _is_taken(self, branch: _Directive) -> bool:
        if branch.word == "else":
            return True
        reader = branch.reader()
        if branch.word in ("if", "elseif"):
            return holds(reader.whole(), self.scope)
        name = reader.name()
        reader.expect("")
        return (name in self.scope) == (branch.word == "ifdef")

    def _define(self, reader: MacroReader) -> None:
        name = reader.name()
        value: MacroValue | MacroFunction = 1.0
        if reader.accept("("):
            parameters: list[str] = []
            while not reader.accept(")"):
                if parameters:
                    reader.expect(",")
                parameters.append(reader.name())
            reader.expect("=")
            value = MacroFunction(tuple(parameters), reader.whole())
        elif reader.peek():
            reader.expect("=")
            value = evaluate(reader.whole(), self.scope)
        self.scope[name] = self.defined[name] = value

    def _path(self, directive: _Directive) -> str:
        name = self._value(directive)
        if not isinstance(name, str):
            raise ModelError(f"@#{directive.word} needs a string", directive.place)
        return name.replace("\\", "/")

    def _include(self, directive: _Directive, context: tuple[object, ...]) -> None:
        name = self._path(directive)
        folders = self._folders + [path.parent for path in self._including[-1:]]
        path = next(filter(os.path.isfile, (existing(folder / name) for folder in folders)), None)
        if path is None:
            hint = "the path starts from the model file's folder, or from an @#includepath"
            if "@{" in name:
                hint = '@{...} is not expanded inside a directive: join the parts, as in "part" + (string) i + ".mod"'
            raise ModelError(f"the included file '{name}' was not found", directive.place, hint)
        path = path.resolve()
        if path in self._including:
            raise ModelError(f"'{name}' includes itself, directly or through other files", directive.place)
        if len(self._including) >= DEEPEST_INCLUDE:
            raise ModelError(f"includes pass the limit of {DEEPEST_INCLUDE} levels", directive.place)
        self._includes += 1
        if self._includes > MOST_INCLUDES:
            raise ModelError(f"the text passes the limit of {MOST_INCLUDES:,} includes", directive.place)
        self._including.append(path)
        note = f"included from {directive.line.file}, line {directive.line.number}"
        lines = split_lines(text := read_text(path, directive.place), name)
        self.budget.start_line(len(lines) + 10 * text.count("@") + len(text) / 200)
        self.run(_nest(lines), (*context, note))
        self._including.pop()

    def _echo_variables(self, directive: _Directive) -> None:
        wanted = re.findall(r"\w+", re.sub(r"\(\s*save\s*\)|(?://|#).*", "", directive.line.text[directive.start :]))
        for name, value in self.scope.items():
            if not isinstance(value, MacroFunction) and (name in wanted or not wanted):
                self.echoes.append(f"{name} = {show(value)}")
