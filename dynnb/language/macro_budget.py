"""How much work a macro expansion may do. A step is about a microsecond of it."""

from contextvars import ContextVar

MOST_STEPS, MOST_STEPS_IN_A_LINE = 20_000_000, 1_000_000
# After so many steps, the pace of a loop tells whether it can end within the limit.
_SAMPLE = 600_000


class MacroFault(Exception):
    """The evaluator adds the place."""


class Budget:
    def __init__(self) -> None:
        self.spent, self.ceiling = 0.0, float(MOST_STEPS_IN_A_LINE)
        # For each open loop, outermost first: the passes that are done, and all of them.
        self.loops: list[list[int]] = []
        self._loop_start = self._next_look = 0.0

    def start_line(self, steps: float) -> None:
        if not self.loops:
            self._loop_start, self._next_look = self.spent, self.spent + _SAMPLE
        self.spent += steps
        self.ceiling = self.spent + MOST_STEPS_IN_A_LINE
        if self.spent > MOST_STEPS or (self.spent > self._next_look and self._expected() > MOST_STEPS):
            raise MacroFault(f"macro expansion would pass the limit of {MOST_STEPS:,} steps")

    def _expected(self) -> float:
        self._next_look, share = self.spent + _SAMPLE, 0.0
        for done, passes in reversed(self.loops):
            share = (done + share) / passes
        return self._loop_start + (self.spent - self._loop_start) / share if share else 0.0


current: ContextVar[Budget | None] = ContextVar("budget", default=None)


def spend(steps: float) -> None:
    if budget := current.get():
        budget.spent += steps
        if budget.spent > budget.ceiling:
            raise MacroFault(f"this line passes the limit of {MOST_STEPS_IN_A_LINE:,} steps of macro expansion")
