"""A report lays out general kinds of event, and formats nothing before it is asked."""

import numpy as np
import pandas as pd

from dynnb.display.events import ChartShown, Note, SteadyStateFound, TableShown
from dynnb.display.report import Report
from dynnb.language.parser import declarations, parse_text
from dynnb.model.symbols import Symbols

SYMBOLS = Symbols(list(declarations(parse_text("var y x; varexo g;", "test"))), ())


def report(*events):
    return Report(SYMBOLS, None, [(event, True) for event in events], [], {})


def test_tables_and_charts_are_made_only_when_asked_for():
    made = []
    table = TableShown("Table", lambda: made.append("table") or pd.DataFrame({"a": [1.0]}))
    shown = report(ChartShown(lambda: made.append("chart")), table)
    assert made == []
    assert shown.plain().split() == ["Table", "a", "0", "1"]
    assert made == ["table"]


def test_a_table_may_mix_numbers_with_text_and_shows_noise_as_0():
    frame = pd.DataFrame({"value": [1e-15, 0.5], "bound": ["lower", ""], "count": [1, 2]}, ["a", "b"])
    (table,) = report(TableShown("Rule", lambda: frame)).items()
    assert table.frame.to_dict("list") == {"value": [0, 0.5], "bound": ["lower", ""], "count": [1, 2]}
    assert frame.loc["a", "value"] == 1e-15


def test_an_empty_table_is_left_out():
    assert report(TableShown("Nothing", pd.DataFrame), Note("Said.")).plain() == "Said."


def test_the_last_two_steady_states_come_first_with_their_change():
    found = [
        SteadyStateFound(np.array(values), is_terminal)
        for values, is_terminal in (([9.0, 9, 9], False), ([2.0, -4, 0], False), ([3.0, -3, 1], True))
    ]
    table, note = report(Note("Said."), *found).items()
    assert table.frame["change"].to_dict() == {"y": "+50%", "x": "+25%", "g": ""}
    assert note.text == "Said."
