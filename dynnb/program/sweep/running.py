"""Running a sweep, here or on an executor."""

from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import closing
from typing import Any

from dynnb.commands.context import Context
from dynnb.commands.parts import PATH
from dynnb.commands.perturbation.parts import PERTURBATION
from dynnb.errors import ModelError, SolveError, counted, point_name, warn
from dynnb.program.replay import Execution
from dynnb.program.scenario.arguments import by_name, read_scenario, start_warnings
from dynnb.program.scenario.runs import has_only_steady_state
from dynnb.program.sweep.job import Job, PointResult
from dynnb.program.sweep.points import Points, level_names, numbers
from dynnb.program.sweep.table import sweep_table
from dynnb.progress import Stage, tick
from dynnb.results.sweep import Sweep

LARGEST_TABLE = 250_000_000
# A chunk holds about this many numbers, which is a second of work at most; but a small sweep is still shared out.
_CHUNK, _LEAST_CHUNKS = 150_000, 16
# A point costs at least as much as one with this many numbers.
_LEAST_SIZE = 300
_DELAY = 0.2


def sweep(session: Execution, arguments: Mapping[str, Any], executor: Executor | None) -> Sweep:
    """Solve a scenario at each point. `arguments` has lists of values by name, for some fields of `Scenario`."""
    lists: dict[str, Any] = {field: by_name(field, given) for field, given in arguments.items()}
    if executor is not None and not isinstance(executor, Executor):
        hint = "pass a concurrent.futures.Executor; for Dask, client.get_executor()"
        raise ModelError(f"a {type(executor).__name__} is no executor", hint=hint)
    is_static = has_only_steady_state(session.program)
    size = len(session.context.symbols.shown) if is_static else _size(session.context)
    lists = {field: {name: numbers(name, given) for name, given in group.items()} for field, group in lists.items()}
    # The names are checked here, once for all points, with the least of their values.
    least: dict[str, Any] = {field: {name: min(each) for name, each in group.items()} for field, group in lists.items()}
    named = read_scenario(session, **least)
    points = Points(dict(zip(level_names(lists), (values for group in lists.values() for values in group.values()))))
    if points.count * size > LARGEST_TABLE:
        raise ModelError(f"points times variables times periods passes the limit of {LARGEST_TABLE:,}")
    job = Job(session, {field: list(group) for field, group in lists.items()})
    for text in start_warnings(job.program_at(points.values(0)), named.params):
        warn(text)

    results: dict[int, PointResult] = {}
    length = max(min(_CHUNK // max(size, _LEAST_SIZE), points.count // _LEAST_CHUNKS), 1)
    solved = _elsewhere(job, points, length, executor) if executor else _here(job, points)
    with Stage(f"sweep of {counted(points.count, 'point')}", _DELAY) as stage, closing(solved):
        for point, result in solved:
            results[point] = result
            stage.advance(len(results) / points.count)
    results = dict(sorted(results.items()))
    _warn_once(points, {point: each.failure for point, each in results.items()}, "gave no solution; see .failures")
    _warn_once(points, {point: each.warning for point, each in results.items()}, "gave a warning; see .warnings")
    _warn_once(points, {point: each.note for point, each in results.items()}, "gave a note")
    return sweep_table(session.context, points, results, is_static=is_static)


def _warn_once(points: Points, texts: Mapping[int, str], what: str) -> None:
    """Count the points that have a text, and show the first."""
    found = [point for point, text in texts.items() if text]
    if found:
        where = point_name(points.names, points.values(found[0]))
        warn(f"{len(found)} of {points.count} points {what}. At {where}: {texts[found[0]]}")


def _size(context: Context) -> int:
    """About how many numbers a point gives."""
    simulation, perturbation = context[PATH], context[PERTURBATION]
    if simulation and simulation.solved:
        return int(simulation._trajectory.values.size)
    if simulation is None and perturbation and (irfs := perturbation.irfs):
        return len(irfs) * int(next(iter(irfs.values())).size)
    solver = "simulate(T = 50, N = 200)" if context.symbols.is_continuous else "simul(periods=100)"
    hint = f"run '{solver};' first"
    if simulation is None and perturbation is None:
        hint += ", or 'steady;' for comparative statics"
    raise ModelError("there is no path and no impulse response to sweep", hint=hint)


def _here(job: Job, points: Points) -> Generator[tuple[int, PointResult], None, None]:
    (tour,) = points.chunks(points.count)
    yield from zip(tour, job.results(map(points.values, tour)))


def _elsewhere(
    job: Job, points: Points, length: int, executor: Executor
) -> Generator[tuple[int, PointResult], None, None]:
    """The results from an executor, as they come.

    A chunk that is lost is sent once more. If the executor still fails, the other chunks are kept.
    """
    pending: dict[Future[list[PointResult]], tuple[list[int], bool]] = {}
    errors: list[BaseException] = []
    has_results = False

    def send(chunk: list[int], is_last_try: bool) -> None:
        try:
            future = executor.submit(job, [points.values(point) for point in chunk])
        except Exception as error:  # Each executor has errors of its own.
            future = Future()
            future.set_exception(error)
        pending[future] = chunk, is_last_try

    try:
        for chunk in points.chunks(length):
            send(chunk, False)
        while pending:
            wait(pending, 0.2, FIRST_COMPLETED)
            tick()
            for future in [future for future in pending if future.done()]:
                chunk, is_last_try = pending.pop(future)
                error = CancelledError() if future.cancelled() else future.exception()
                if error is None:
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
