"""Functions that the user supplies for the equations, with `external_function`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dynnb.errors import ModelError, Place


@dataclass(frozen=True, eq=False)
class External:
    """A function of numbers, or its derivative in the arguments `sides`. It is called one period at a time.

    `gradient` gives all first derivatives; if it is `function` itself, that returns (value, gradient, ...).
    Any other derivative is taken by central differences.
    """

    name: str
    arguments: int
    function: Callable[..., Any]
    gradient: Callable[..., Any] | None
    place: Place
    sides: tuple[int, ...] = ()

    def slope(self, side: int) -> "External":
        return replace(self, sides=(*self.sides, side))

    def __call__(self, *operands: Any) -> Any:
        points = np.broadcast(*operands)
        return np.reshape([self._at([float(x) for x in point], self.sides) for point in points], points.shape)[()]

    def _at(self, point: list[float], sides: tuple[int, ...]) -> float:
        if len(sides) > (self.gradient is not None):
            side, step = sides[-1], 6e-6 ** (1 / len(sides)) * max(abs(point[sides[-1]]), 1e-2)
            up, down = (
                self._at([*point[:side], point[side] + h, *point[side + 1 :]], sides[:-1]) for h in (step, -step)
            )
            return float((up - down) / (2 * step))
        try:
            result = (self.gradient if sides and self.gradient else self.function)(*point)
            if self.gradient is self.function:
                result = result[len(sides)]
            value = np.ravel(result)[sides[0]] if sides else np.asarray(result).item()
            return float("nan" if isinstance(value, complex) else value)
        except (ArithmeticError, ValueError):
            # Python's way of saying that the point is outside the domain.
            return float("nan")
        except Exception as error:
            message = f"the Python function '{self.name}' failed with {type(error).__name__}: {error}"
            raise ModelError(message, self.place) from error
