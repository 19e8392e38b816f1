"""A history whose values are given period by period."""

from collections.abc import Mapping, Sequence

from dynnb.commands.context import Context
from dynnb.methods.provenance import Levels, Provenance


def dated_history(
    context: Context, base: Sequence[Levels], values: Mapping[tuple[int, int], tuple[float, Provenance]]
) -> list[Levels]:
    """The values of each period up to 0: `base`, but for those given by row and period."""
    model = context.model(None)
    changes: list[list[tuple[int, float, Provenance]]] = [[] for _ in base]
    for (row, period), (value, source) in values.items():
        if period > -len(base):
            changes[period - 1].append((row, value, source))
        else:
            message = f"{model.symbols.variables[row]}({period}) has no effect: no lag reaches that far back"
            context.warn(message, source.span, "period 0 is the last before the simulation")
    return [levels.changed(each) for levels, each in zip(base, changes)]
