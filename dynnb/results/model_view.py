"""What `session.model` gives."""

from typing import Any

from dynnb.model.base import BaseModel


class ModelView:
    """The model of a session, as it was written. A notebook shows its equations typeset.

    `session.model` gives one.

    Examples
    --------
    >>> dynnb.run("var y; parameters rho; model; y = rho*y(-1); end;").model
    y = rho*y(-1)...
    """

    def __init__(self, model: BaseModel) -> None:
        self._model = model

    def to_sympy(self) -> list[Any]:
        """The equations as SymPy objects, in the timing of the text, with `#` locals written out.

        Returns
        -------
        list of sympy.Eq
            One for each dynamic equation. A parameter is a `Symbol`. A variable is a `Function` of the symbol `t`,
            so `k(-1)` is `k(t - 1)`.

        Examples
        --------
        >>> dynnb.run("var y; parameters rho; model; y = rho*y(-1); end;").model.to_sympy()
        [Eq(y(t), rho*y(t - 1))]
        """
        from dynnb.display.symbolic import to_sympy

        return to_sympy(self._model)

    def _repr_markdown_(self) -> str:
        from dynnb.display.latex import equations_markdown

        return equations_markdown(self._model)

    def __repr__(self) -> str:
        return "\n".join(" ".join(entry.span.written.split()) for entry in self._model.entries)
