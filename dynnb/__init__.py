"""Dynare's model language in Jupyter: `%load_ext dynnb`, then `%%dynare`; or `dynnb.run` and `dynnb.load`."""

from typing import TYPE_CHECKING, Any

from dynnb.errors import DynnbError, DynnbWarning, ModelError, SolveError

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

    from dynnb.session import Session, load, run

__all__ = ["DynnbError", "DynnbWarning", "ModelError", "Session", "SolveError", "load", "run"]


def load_ipython_extension(ipython: "InteractiveShell") -> None:
    """Called by `%load_ext dynnb`."""
    from dynnb.notebook.magic import register

    register(ipython)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """The solvers, with SciPy and pandas, load on first use."""
        if name not in __all__:
            raise AttributeError(f"module 'dynnb' has no attribute '{name}'")
        from dynnb import session

        return getattr(session, name)

    def __dir__() -> list[str]:
        return __all__
