"""What the commands of a cell have to say. Nothing is formatted until a report asks."""

from dataclasses import dataclass
from typing import TypeAlias

from dynnb.arrays import Array
from dynnb.language.source import Span
from dynnb.model.model import Model
from dynnb.results.simulation import Simulation
from dynnb.solvers.stability import Stability


@dataclass(frozen=True, eq=False)
class SteadyStateFound:
    values: Array
    is_terminal: bool


@dataclass(frozen=True, eq=False)
class ResidualsShown:
    model: Model
    residuals: Array
    non_zero: bool


@dataclass(frozen=True, eq=False)
class StabilityChecked:
    stability: Stability
    verdict: str


@dataclass(frozen=True, eq=False)
class Simulated:
    """A set-up, or a solve."""

    simulation: Simulation


@dataclass(frozen=True, eq=False)
class Plotted:
    simulation: Simulation
    names: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Skipped:
    span: Span


@dataclass(frozen=True, eq=False)
class Noted:
    text: str


Event: TypeAlias = SteadyStateFound | ResidualsShown | StabilityChecked | Simulated | Plotted | Skipped | Noted
