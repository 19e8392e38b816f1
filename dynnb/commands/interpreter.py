"""Running a program on a context."""

import numpy as np

from dynnb.commands.context import Context, Replay
from dynnb.commands.host import ContextHost
from dynnb.commands.parts import LEVELS, PARAMETERS
from dynnb.matlab.interpreter import MatlabInterpreter
from dynnb.methods.provenance import Levels


def starting_context(replay: Replay) -> Context:
    """The context before the first statement: no parameter has a value, and all variables are 0."""
    symbols, context = replay.definitions.symbols, Context(replay)
    context[PARAMETERS] = np.full(len(symbols.parameters), np.nan)
    context[LEVELS] = Levels.zeros(len(symbols.variables))
    return context


class Interpreter(MatlabInterpreter):
    """The interpreter of the context's program, with that context as its host."""

    def __init__(self, context: Context) -> None:
        super().__init__(context.replay.statements, context.workspace, ContextHost(context))
