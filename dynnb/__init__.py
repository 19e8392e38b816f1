"""Dynare's model language in Jupyter, with results as pandas DataFrames.

In a notebook, run `%load_ext dynnb` and start a cell with `%%dynare`; its results are then in the `Session` named
`dynare`. In Python, `run` takes the text of a model, and `load` a `.mod` file.

A mistake in the text raises `ModelError`, and a solver that fails raises `SolveError`; both are a `DynnbError`.
A result that may not be the one that was meant comes with a `DynnbWarning`.

Examples
--------
>>> session = dynnb.run('''
...     var y; varexo g; parameters rho; rho = 0.5;
...     model; y = rho*y(-1) + g; end;
...     shocks; var g; periods 1; values 1; end;
...     simul(periods=3);
... ''')
>>> session.path.loc[1:3, "y"].tolist()
[1.0, 0.5, 0.25]
"""

import sys
from typing import TYPE_CHECKING, Any

from dynnb.errors import DynnbError, DynnbWarning, ModelError, SolveError

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

    from dynnb.session import Session, load, run

# The metadata of the wheel is read from this line.
__version__ = "0.1.0"
__all__ = ["DynnbError", "DynnbWarning", "ModelError", "Session", "SolveError", "load", "run"]


def load_ipython_extension(ipython: "InteractiveShell") -> None:
    """Register the `%%dynare` magic and its completion. `%load_ext dynnb` calls this.

    Parameters
    ----------
    ipython : InteractiveShell
        The running shell.
    """
    from dynnb.notebook.magic import register

    register(ipython)


# A notebook that only imports dynnb gets its notes and progress bars too.
if "ipykernel" in sys.modules:
    from dynnb.notebook.messages import install as _install_messages

    _install_messages()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """The solvers, with SciPy and pandas, load on first use."""
        if name not in __all__:
            raise AttributeError(f"module 'dynnb' has no attribute '{name}'")
        from dynnb import session

        return getattr(session, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
