"""Warnings, progress, Tab and Shift-Tab in a real kernel."""

import pytest
from jupyter_client.manager import start_new_kernel

WARN = """dynnb.errors.warn("<b>$1 and $2\\n  cell 1, line 2\\n    x = 1;\\n  hint: try <i>")"""


@pytest.fixture(scope="module")
def client():
    manager, client = start_new_kernel()
    outputs(client, "import warnings, dynnb, dynnb.progress")
    yield client
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def outputs(client, code):
    """The kind and the content of each output."""
    messages = []
    client.execute_interactive(code, output_hook=messages.append, timeout=120)
    return [
        (each["msg_type"], each["content"]) for each in messages if each["msg_type"] not in ("status", "execute_input")
    ]


def test_a_warning_is_a_note_whose_text_stays_text(client):
    ((kind, content),) = outputs(client, WARN)
    note = content["data"]["text/html"]
    assert kind == "display_data"
    assert "&lt;b&gt;<span>$</span>1" in note and "<b>Hint:</b> try &lt;i&gt;" in note
    assert ">  cell 1, line 2\n    x = 1;</pre>" in note


def test_filters_and_records_still_see_a_warning(client):
    block = "with warnings.catch_warnings(record={}) as seen:\n  warnings.simplefilter('{}', dynnb.DynnbWarning)\n  "
    assert outputs(client, block.format(False, "ignore") + WARN) == []
    ((_, error),) = outputs(client, block.format(False, "error") + WARN)
    assert error["ename"] == "DynnbWarning"
    ((_, printed),) = outputs(client, block.format(True, "always") + WARN + "\nprint(len(seen))")
    assert printed["text"] == "1\n"
    assert [kind for kind, _ in outputs(client, WARN)] == ["display_data"]


def test_other_warnings_are_left_alone(client):
    outputs(client, "%load_ext dynnb\n%reload_ext dynnb")
    ((_, content),) = outputs(client, "warnings.warn('not ours')")
    assert content["name"] == "stderr" and "UserWarning: not ours" in content["text"]


@pytest.mark.parametrize("end", ["pass", "1/0"])
def test_a_bar_goes_away_although_it_never_reached_the_end(client, end):
    shown = outputs(client, f"with dynnb.progress.Stage('search', delay=0) as stage:\n  stage.advance(0.98)\n  {end}")
    first, last = (content for kind, content in shown if kind != "error")
    assert 'value="98"' in first["data"]["text/html"] and "search" in first["data"]["text/html"]
    assert last["transient"] == first["transient"] and last["data"] == {"text/plain": ""}


def test_shift_tab_knows_the_model_in_its_cell_and_python_elsewhere(client):
    outputs(client, "%load_ext dynnb\n%reload_ext dynnb")
    outputs(client, "%%dynare\nparameters len; len = 3;")

    def shown(code):
        return client.inspect(code, reply=True, timeout=120)["content"]["data"]["text/plain"]

    assert shown("%%dynare\nlen") == "len: parameter\nValue: 3"
    assert "number of items" in shown("len")
    assert "--explore" in shown("%%dynare")


def test_tab_makes_a_greek_letter_and_completes_a_name_with_one(client):
    outputs(client, "%load_ext dynnb")

    def matches(text):
        return client.complete(f"%%dynare\n{text}", reply=True, timeout=120)["content"]["matches"]

    assert matches("parameters \\beta") == ["\u03b2"]
    assert matches("parameters \u03b2_firm;\n\u03b2_") == ["\u03b2_firm"]
