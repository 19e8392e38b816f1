"""A progress bar for any work that lasts. It shows only to a person: in a notebook or on a terminal.

Stages nest. The bar names them all, and follows the outermost that knows how far it has come.
"""

import math
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Protocol

PATIENCE = 2.0
_BETWEEN_FRAMES = 0.1
_current: ContextVar["Stage | None"] = ContextVar("stage", default=None)


class Bar(Protocol):
    def show(self, label: str, percent: int, seconds: float) -> None: ...

    def close(self) -> None:
        """Take the bar away, however far it has come."""


class _TerminalBar:
    def __init__(self) -> None:
        from tqdm import tqdm

        self._bar = tqdm(total=100, bar_format="{l_bar}{bar}| {unit}", unit="", leave=False, disable=None)

    def show(self, label: str, percent: int, seconds: float) -> None:
        self._bar.n, self._bar.unit = percent, f"{seconds:.0f} s"
        self._bar.set_description_str(label)

    def close(self) -> None:
        self._bar.close()


# A notebook puts its own bar here.
new_bar: Callable[[], Bar] = _TerminalBar


class Stage:
    """A named piece of work, as a context manager.

    The outermost stage owns the bar, which appears after `delay` seconds and goes when the stage ends.
    """

    def __init__(self, label: str = "", delay: float | None = None) -> None:
        self.label, self._delay = label, delay
        self._fraction: float | None = None
        self._bar: Bar | None = None

    def __enter__(self) -> "Stage":
        outer = _current.get()
        self._outer: tuple[Stage, ...] = (*outer._outer, outer) if outer else ()
        self._started = time.monotonic()
        self._due = self._started + (PATIENCE if self._delay is None else self._delay)
        _current.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _current.set(self._outer[-1] if self._outer else None)
        if self._bar is not None:
            self._bar.close()

    def advance(self, fraction: float) -> None:
        """Say what fraction of the work is done. The bar never moves back."""
        self._fraction = max(self._fraction or 0.0, min(fraction, 1.0))
        tick()

    def settle(self, error: float, goal: float) -> None:
        """Advance by the digits that have settled, as an iteration's `error` falls to its `goal`."""
        if time.monotonic() >= (self._outer[0] if self._outer else self)._due:
            self.advance(math.log(error) / math.log(min(max(goal, 1e-16), 0.1)) if 0 < error < 1 else 0.0)

    def _draw(self, stages: tuple["Stage", ...]) -> None:
        if self._bar is None:
            self._bar = new_bar()
        now = time.monotonic()
        fraction = next((stage._fraction for stage in stages if stage._fraction is not None), 0.0)
        # A stage that is soon over would only flicker.
        labels = (stage.label for stage in stages if stage is self or now - stage._started >= PATIENCE / 4)
        self._bar.show(", ".join(filter(None, labels)), int(100 * fraction), now - self._started)
        self._due = now + _BETWEEN_FRAMES


def tick() -> None:
    """Lets the bar appear or move. Loops that may last call it."""
    if stage := _current.get():
        root = stage._outer[0] if stage._outer else stage
        if time.monotonic() >= root._due:
            root._draw((*stage._outer, stage))
