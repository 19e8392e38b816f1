"""Dynare's model language in Jupyter: `%load_ext dynnb`, then `%%dynare`; or `dynnb.run` and `dynnb.load`."""

from typing import TYPE_CHECKING

from dynnb.errors import DynnbError, DynnbWarning, ModelError, SolveError
from dynnb.session import Session, load, run

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell

__all__ = ["DynnbError", "DynnbWarning", "ModelError", "Session", "SolveError", "load", "run"]


def load_ipython_extension(ipython: "InteractiveShell") -> None:
    """Called by `%load_ext dynnb`."""
    from dynnb.notebook.completion import register_completion
    from dynnb.notebook.magic import DynareMagics

    ipython.register_magics(DynareMagics)
    register_completion(ipython)
