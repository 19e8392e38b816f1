"""What goes into the search for a steady state, and what comes out of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from dynnb.arrays import Array, Indices, Mask
from dynnb.errors import ModelError, Place
from dynnb.methods.diagnostics import Diagnostic
from dynnb.methods.provenance import DEFAULT, STEADY, Levels, Provenance
from dynnb.solvers.newton import NewtonOptions


@dataclass(frozen=True)
class SteadyStateOptions:
    """How a steady state is solved for.

    Attributes
    ----------
    maxit, tolf
        The limits of Newton's method. `maxit` is None unless the user has set it.
    nocheck
        Take what a steady-state function gives, even if it does not solve the static equations.
    lmmcp
        Respect the complementarity conditions.
    nodomain
        In continuous time, let the solver leave the declared domains.
    """

    maxit: int | None = None
    tolf: float = NewtonOptions.tolerance
    nocheck: bool = False
    lmmcp: bool = False
    nodomain: bool = False

    @property
    def newton(self) -> NewtonOptions:
        return NewtonOptions(NewtonOptions.iterations if self.maxit is None else self.maxit, self.tolf)


class Guess(NamedTuple):
    """Guesses for the endogenous variables, followed by the values of the exogenous ones.

    Attributes
    ----------
    is_unset
        Marks the values that are 0 only because none was given.
    is_written
        Marks those that were written for this very steady state, which `initial_guess` does not replace.
    """

    values: Array
    is_unset: Mask
    is_written: Mask

    @classmethod
    def of(cls, levels: Levels) -> "Guess":
        """Without the places in the text, on which no steady state depends."""
        is_unset = np.array([source is DEFAULT for source in levels.sources], bool)
        return cls(levels.values, is_unset, np.array([source.span is not None for source in levels.sources], bool))

    def changed(self, changes: Mapping[int, float]) -> "Guess":
        """With these values written in, by row."""
        if not changes:
            return self
        values, is_unset, is_written = self.values.copy(), self.is_unset.copy(), self.is_written.copy()
        for row, value in changes.items():
            values[row], is_unset[row], is_written[row] = value, False, True
        return Guess(values, is_unset, is_written)


class ClosedForm(NamedTuple):
    """What a steady-state function gives.

    Attributes
    ----------
    values, parameters
        All of them, whether the function has set them or not.
    unset
        The rows of the endogenous variables that it leaves to the solver.
    nan_cause
        Why a value is NaN, if one is.
    """

    values: Array
    parameters: Array
    unset: Indices
    nan_cause: ModelError | None = None


class SteadyStateFunction(Protocol):
    """The user's own formulas for a steady state, such as a `steady_state_model` block."""

    @property
    def name(self) -> str:
        """What messages call it."""

    @property
    def place(self) -> Place | None:
        """Where it is written."""

    def __call__(self, parameters: Array, values: Array) -> ClosedForm:
        """`values` holds guesses for the endogenous variables, and then the exogenous values. Neither is changed."""

    def reads(self, rows: Indices) -> bool:
        """Whether it computes anything from the variables in these rows."""


# From the parameters and the values of all variables to the guesses of `initial_guess`, by row.
InitialGuess: TypeAlias = Callable[[Array, Array], dict[int, tuple[float, Provenance]]]


class ErrorDetails(Protocol):
    """What the program around the model can add to an error. No result depends on it."""

    def missing_parameter(self, name: str) -> ModelError:
        """The error for a parameter that has no value."""

    def innovations(self) -> set[str]:
        """The exogenous variables that have a variance, and so need no value."""


class ZeroTrend(NamedTuple):
    """Growing variables whose only steady state is 0. The warning is needless if the start of one is given."""

    names: list[str]
    warning: Diagnostic


@dataclass(frozen=True, eq=False)
class SteadyState:
    """A steady state, with what there is to say about it.

    Attributes
    ----------
    values
        The level of each endogenous variable, and then of each exogenous one.
    n_endogenous
        How many of them are endogenous.
    parameter_changes
        The new values that a steady-state function has given to parameters, by position.
    diagnostics
        Notes on how it was chosen, and warnings.
    is_root
        Whether the solver found it as a root of all the static equations, so that it needs no second check.
    zero_trends
        The variables behind those of the warnings that are about a trend.
    """

    values: Array
    n_endogenous: int
    parameter_changes: Mapping[int, float] = field(default_factory=dict)
    diagnostics: tuple[Diagnostic, ...] = ()
    is_root: bool = False
    zero_trends: tuple[ZeroTrend, ...] = ()

    def levels(self, guess: Levels) -> Levels:
        """The values with their provenance. That of the exogenous ones comes from `guess`."""
        return Levels(self.values, (STEADY,) * self.n_endogenous + guess.sources[self.n_endogenous :], is_steady=True)

    def updated(self, parameters: Array) -> Array:
        """`parameters` with the changes made; the same array if there are none."""
        if not self.parameter_changes:
            return parameters
        parameters = parameters.copy()
        parameters[list(self.parameter_changes)] = list(self.parameter_changes.values())
        return parameters


def parameter_changes(old: Array, new: Array) -> dict[int, float]:
    """The values of `new` that differ from `old`, by position."""
    is_same = (old == new) | (np.isnan(old) & np.isnan(new))
    return {position: new[position] for position in np.flatnonzero(~is_same).tolist()}
