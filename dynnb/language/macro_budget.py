"""How much work a macro expansion may do. A step is about a microsecond of it."""

from contextvars import ContextVar

MOST_STEPS, MOST_STEPS_IN_A_LINE = 20_000_000, 1_000_000
# After so many steps, the pace of a loop tells whether it can end within the limit.
_SAMPLE = 600_000


class MacroError(Exception):
    """A misuse of a macro value, or a limit that is passed. The evaluator adds the place."""


class Budget:
    """The steps that one expansion has spent, and the `ceiling` for the line at hand."""

    def __init__(self) -> None:
        self.spent, self.ceiling = 0.0, float(MOST_STEPS_IN_A_LINE)
        # For each open loop, outermost first: the iterations that are done, and all of them.
        self.loops: list[list[int]] = []
        self._loop_start = self._next_forecast = 0.0

    def start_line(self, steps: float) -> None:
        """Charge for a new line, and refuse if the expansion has passed its limit or is on course to."""
        if not self.loops:
            self._loop_start, self._next_forecast = self.spent, self.spent + _SAMPLE
        self.spent += steps
        self.ceiling = self.spent + MOST_STEPS_IN_A_LINE
        if self.spent > MOST_STEPS or (self.spent > self._next_forecast and self._forecast() > MOST_STEPS):
            raise MacroError(f"macro expansion would pass the limit of {MOST_STEPS:,} steps")

    def _forecast(self) -> float:
        """The steps that will have been spent when the open loops end, at their pace so far."""
        self._next_forecast = self.spent + _SAMPLE
        fraction_done = 0.0
        for done, total in reversed(self.loops):
            fraction_done = (done + fraction_done) / total
        if not fraction_done:
            return 0.0
        return self._loop_start + (self.spent - self._loop_start) / fraction_done


current: ContextVar[Budget | None] = ContextVar("budget", default=None)


def spend(steps: float) -> None:
    """Charge the expansion under way, if there is one."""
    if budget := current.get():
        budget.spent += steps
        if budget.spent > budget.ceiling:
            raise MacroError(f"this line passes the limit of {MOST_STEPS_IN_A_LINE:,} steps of macro expansion")
