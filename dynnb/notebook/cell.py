"""Running a cell or a file for the magic, and showing its report. A terminal gets the same as plain text."""

import argparse
import unicodedata
from pathlib import Path
from typing import Any

from IPython.display import display

from dynnb.display.events import ChartShown
from dynnb.display.report import Report
from dynnb.errors import ModelError, closest
from dynnb.program.reading import CellText
from dynnb.results.model_view import ModelView
from dynnb.session import Session, file_text


def run_cell(
    arguments: argparse.Namespace, cell: str | None, label: str, key: str | None, namespace: dict[str, Any]
) -> None:
    """Run the cell, or else the file that the arguments name, and bind the session in the user's namespace."""
    inputs = {name: _input(name, namespace) for name in arguments.input}
    if cell is None:
        source = file_text(arguments.file, inputs)
    else:
        source = CellText(cell, label, Path.cwd(), key, first_line=2, inputs=inputs)

    # The cell runs on a copy, so that a failure at any point up to the last line changes nothing.
    old = namespace.get(arguments.name)
    is_kept = isinstance(old, Session) and not arguments.reset
    session = old._copy() if isinstance(old, Session) and is_kept else Session()
    report = session._run(source)
    bound: dict[str, object] = {arguments.output: session.path} if arguments.output else {}
    explorer = session.explore() if arguments.explore else None
    if not arguments.quiet:
        _show(report, with_charts=explorer is None)
    if explorer is not None:
        display(explorer)
    if is_kept:
        vars(old).update(vars(session))
    namespace.update({**bound, arguments.name: old if is_kept else session})


def _input(name: str, namespace: dict[str, Any]) -> object:
    # Python stores a name in this form, which has one phi and one epsilon.
    name = unicodedata.normalize("NFKC", name)
    if name not in namespace:
        near = closest(name, (each for each in namespace if not each.startswith("_")))
        hint = f"did you mean '{near}'?" if near else "run the Python cell that defines it"
        raise ModelError(f"-i {name}: Python has no variable of this name", hint=hint)
    return namespace[name]


def _show(report: Report, *, with_charts: bool) -> None:
    if report.model:
        summary = report.model_summary()
        # As Markdown, formulas are typeset in every front end; as HTML, only in some.
        folded = f"<details><summary>{summary}</summary>\n\n{ModelView(report.model)._repr_markdown_()}\n\n</details>"
        display({"text/markdown": folded, "text/plain": summary}, raw=True)
    items = list(report.items())
    if texts := [item for item in items if not isinstance(item, ChartShown)]:
        html, plain = "".join(item.html() for item in texts), "\n".join(item.plain() for item in texts)
        display({"text/html": html, "text/plain": plain}, raw=True)
    for item in items if with_charts else ():
        if isinstance(item, ChartShown):
            from dynnb.display.figures import draw

            display(draw(item.chart()))
