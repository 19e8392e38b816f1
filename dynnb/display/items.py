"""The lines and tables that a report is made of, each as HTML and as plain text."""

import html
from dataclasses import dataclass

import pandas as pd

_MOST_OPEN_ROWS, _MOST_ROWS = 12, 400


@dataclass(frozen=True)
class ReportLine:
    """A paragraph of text. An aside is shown faintly."""

    text: str
    is_aside: bool = False

    def html(self) -> str:
        faint = ";opacity:.7" if self.is_aside else ""
        return f'<div style="margin:.3em 0;white-space:pre-wrap{faint}">{_escape(self.text)}</div>'

    def plain(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False)
class ReportTable:
    """A table under a title. A notebook shows a folded or a long one closed."""

    title: str
    frame: pd.DataFrame
    is_folded: bool = False

    def html(self) -> str:
        is_open = not self.is_folded and len(self.frame) <= _MOST_OPEN_ROWS
        tag = "<details open>" if is_open else "<details>"
        body = _without_formulas(self.frame.to_html(float_format=_number, border=0, max_rows=_MOST_ROWS))
        return f"{tag}<summary>{_escape(self.title)}</summary>{body}</details>"

    def plain(self) -> str:
        return f"{self.title}\n{self.frame.to_string(float_format=_number)}\n"


def _escape(text: str) -> str:
    return _without_formulas(html.escape(text))


def _without_formulas(markup: str) -> str:
    # A notebook would take the text between two dollar signs for a formula.
    return markup.replace("$", "<span>$</span>")


def _number(value: float) -> str:
    return f"{value:.6g}"
