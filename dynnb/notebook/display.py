"""Showing a cell's report in a notebook. A terminal gets the same as plain text."""

from IPython.display import display

from dynnb.results.events import Pictured
from dynnb.results.model_view import ModelView
from dynnb.results.report import Report


def show(report: Report, *, with_charts: bool) -> None:
    if report.model:
        summary = report.model_summary()
        # As Markdown, formulas are typeset in every front end; as HTML, only in some.
        folded = f"<details><summary>{summary}</summary>\n\n{ModelView(report.model)._repr_markdown_()}\n\n</details>"
        display({"text/markdown": folded, "text/plain": summary}, raw=True)
    items = list(report.items())
    if texts := [item for item in items if not isinstance(item, Pictured)]:
        html, plain = "".join(item.html() for item in texts), "\n".join(item.plain() for item in texts)
        display({"text/html": html, "text/plain": plain}, raw=True)
    for item in items if with_charts else ():
        if isinstance(item, Pictured):
            from dynnb.results.charts import draw

            display(draw(item.picture()))
