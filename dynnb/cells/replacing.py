"""What a new cell takes out of the program: the parts that it writes, and the experiment that it ends."""

from collections.abc import Iterator
from dataclasses import replace

from dynnb.cells.carrying import reads_path
from dynnb.cells.program import (
    EXPERIMENT,
    INITIAL,
    PARTS,
    SETUPS,
    SHOCKS,
    SOLVERS,
    TERMINAL,
    Program,
    edited,
    first_index,
    keyword,
    keywords,
    statements,
)
from dynnb.errors import ModelError
from dynnb.language.syntax import Moment, ShocksBlock, Statement, flatten


def without_replaced(program: Program, new: Program) -> Program:
    written = {PARTS[word] for word in keywords(statements(new)) if word in PARTS}
    blocks = [
        each
        for each in flatten(statements(new))
        if PARTS.get(keyword(each)) == SHOCKS and isinstance(each, ShocksBlock)
    ]
    has_variances = any(map(variances, blocks))
    if has_variances and all(len(variances(block)) == len(block.entries) for block in blocks):
        written.discard(SHOCKS)
    start = first_index(new, lambda step: step.has(["initval"]))
    if any("oo_.steady_state" in step.reads for step in new[: start + 1]) and not any(
        s.has(["steady"]) for s in new[:start]
    ):
        # The new initial values are computed from the old steady state, so that must stay.
        written.discard(INITIAL)
    kept: Program = []
    block, is_block_dropped = INITIAL, INITIAL in written
    for step in program:
        dropped = written | (EXPERIMENT if written & EXPERIMENT and step.cell.simulates else set())

        def drop(statement: Statement, dropped: set[str] = dropped) -> Iterator[Statement]:
            nonlocal block, is_block_dropped
            part = PARTS.get(keyword(statement))
            if part in (INITIAL, TERMINAL):
                block, is_block_dropped = part, part in dropped
            if part == SHOCKS and isinstance(statement, ShocksBlock):
                yield from _kept_shocks(statement, SHOCKS in dropped, has_variances)
            elif not (is_block_dropped if keyword(statement) in ("steady", "homotopy_setup") else part in dropped):
                yield statement

        kept += edited(step, drop)
    return kept


def refuse_reading_old_path(new: Program, variables: set[str]) -> None:
    for step in new[: first_index(new, lambda step: step.has(SETUPS | SOLVERS))]:
        if reads_path(step, variables) and (step.writes or step.has(PARTS)):
            hint = "take the value in Python, as in k1 = dynare.path.loc[1, 'k'], and pass it with -i k1"
            raise ModelError(
                "this line reads the path of an experiment that its cell replaces", step.statement.span, hint
            )


def variances(statement: Statement) -> tuple[Moment, ...]:
    return (
        tuple(each for each in statement.entries if isinstance(each, Moment))
        if isinstance(statement, ShocksBlock)
        else ()
    )


def _kept_shocks(block: ShocksBlock, drops_values: bool, drops_variances: bool) -> Iterator[Statement]:
    """The sizes of random shocks are a part of their own, and no experiment."""
    entries = tuple(
        each for each in block.entries if not (drops_variances if isinstance(each, Moment) else drops_values)
    )
    if len(entries) == len(block.entries) and (entries or not drops_values):
        yield block
    elif entries:
        yield replace(block, entries=entries)
