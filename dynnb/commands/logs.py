"""`LOG_y`, the variable that `var(log) y;` brings with it. It is part of the results once a command lists it."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from dynnb.language.parser import declarations, declared_names
from dynnb.language.syntax import Call, Command, Entry, Name, Statement, ValuesBlock, flatten
from dynnb.methods.trajectory import Trajectory
from dynnb.results.simulation import Simulation

PREFIX = "LOG_"


def listed_logs(program: Iterable[Statement]) -> dict[str, str]:
    """For each variable whose log a command lists, the text that defines that log."""
    statements = list(flatten(program))
    listed = {name.name for each in statements if isinstance(each, Command) for name in each.names}
    if not any(name.startswith(PREFIX) for name in listed):
        return {}
    listed -= declared_names(statements)
    texts = {}
    for declaration in declarations(statements):
        if declaration.keyword == "var" and declaration.option("log"):
            deflator = declaration.option("deflator")
            trend = f"(log_deflator=log({deflator.text}))" if deflator else ""
            for name in (item.name for item in declaration.items if PREFIX + item.name in listed):
                texts[name] = f"var{trend} {PREFIX}{name};\nmodel; {PREFIX}{name} = log({name}); end;\n"
    return texts


def with_logs(block: ValuesBlock, names: Collection[str]) -> ValuesBlock:
    """The block, in which each line that sets one of these variables is followed by one that sets its log."""
    if not names or block.keyword not in ("initval", "endval", "steady_state_model") or block.option("steady"):
        return block
    entries = []
    for entry in block.entries:
        entries.append(entry)
        for target in (target for target in entry.targets if target.name in names):
            value = Call(entry.span, Name(entry.span, "log"), [target])
            entries.append(Entry(entry.span, (Name(target.span, PREFIX + target.name),), value))
    return replace(block, entries=tuple(entries))


def with_boundary_logs(simulation: Simulation, names: Collection[str]) -> Simulation:
    """The path with these variables' logs before period 1 and after T, where no equation sets them."""
    trajectory = simulation._trajectory
    if not names or not isinstance(trajectory, Trajectory) or trajectory.is_random:
        return simulation
    symbols, values = trajectory.model.symbols, trajectory.values.copy()
    for name in names:
        level, log = (values[symbols.by_name[each].position] for each in (name, PREFIX + name))
        for columns in (slice(trajectory.inside.start), slice(trajectory.inside.stop, None)):
            log[columns] = np.log(level[columns])
    return replace(simulation, _trajectory=replace(trajectory, values=values))
