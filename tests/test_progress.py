"""Long work shows a bar, and may be interrupted anywhere."""

import io
import subprocess
import sys

import numpy as np
import pytest
from economies import AT_REST, GROWTH, SOLVE, assert_capital

import dynnb
from dynnb import progress

TEXT = GROWTH + AT_REST + "histval; k(0) = 0.1; end;" + SOLVE


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, action, patience=0.0, stream=Terminal):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(progress, "PATIENCE", patience)
    monkeypatch.setattr(progress, "_BETWEEN_FRAMES", 0.0)
    action()
    return sys.stderr.getvalue()


@pytest.mark.parametrize(
    ("text", "label"),
    [
        (TEXT, "perfect_foresight_solver, Newton's method"),
        (TEXT.replace("_solver", "_solver(homotopy_initial_step_size=0.25)"), "perfect_foresight_solver, homotopy"),
        ("var y; model; log(y) = 1; end; steady;", "steady, searching"),
        ("var(state) k; model; diff(k) = -k^2; end; initval; k = 1; end; simulate(T=1, N=20);", "simulate, Newton"),
        (GROWTH + AT_REST + "state_space; k(-1), 0.1, 0.3, 9; z, 0.9, 1.1, 4; end; global_solution;", "time iteration"),
    ],
)
def test_a_solve_that_lasts_names_its_stage(monkeypatch, text, label):
    assert label in shown(monkeypatch, lambda: dynnb.run(text))


def test_a_quick_solve_and_a_log_file_get_no_bar(monkeypatch):
    assert shown(monkeypatch, lambda: dynnb.run(TEXT), patience=np.inf) == ""
    assert shown(monkeypatch, lambda: dynnb.run(TEXT), stream=io.StringIO) == ""


def test_a_sweep_counts_its_points(monkeypatch):
    session = dynnb.run(TEXT)
    monkeypatch.setattr("dynnb.program.sweep.running._DELAY", 0.0)
    bar = shown(monkeypatch, lambda: session.sweep(params={"beta": [0.6, 0.7, 0.8, 0.9]}))
    assert "sweep of 4 points" in bar and all(f"{share}%" in bar for share in (25, 50, 75, 100))


def interrupted(action, line):
    """Interrupt it at its so-manieth line of dynnb. The count of lines, if it ends before."""
    count = 0

    def trace(frame, event, _):
        nonlocal count
        if not frame.f_globals.get("__name__", "").startswith("dynnb."):
            return None
        count += event == "line"
        if count == line:
            raise KeyboardInterrupt
        return trace

    sys.settrace(trace)
    try:
        with np.errstate():
            action()
    except KeyboardInterrupt:
        return None
    finally:
        sys.settrace(None)
    return count


def test_an_interrupt_at_any_line_leaves_the_session_as_it_was():
    before, cell = GROWTH + AT_REST + "histval; k(0) = 0.1; end;", "beta = 0.9;" + SOLVE
    dynnb.run(before).run(cell)
    first = dynnb.run(before)
    for line in np.random.default_rng(0).integers(1, 0.95 * interrupted(lambda: first.run(cell), -1), 120):
        session = dynnb.run(before)
        text = session.to_mod()
        assert interrupted(lambda session=session: session.run(cell), line) is None
        assert session.to_mod() == text
        session.run(SOLVE)
        assert_capital(session, 0.1)


def test_loading_the_extension_imports_no_solver():
    script = """
import sys
from IPython import InteractiveShell
InteractiveShell.instance().run_line_magic("load_ext", "dynnb")
print(*{"scipy", "pandas", "matplotlib", "sympy", "ipywidgets", "dynnb.session"} & set(sys.modules))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.strip() == b""
