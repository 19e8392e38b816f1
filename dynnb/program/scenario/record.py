"""The record of how an experiment differs from the one that the cells describe."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias


@dataclass(frozen=True)
class Impulse:
    """The path of an exogenous variable that moves once from its initial level, and may move back.

    Attributes
    ----------
    level
        Its value before the impulse.
    size
        How far above `level` it is from period `start` on.
    length
        For how many periods; None for good.
    is_surprise
        Whether agents learn of it only at `start`.
    """

    level: float = 0.0
    size: float = 0.0
    start: float = 1
    length: float | None = 1
    is_surprise: bool = False


# Values by period in discrete time; a constant or a formula in t in continuous time; an impulse in either.
ExogenousPath: TypeAlias = Mapping[int, float] | float | str | Impulse


@dataclass(frozen=True)
class Scenario:
    """Changes to an experiment. What is left at its default stays as the cells have written it.

    Attributes
    ----------
    params
        Values of parameters and helper variables.
    initial
        Levels of states, in all periods up to 0.
    displacements
        Starts of states, in per cent above their steady state.
    starts_at_steady_state
        Whether the other states start at the steady state, as with `initval(steady)`.
    e
        The exogenous values of that steady state, as in `initval(steady, e={...})`.
    terminal
        Exogenous values from period 1 on. The path ends at their steady state.
    ends_at_steady_state
        Whether the terminal values are the steady state for the last exogenous values.
    shocks
        Paths of exogenous variables, each in place of all the shocks to that variable.
    stderr
        Standard deviations of shocks.
    periods
        The horizon of a path or a forecast; T in continuous time.
    irf
        The horizon of impulse responses.
    """

    params: Mapping[str, float] = field(default_factory=dict)
    initial: Mapping[str, float] = field(default_factory=dict)
    displacements: Mapping[str, float] = field(default_factory=dict)
    starts_at_steady_state: bool = False
    e: Mapping[str, float] = field(default_factory=dict)
    terminal: Mapping[str, float] = field(default_factory=dict)
    ends_at_steady_state: bool = False
    shocks: Mapping[str, ExogenousPath] = field(default_factory=dict)
    stderr: Mapping[str, float] = field(default_factory=dict)
    periods: float | None = None
    irf: int | None = None

    @property
    def impulses(self) -> dict[str, Impulse]:
        """The shocks that are impulses."""
        return {name: path for name, path in self.shocks.items() if isinstance(path, Impulse)}
