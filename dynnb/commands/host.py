"""dynnb as the host of the MATLAB interpreter: `matlab.host.Host` over a context."""

from functools import cache

import numpy as np

from dynnb.commands.calibration import calibrate
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, declaration_of, declarations
from dynnb.commands.logs import with_logs
from dynnb.commands.parts import PARAMETERS, set_parameter
from dynnb.commands.scopes import ContextValues
from dynnb.commands.structures import field_named
from dynnb.display.events import Skipped
from dynnb.language.source import Span
from dynnb.language.syntax import Keyworded, ParameterAssignment, ValuesBlock
from dynnb.matlab import effects
from dynnb.matlab.values import MatlabError, Value
from dynnb.model.graph import Kind


@cache
def chart_keywords() -> frozenset[str]:
    """The commands that only draw a result that is there already, as `rplot` does."""
    every = [*declarations(is_continuous=False).values(), *declarations(is_continuous=True).values()]
    displays = (each for each in every if each.role is Role.DISPLAY and each.run)
    return frozenset(each.keyword for each in displays if PARAMETERS not in each.uses)


class ContextHost(ContextValues):
    """Runs Dynare's statements on a context, and lets MATLAB lines change it. `Host` describes the methods."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        # This also imports all commands, whose options must be known before a line sets a field of options_.
        self.chart_keywords = chart_keywords()

    def run(self, statement: Keyworded | ParameterAssignment) -> None:
        if isinstance(statement, ParameterAssignment):
            self._calibrate(statement)
        else:
            self._command(statement)

    def _calibrate(self, statement: ParameterAssignment) -> None:
        context = self.context
        # A skipped line could have changed any helper variable that the right side reads.
        if context.workspace.skipped_line and not effects.reads(statement) <= context.symbols.by_name.keys():
            context.workspace.require_no_skipped_line(statement.span)
        calibrate(context, statement)

    def _command(self, statement: Keyworded) -> None:
        context = self.context
        declaration = declaration_of(statement, context.symbols.is_continuous)
        if declaration.role is Role.SKIPPED:
            self.report_skipped(statement.span)
        if not (declaration.run or declaration.then):
            return
        if statement.keyword not in self.chart_keywords:
            context.workspace.require_no_skipped_line(statement.span)
        if isinstance(statement, ValuesBlock):
            statement = with_logs(statement, context.definitions.logs)
        declaration.execute(context, statement)

    def write_field(self, name: str, value: Value, span: Span) -> None:
        write = field_named(name).write
        if write is None:
            raise MatlabError(f"dynnb has no counterpart of {name}")
        write(self.context, value, span)

    def is_declared(self, name: str) -> bool:
        return name in self.context.symbols.by_name

    def has_script(self, name: str) -> bool:
        # The system refuses to look for a much longer name.
        return (self.context.replay.folder / f"{name[:200]}.m").exists()

    def report_assignment(self, name: str, value: Value, span: Span) -> None:
        """In MATLAB code, `beta = 0.9` sets a variable of the workspace. It sets only a parameter that is unset."""
        context = self.context
        symbol = context.symbols.by_name.get(name)
        if not (symbol and symbol.kind == Kind.PARAMETER and isinstance(value, float)):
            return
        old = context[PARAMETERS][symbol.position]
        if np.isnan(old):
            set_parameter(context, symbol.position, value)
        elif old != value:
            message = f"as in Dynare, this is MATLAB code, and leaves the parameter '{name}' at {old:g}"
            context.warn(message, span, "to set the parameter, start a line with it, or use set_param_value")

    def report_skipped(self, span: Span) -> None:
        self.context.show(Skipped(span))
