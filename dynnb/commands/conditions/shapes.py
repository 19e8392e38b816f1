"""The shapes of exogenous paths, and the functions that come with them."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from dynnb.arrays import Array


def _bump(t: Array, a: Array, b: Array) -> Any:
    z = (2 * t - a - b) / (b - a)
    return np.where(np.abs(z) < 1, np.exp(1 - 1 / (1 - z * z)), 0.0)


SHAPES: dict[str, Callable[..., Any]] = {
    "step": lambda t, a: 1.0 * (t >= a),
    "pulse": lambda t, a, b: 1.0 * ((t >= a) & (t < b)),
    "ramp": lambda t, a, b: np.clip((t - a) / (b - a), 0, 1),
    "bump": _bump,
    "expdecay": lambda t, a, tau: np.where(t >= a, np.exp(-(t - a) / tau), 0.0),
    "smoothstep": lambda t, a, k: 1 / (1 + np.exp(-k * (t - a))),
    "if": lambda condition, a, b=0.0: np.where(condition != 0, a, b),
    "max": lambda a, b, *more: reduce(np.maximum, more, np.maximum(a, b)),
    "min": lambda a, b, *more: reduce(np.minimum, more, np.minimum(a, b)),
}
