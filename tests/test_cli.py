import subprocess
import sys

import pandas as pd
import pytest
from economies import AT_REST, GROWTH, SOLVE, steady_capital

from dynnb.cli import main


def test_the_command_prints_a_report_and_writes_the_path(tmp_path, capsys):
    (tmp_path / "m.mod").write_text(GROWTH + AT_REST + "endval; @{NAME} = @{LEVEL}; end; steady;" + SOLVE)

    assert main([str(tmp_path / "m.mod"), "-o", str(tmp_path / "out.csv"), "-D", "LEVEL=1+1", "-DNAME=z"]) == 0

    assert "Solved 60 periods" in capsys.readouterr().out
    path = pd.read_csv(tmp_path / "out.csv", index_col="period")
    assert path.loc[[0, 61], "k"].tolist() == pytest.approx([steady_capital(1), steady_capital(2)], rel=1e-14)


def test_a_mistake_exits_with_1_and_writes_nothing(tmp_path):
    (tmp_path / "m.mod").write_text("var y; model; y = x; end;")
    command = [sys.executable, "-m", "dynnb", "m.mod", "-o", "out.csv"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("ModelError: 'x' is not declared\n  m.mod, line 1")
    assert not (tmp_path / "out.csv").exists()


def test_running_a_model_loads_neither_sympy_nor_matplotlib_nor_ipython():
    script = f"import sys, dynnb; dynnb.run({GROWTH + AT_REST + SOLVE!r}).path; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert {"sympy", "matplotlib", "IPython"}.isdisjoint(modules)
