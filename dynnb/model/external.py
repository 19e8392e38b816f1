"""Functions that the user supplies for the equations, with `external_function`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dynnb.errors import ModelError, Place


@dataclass(frozen=True, eq=False)
class External:
    """A user's function of numbers, or one of its derivatives. It is called one period at a time.

    `with_respect_to` lists the arguments, counted from 0, that it has been differentiated in.

    `gradient` gives all first derivatives; if it is `function` itself, that returns (value, gradient, ...).
    Any other derivative is taken by central differences.
    """

    name: str
    arguments: int
    function: Callable[..., Any]
    gradient: Callable[..., Any] | None
    place: Place
    with_respect_to: tuple[int, ...] = ()

    def derivative(self, index: int) -> "External":
        """The derivative in one more argument."""
        return replace(self, with_respect_to=(*self.with_respect_to, index))

    def __call__(self, *operands: Any) -> Any:
        points = np.broadcast(*operands)
        values = [self._at([float(x) for x in point], self.with_respect_to) for point in points]
        return np.reshape(values, points.shape)[()]

    def _at(self, point: list[float], indices: tuple[int, ...]) -> float:
        """The derivative in these arguments at one point; with none, the value."""
        highest_given_order = 0 if self.gradient is None else 1
        if len(indices) > highest_given_order:
            last = indices[-1]
            step = 6e-6 ** (1 / len(indices)) * max(abs(point[last]), 1e-2)
            up = self._at([*point[:last], point[last] + step, *point[last + 1 :]], indices[:-1])
            down = self._at([*point[:last], point[last] - step, *point[last + 1 :]], indices[:-1])
            return float((up - down) / (2 * step))
        try:
            result = (self.gradient if indices and self.gradient else self.function)(*point)
            if self.gradient is self.function:
                result = result[len(indices)]
            value = np.ravel(result)[indices[0]] if indices else np.asarray(result).item()
            return float("nan" if isinstance(value, complex) else value)
        except (ArithmeticError, ValueError):
            # Python's way of saying that the point is outside the domain.
            return float("nan")
        except Exception as error:
            message = f"the Python function '{self.name}' failed with {type(error).__name__}: {error}"
            raise ModelError(message, self.place) from error
