"""The variables of a MATLAB script that holds plain assignments."""

from pathlib import Path

import numpy as np

from dynnb.errors import ModelError, Place
from dynnb.language.files import read_text
from dynnb.language.parser import parse_script
from dynnb.language.source import Source
from dynnb.language.syntax import Assignment, Call, Expression, Invocation, Name, dotted
from dynnb.matlab import effects, values
from dynnb.matlab.evaluator import Evaluator
from dynnb.matlab.values import MatlabError, Value

# Dynare's own exports put the dates and the names in these.
_METADATA = ("INIT__", "FREQ__", "NAMES__", "TEX__", "OPS__", "TAGS__")


class _ScriptScope:
    """The evaluator's scope in a data file: only the variables that the file has set so far."""

    def __init__(self) -> None:
        self.variables: dict[str, Value] = {}

    def value(self, name: str, node: Expression) -> Value | None:
        return self.variables.get(name)

    def call(self, name: str, node: Call) -> None:
        return None

    def missing(self, name: str, node: Expression) -> ModelError:
        return ModelError(f"'{name}' is not defined in this data file", node.span)


def script_variables(path: Path, place: Place) -> dict[str, Value]:
    """The variables of the script by name. Lines that only print or plot are passed over."""
    scope = _ScriptScope()
    evaluate = Evaluator(scope)
    for statement in parse_script(Source.plain(read_text(path, place), path.name)):
        is_harmless = isinstance(statement, Invocation) and statement.word in effects.HARMLESS
        if is_harmless or statement.span.written.startswith(_METADATA):
            continue
        target = statement.targets[0] if isinstance(statement, Assignment) and len(statement.targets) == 1 else None
        if not (isinstance(statement, Assignment) and statement.value and isinstance(target, Name | Call)):
            raise ModelError("a data file may hold only plain assignments", statement.span)
        value = evaluate(statement.value)
        if isinstance(target, Call):
            old = scope.variables.get(dotted(target), np.zeros((0, 0)))
            try:
                value = values.put(old, evaluate.subscripts(old, target.arguments), value)
            except MatlabError as error:
                raise ModelError(str(error), statement.span) from None
        scope.variables[dotted(target)] = value
    return scope.variables
