"""`%%dynare` and `%dynare`."""

import argparse
import keyword
import shlex
from pathlib import Path
from typing import Any, NoReturn

from IPython.core.magic import Magics, line_cell_magic, magics_class, no_var_expand
from IPython.display import display

from dynnb.cells.reading import CellText
from dynnb.errors import ModelError, closest
from dynnb.notebook.display import show
from dynnb.session import Session, file_text

_USAGE = "%%dynare [NAME] [-i X ...] [-o DF] [--explore] [--quiet] [--reset], or %dynare FILE [NAME] ..."


class _Arguments(argparse.ArgumentParser):
    def __init__(self, *, takes_file: bool) -> None:
        super().__init__(add_help=False, allow_abbrev=False)
        if takes_file:
            self.add_argument("file")
        self.add_argument("name", nargs="?", default="dynare")
        self.add_argument("-i", "--input", nargs="+", action="extend", default=[])
        self.add_argument("-o", "--output")
        self.add_argument("--explore", action="store_true")
        self.add_argument("--quiet", action="store_true")
        self.add_argument("--reset", action="store_true")

    def error(self, message: str) -> NoReturn:
        raise ModelError(message, hint=f"write {_USAGE}")

    def read(self, line: str) -> argparse.Namespace:
        # Backslashes stay as they are, for Windows paths.
        words = shlex.shlex(line, posix=True)
        words.whitespace_split, words.escape, words.commenters = True, "", ""
        try:
            arguments = self.parse_intermixed_args(list(words))
        except ValueError as error:
            self.error(str(error).lower())
        arguments.input = [name for word in arguments.input for name in word.split(",") if name]
        for name in filter(None, (arguments.name, arguments.output)):
            if not name.isidentifier() or keyword.iskeyword(name):
                self.error(f"'{name}' is no Python name")
        if arguments.name == arguments.output:
            self.error(f"'{arguments.name}' cannot name both the session and its path")
        return arguments


@magics_class
class DynareMagics(Magics):
    @no_var_expand
    @line_cell_magic
    def dynare(self, line: str, cell: str | None = None) -> None:
        """Run Dynare's model language in a session.

        Usage::

            %%dynare [NAME] [-i X ...] [-o DF] [--explore] [--quiet] [--reset]
            %dynare FILE [NAME] [-i X ...] [-o DF] [--explore] [--quiet] [--reset]

        NAME      the Python name of the session (default: dynare)
        -i X ...  make Python numbers, arrays, Series and functions usable by name in the model text
        -o DF     also bind the path, a DataFrame, to this name
        --explore show sliders and live charts in place of the rplot charts
        --quiet   show no report and no charts; warnings still appear
        --reset   start the session afresh
        """
        arguments = _Arguments(takes_file=cell is None).read(line)
        inputs = {name: self._input(name) for name in arguments.input}
        if cell is None:
            source = file_text(arguments.file, inputs)
        else:
            source = CellText(cell, self._label(), Path.cwd(), self._cell_id(), first_line=2, inputs=inputs)

        # The cell runs on a copy, so that a failure at any point up to the last line changes nothing.
        old = self._namespace.get(arguments.name)
        is_kept = isinstance(old, Session) and not arguments.reset
        session = old._copy() if isinstance(old, Session) and is_kept else Session()
        report = session._run(source)
        bound: dict[str, object] = {arguments.output: session.path} if arguments.output else {}
        explorer = session.explore() if arguments.explore else None
        if not arguments.quiet:
            show(report, with_charts=explorer is None)
        if explorer is not None:
            display(explorer)
        if is_kept:
            vars(old).update(vars(session))
        self._namespace.update({**bound, arguments.name: old if is_kept else session})

    @property
    def _namespace(self) -> dict[str, Any]:
        assert self.shell
        namespace: dict[str, Any] = self.shell.user_ns
        return namespace

    def _input(self, name: str) -> object:
        if name not in self._namespace:
            near = closest(name, (each for each in self._namespace if not each.startswith("_")))
            hint = f"did you mean '{near}'?" if near else "run the Python cell that defines it"
            raise ModelError(f"-i {name}: Python has no variable of this name", hint=hint)
        return self._namespace[name]

    def _label(self) -> str:
        """The number that the front end shows beside the cell."""
        assert self.shell
        result = self.shell.displayhook.exec_result
        return f"cell {getattr(result, 'execution_count', None) or self.shell.execution_count}"

    def _cell_id(self) -> str | None:
        assert self.shell
        result = self.shell.displayhook.exec_result
        info = getattr(result, "info", None)
        # A Python cell may call the magic many times: those calls are not edits of one another.
        if info is None or not info.cell_id or not (info.raw_cell or "").lstrip().startswith("%%dynare"):
            return None
        return f"id {info.cell_id}"
