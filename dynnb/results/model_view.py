"""What `session.model` gives."""

from typing import Any

from dynnb.model.model import Model


class ModelView:
    """The model of a session, as it was written. A notebook shows its equations typeset."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def to_sympy(self) -> list[Any]:
        """One `sympy.Eq` for each dynamic equation, in the timing of the text, with `#` locals written out.

        A parameter is a `Symbol`. A variable is a `Function` of the symbol `t`: `k(-1)` is `k(t - 1)`.
        """
        from dynnb.display.symbolic import to_sympy

        return to_sympy(self._model)

    def _repr_markdown_(self) -> str:
        from dynnb.display.latex import equations_markdown

        return equations_markdown(self._model)

    def __repr__(self) -> str:
        return "\n".join(" ".join(entry.span.written.split()) for entry in self._model.entries)
