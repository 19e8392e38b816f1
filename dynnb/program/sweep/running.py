"""Running a sweep, here or on an executor, and joining its outcomes into one table."""

from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from dynnb.commands.context import Context
from dynnb.commands.parts import PATH
from dynnb.commands.perturbation.parts import PERTURBATION
from dynnb.errors import ModelError, SolveError, counted, point_name, warn
from dynnb.program.replay import Execution
from dynnb.program.sweep.job import Job, PointResult
from dynnb.program.sweep.points import Points
from dynnb.progress import Stage, tick
from dynnb.results.sweep import Sweep

LARGEST_TABLE = 250_000_000
# A chunk holds about this many numbers, which is a second of work at most; but a small sweep is still shared out.
_CHUNK, _LEAST_CHUNKS = 150_000, 16
_DELAY = 0.2


def sweep(
    session: Execution, params: Mapping[str, Any], initial: Mapping[str, Any], executor: Executor | None
) -> Sweep:
    if executor is not None and not isinstance(executor, Executor):
        hint = "pass a concurrent.futures.Executor; for Dask, client.get_executor()"
        raise ModelError(f"a {type(executor).__name__} is no executor", hint=hint)
    size, job = _size(session.context), Job(session, list(params), list(initial))
    job.overrides([0.0] * (len(params) + len(initial)))
    points = Points({**params, **initial})
    if points.count * size > LARGEST_TABLE:
        raise ModelError(f"points times variables times periods passes the limit of {LARGEST_TABLE:,}")
    outcomes: dict[int, PointResult] = {}
    length = max(min(_CHUNK // size, points.count // _LEAST_CHUNKS), 1)
    solved = _elsewhere(job, points, length, executor) if executor else _here(job, points)
    with Stage(f"sweep of {counted(points.count, 'point')}", _DELAY) as stage, closing(solved):
        for point, outcome in solved:
            outcomes[point] = outcome
            stage.advance(len(outcomes) / points.count)
    result = _table(session.context, points, dict(sorted(outcomes.items())))
    for texts, what, name in ((result.failures, "no solution", "failures"), (result.warnings, "a warning", "warnings")):
        if len(texts):
            where = point_name(points.names, np.atleast_1d(texts.index[0]))
            warn(f"{len(texts)} of {points.count} points gave {what}; see .{name}. At {where}: {texts.iloc[0]}")
    return result


def _size(context: Context) -> int:
    """About how many numbers a point gives."""
    if context[PATH] and context[PATH].solved:
        return int(context[PATH]._trajectory.values.size)
    if context[PATH] is None and context[PERTURBATION] and (irfs := context[PERTURBATION].irfs):
        return len(irfs) * int(next(iter(irfs.values())).size)
    solver = "simulate(T = 50, N = 200)" if context.symbols.is_continuous else "simul(periods=100)"
    raise ModelError("there is no path and no impulse response to sweep", hint=f"run '{solver};' first")


def _here(job: Job, points: Points) -> Generator[tuple[int, PointResult], None, None]:
    (tour,) = points.chunks(points.count)
    yield from zip(tour, job.outcomes(map(points.values, tour)))


def _elsewhere(
    job: Job, points: Points, length: int, executor: Executor
) -> Generator[tuple[int, PointResult], None, None]:
    """A chunk that is lost is sent once more. If the executor still fails, the other chunks are kept."""
    pending: dict[Future[list[PointResult]], tuple[list[int], bool]] = {}
    errors, has_results = list[BaseException](), False

    def send(chunk: list[int], is_last_try: bool) -> None:
        try:
            future = executor.submit(job, [points.values(point) for point in chunk])
        except Exception as error:  # Each executor has errors of its own.
            (future := Future()).set_exception(error)
        pending[future] = chunk, is_last_try

    try:
        for chunk in points.chunks(length):
            send(chunk, False)
        while pending:
            wait(pending, 0.2, FIRST_COMPLETED)
            tick()
            for future in [future for future in pending if future.done()]:
                chunk, is_last_try = pending.pop(future)
                if (error := CancelledError() if future.cancelled() else future.exception()) is None:
                    has_results = True
                    yield from zip(chunk, future.result())
                elif is_last_try:
                    errors.append(error)
                    yield from ((point, PointResult(failure=_lost(error))) for point in chunk)
                else:
                    send(chunk, True)
    finally:
        for future in pending:
            future.cancel()
    if not has_results:
        hint = "each worker needs dynnb, and must be able to unpickle the Python functions that the model calls"
        raise SolveError(_lost(errors[0]), hint=hint) from errors[0]


def _lost(error: BaseException) -> str:
    return f"the executor failed with {type(error).__name__}: {error}"


def _table(context: Context, points: Points, outcomes: dict[int, PointResult]) -> Sweep:
    symbols, has_paths = context.symbols, context[PATH] is not None
    names = [*symbols.shown, *(symbols.shown_exogenous if has_paths else ())]
    solved = {point: outcome for point, outcome in outcomes.items() if not outcome.failure}
    outer = points.index(list(solved))
    repeats = [len(outcome.values) for outcome in solved.values()]
    levels: list[Any] = list(outer.levels)
    codes: list[Any] = [each.repeat(repeats) for each in outer.codes]
    inner = {} if has_paths else {"shock": [np.repeat(each.shocks, len(each.dates)) for each in solved.values()]}
    time = "t" if symbols.is_continuous else "period"
    inner[time] = [np.tile(each.dates, len(each.shocks) or 1) for each in solved.values()]
    for name, parts in inner.items():
        code, level = pd.factorize(np.concatenate(parts or [np.zeros(0, int)]), sort=name == time)
        levels.append(pd.Index(level))
        codes.append(code)
    index = pd.MultiIndex(levels, codes, names=[*points.names, *inner])
    values = np.concatenate([outcome.values for outcome in solved.values()] or [np.zeros((0, len(names)))])

    def by_point(texts: dict[int, str], name: str) -> pd.Series:
        index = points.index([point for point, text in texts.items() if text])
        plain = index.get_level_values(0) if index.nlevels == 1 else index
        return pd.Series([text for text in texts.values() if text], plain, dtype=object, name=name)

    failures = by_point({point: outcome.failure for point, outcome in outcomes.items()}, "failure")
    warnings = by_point({point: "\n".join(outcome.warnings) for point, outcome in outcomes.items()}, "warning")
    like = context[PATH]._trajectory if context[PATH] else None
    return Sweep._of(pd.DataFrame(values, index, names, copy=False), symbols, like, failures, warnings)
