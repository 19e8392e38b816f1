"""`%%dynare` and `%dynare`. Loading this takes no time: the rest of dynnb loads with the first cell."""

import argparse
import keyword
import re
import shlex
from inspect import getdoc
from typing import Any, NoReturn

from IPython.core.completer import CompletionContext, SimpleCompletion, SimpleMatcherResult, context_matcher
from IPython.core.interactiveshell import InteractiveShell
from IPython.core.magic import Magics, line_cell_magic, magics_class, no_var_expand

from dynnb.errors import ModelError
from dynnb.notebook import messages

_HEADER = re.compile(r"\s*%%dynare\b")
_USAGE = "%%dynare [NAME] [-i X ...] [-o DF] [--explore] [--quiet] [--reset], or %dynare FILE [NAME] ..."


class _MagicParser(argparse.ArgumentParser):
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
                advice = "; put a path with spaces in quotes" if "file" in arguments else ""
                self.error(f"'{name}' is no Python name{advice}")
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
        arguments = _MagicParser(takes_file=cell is None).read(line)
        from dynnb.notebook.cell import run_cell

        assert self.shell
        run_cell(arguments, cell, self._label(), self._cell_id(), self.shell.user_ns)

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


def register(shell: InteractiveShell) -> None:
    """Add the magic, its Tab and its Shift-Tab to the shell. Doing so again adds nothing twice."""
    shell.register_magics(DynareMagics)
    _register_completion(shell)
    _register_inspection(shell)
    messages.install()


def _register_inspection(shell: InteractiveShell) -> None:
    # IPython has no hook that sees the whole cell, so the kernel's own method is wrapped.
    kernel = getattr(shell, "kernel", None)
    if kernel is None or not hasattr(kernel, "do_inspect"):
        return
    inspect_python = getattr(kernel.do_inspect, "inspect_python", kernel.do_inspect)

    def do_inspect(code: str, cursor_pos: int, *others: Any, **named: Any) -> Any:
        if not _HEADER.match(code):
            return inspect_python(code, cursor_pos, *others, **named)
        from dynnb.notebook.inspection import explanation

        is_on_header = "\n" not in code[:cursor_pos].lstrip()
        text = getdoc(DynareMagics.dynare) if is_on_header else explanation(code, cursor_pos, shell.user_ns)
        return {"status": "ok", "found": bool(text), "data": {"text/plain": text} if text else {}, "metadata": {}}

    do_inspect.inspect_python = inspect_python  # type: ignore[attr-defined]
    kernel.do_inspect = do_inspect


def _register_completion(shell: InteractiveShell) -> None:
    @context_matcher(priority=10, identifier="dynnb")  # type: ignore[untyped-decorator]
    def dynare_matcher(context: CompletionContext) -> SimpleMatcherResult:
        text = context.full_text
        if not _HEADER.match(text) or context.text_until_cursor.lstrip().startswith("%%dynare"):
            return {"completions": [], "suppress": False}
        before = context.text_until_cursor
        if re.search(r"\\\w+$", before):
            # IPython turns \beta into the Greek letter.
            return {"completions": [], "suppress": False}
        from dynnb.notebook.completion import candidates

        start = re.split(r"\W", before)[-1]
        words = candidates(text, before, shell.user_ns)
        found = [SimpleCompletion(word, type=kind) for word, kind in sorted(words.items()) if word.startswith(start)]
        return {"completions": found, "suppress": True, "matched_fragment": start}

    matchers = shell.Completer.custom_matchers
    matchers[:] = [each for each in matchers if getattr(each, "matcher_identifier", "") != "dynnb"] + [dynare_matcher]
