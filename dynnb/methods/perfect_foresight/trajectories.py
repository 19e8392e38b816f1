"""Between a `Trajectory`, which knows where each boundary value came from, and the bare numbers of a solve."""

from collections.abc import Sequence
from dataclasses import replace

from dynnb.methods.perfect_foresight.driver import PathError
from dynnb.methods.perfect_foresight.records import (
    Boundaries,
    ControlledPaths,
    InformationSet,
    PerfectForesightPath,
    Plan,
)
from dynnb.methods.provenance import STEADY, Levels, Provenance
from dynnb.methods.steady_state.records import Guess
from dynnb.methods.trajectory import Trajectory


def boundaries_of(
    trajectory: Trajectory, information_sets: tuple[InformationSet, ...] = (), controlled: ControlledPaths | None = None
) -> Boundaries:
    """The numbers of a trajectory that was set up, and whose `reference` is known."""
    assert trajectory.reference is not None
    return Boundaries(
        trajectory.values,
        Guess.of(trajectory.last),
        trajectory.reference,
        trajectory.expected,
        trajectory.initial,
        trajectory.terminal,
        information_sets,
        controlled,
    )


def solved_trajectory(setup: Trajectory, surprises: Sequence[InformationSet], path: PerfectForesightPath) -> Trajectory:
    """The trajectory `setup` with the solved path in it."""
    return replace(
        _with_terminal_values(setup, path.boundaries, path.plans, surprises),
        values=path.values,
        statistics=path.statistics,
        plans=path.expected_paths if surprises else (),
        is_start=path.plans[0].is_warm_start,
    )


def failed_trajectory(setup: Trajectory, surprises: Sequence[InformationSet], error: PathError) -> Trajectory:
    """The trajectory of the plan that failed. After a surprise, its history is the realised path."""
    known = [each for each in surprises if each.period <= error.first]
    trajectory = _with_terminal_values(setup, error.boundaries, error.plans, known)
    sources, lags = trajectory.sources, setup.model.lags
    if error.first > 1:
        realised = (Provenance("the realised path"),) * len(setup.values)
        sources = (*[realised] * lags, *sources[lags:])
    return replace(trajectory, values=error.boundaries.values, sources=sources, expected=error.boundaries.expected)


def _with_terminal_values(
    setup: Trajectory, boundaries: Boundaries, plans: Sequence[Plan], surprises: Sequence[InformationSet]
) -> Trajectory:
    """`setup` with the terminal values that a homotopy or these surprises have led to, and their provenance."""
    model, count, last = setup.model, setup.model.n_endogenous, setup.last
    has_new_end = bool(plans) and plans[0].has_new_end
    if not (has_new_end or surprises):
        return setup
    is_revised = False
    for beliefs in surprises:
        source = Provenance("surprise", beliefs.span)
        believed = enumerate(beliefs.terminal, count)
        if changes := [(row, value, source) for row, value in believed if value != last.values[row]]:
            last, is_revised = last.changed(changes), True
    if has_new_end or is_revised:
        last = Levels(boundaries.last.values, (STEADY,) * count + last.sources[count:], is_steady=is_revised)
    sources = (*setup.sources[: model.lags], *[last.sources] * model.leads)
    return replace(setup, sources=sources, last=last, terminal=boundaries.terminal, reference=boundaries.reference)
