"""Real cells in a real IPython shell."""

import pytest
from economies import AT_REST, GROWTH, SOLVE, assert_capital, steady_capital
from IPython.core.completer import provisionalcompleter
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

SHOCK = "shocks; var z; periods 2; values 1.5; end;"


class Notebook:
    def __init__(self):
        self.shell = InteractiveShell.instance()
        self.names = self.shell.user_ns
        self.shell.display_formatter.active_types = self.shell.display_formatter.format_types
        self.run("%load_ext dynnb")

    def run(self, cell, cell_id=None, fails=False):
        with capture_output() as self.captured:
            result = self.shell.run_cell(cell, store_history=True, cell_id=cell_id)
        assert result.success != fails, self.captured.stdout

    def shown(self, kind):
        return [output.data[kind] for output in self.captured.outputs if kind in output.data]


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    yield Notebook()
    InteractiveShell.clear_instance()


def test_a_cell_binds_only_its_session_and_shows_a_report_and_a_chart(notebook):
    before = set(notebook.names)
    notebook.run(f"%%dynare\n{GROWTH}{AT_REST} endval; z = 2; end; steady; {SOLVE} rplot c k;\nfigure; hold on")

    assert {name for name in set(notebook.names) - before if not name.startswith("_")} == {"dynare"}
    assert_capital(notebook.names["dynare"], steady_capital(), level=2)
    (equations,), (report,) = notebook.shown("text/markdown"), notebook.shown("text/html")
    assert equations.startswith("<details>")
    assert r"{k}_{t-1}^{\alpha}" in equations
    for text in (f"{steady_capital(1):.6g}", f"{steady_capital(2):.6g}", "Solved 60 periods", "Skipped 1 line"):
        assert text in report
    assert len(notebook.shown("image/png")) == 1


def test_named_sessions_are_apart_and_take_inputs_and_outputs(notebook):
    notebook.run("import numpy as np; news = np.array([2.0, 3.0]); patience = 0.5")
    notebook.run(f"%%dynare a --quiet\n{GROWTH}{AT_REST}{SHOCK}{SOLVE}")
    assert not notebook.captured.outputs
    cell = f"{GROWTH} beta = patience; {AT_REST} shocks; var z; periods 1:2; values (news); end; {SOLVE}"
    notebook.run(f"%%dynare b -i news patience -o table\n{cell}")

    assert_capital(notebook.names["a"], steady_capital(), {2: 1.5})
    assert_capital(notebook.names["b"], steady_capital(beta=0.5), {1: 2, 2: 3}, beta=0.5)
    assert notebook.names["table"].equals(notebook.names["b"].path)


def test_a_file_loads_and_a_later_cell_says_what_it_took(notebook, tmp_path):
    (tmp_path / "my model.mod").write_text(GROWTH + AT_REST + SHOCK + SOLVE)
    notebook.run('%dynare "my model.mod" growth')
    session = notebook.names["growth"]
    notebook.run("%%dynare growth\nbeta = 0.5; perfect_foresight_solver;")

    assert_capital(session, steady_capital(beta=0.5), {2: 1.5}, beta=0.5)
    assert "model, initval, steady and shocks from my model.mod" in notebook.shown("text/plain")[0]


def test_an_edited_cell_withdraws_what_it_wrote(notebook):
    notebook.run(f"%%dynare\n{GROWTH}{AT_REST}", "first")
    notebook.run(f"%%dynare\nbeta = 0.5; {SHOCK}", "second")
    notebook.run("%%dynare\nalpha = 0.2;", "second")
    notebook.run(f"%%dynare\n{SOLVE}", "third")
    assert_capital(notebook.names["dynare"], steady_capital(alpha=0.2), alpha=0.2)


def test_early_cells_can_be_run_again_in_any_order(notebook):
    cells = [*GROWTH.split("\n", 3)[1:], AT_REST, SHOCK + SOLVE]
    for number in (0, 1, 2, 3, 4, 1, 3, 0, 2):
        notebook.run(f"%%dynare\n{cells[number]}", f"cell {number}")
    assert_capital(notebook.names["dynare"], steady_capital(), {2: 1.5})


def test_reset_starts_afresh(notebook):
    notebook.run(f"%%dynare\n{GROWTH}")
    notebook.run("%%dynare --reset\nparameters a; a = 1;")
    assert notebook.names["dynare"].params.to_dict() == {"a": 1}


def test_a_mistake_shows_the_line_without_a_traceback(notebook):
    count = notebook.shell.execution_count
    notebook.run("%%dynare\nvar k; parameters alpha;\nmodel; k = k(-1)^alpah; end;", fails=True)
    assert f"cell {count}, line 3\n    model; k = k(-1)^alpah; end;\n{' ' * 21}^^^^^" in notebook.captured.stdout
    assert "Traceback" not in notebook.captured.stdout
    assert "dynare" not in notebook.names


@pytest.mark.parametrize("line", ["-i missing", "--loud", "2x", "-o dynare", "-o table"])
def test_bad_arguments_change_nothing(notebook, line):
    notebook.run(f"%%dynare\n{GROWTH}")
    notebook.run(f"%%dynare {line}\nbeta = 0.5;", fails=True)
    assert "Traceback" not in notebook.captured.stdout
    assert notebook.names["dynare"].params["beta"] == 0.96


def test_labels_stay_text(notebook):
    notebook.run("%%dynare\nvar y $<b>$ (long_name='<script>'); model; [name='<img>'] y = 1; end; steady; resid;")
    shown = "".join(notebook.shown("text/html") + notebook.shown("text/markdown"))
    assert "&lt;script&gt;" in shown
    assert not any(tag in shown for tag in ("<script", "<img", "<b>"))


def test_explore_shows_the_explorer_in_place_of_the_charts(notebook):
    notebook.run(f"%%dynare --explore\n{GROWTH}{AT_REST}{SHOCK}{SOLVE} rplot k;")
    assert len(notebook.shown("application/vnd.jupyter.widget-view+json")) == len(notebook.shown("image/png")) == 1


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("%%dynare\nperfect_foresight_so", ["perfect_foresight_solver"]),
        ("%%dynare\nalp", ["alpha"]),
        ("%%dynare other\nvar alpine $a$ (long_name='alps');\nmodel; 1 + alp", ["alpine"]),
        ("%%dynare\nsimul(maxit=3, pe", ["periods="]),
        ("%%dynare\nini", ["initial_guess", "initval", "initval_file"]),
        ("isinst", ["isinstance"]),
    ],
)
def test_tab_completes_keywords_options_and_names(notebook, cell, expected):
    notebook.run(f"%%dynare\n{GROWTH}")
    with provisionalcompleter():
        assert [each.text for each in notebook.shell.Completer.completions(cell, len(cell))] == expected


def test_an_input_may_be_greek_in_either_form_of_a_letter(notebook):
    notebook.run("\u03b2 = 0.5; \u03d5 = 3")
    notebook.run("%%dynare -i \u03b2 \u03d5\nparameters a; a = \u03b2*\u03d5;")
    assert notebook.names["dynare"].params["a"] == 1.5
