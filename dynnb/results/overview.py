"""How a notebook shows a session or a result: what it holds, and what to try next."""

from collections.abc import Mapping, Sequence

import pandas as pd

from dynnb.display.items import ReportTable
from dynnb.display.svg import text

_CELL = "text-align:left;vertical-align:top;padding:1px 1.2em 1px 0;border:none;background:none"


def overview(
    title: str, facts: Mapping[str, str], next_steps: Mapping[str, str], tables: Sequence[tuple[str, pd.DataFrame]] = ()
) -> str:
    """The HTML of a title, of facts by their label, of folded tables, and of pieces of code with what each gives."""
    rows = [(f'<span style="opacity:.7">{text(label)}</span>', text(fact)) for label, fact in facts.items() if fact]
    steps = [(f"<code>{text(code)}</code>", text(meaning)) for code, meaning in next_steps.items()]
    folded = "".join(ReportTable(name, frame, is_folded=True).html() for name, frame in tables)
    return (
        f'<div class="dynnb-overview" style="line-height:1.5"><b>{text(title)}</b>{_rows(rows)}{folded}'
        f'<div style="margin-top:.4em"><b>Try next</b></div>{_rows(steps)}</div>'
    )


def _rows(rows: Sequence[tuple[str, str]]) -> str:
    cells = "".join(
        f'<tr style="background:none"><td style="{_CELL}">{left}</td><td style="{_CELL}">{right}</td></tr>'
        for left, right in rows
    )
    return f'<table style="margin:0;border:none;font-size:inherit;table-layout:auto">{cells}</table>'
