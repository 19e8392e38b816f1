"""Random sequences of cells, and all that a session shows after them.

As a script, it guards a change that must leave results alone. Run `record FILE` before the change, and
`compare FILE` after it.
"""

import argparse
import pickle
import re
import warnings
from contextlib import chdir
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
import pandas as pd

import dynnb

# The data file of the smoother lies here.
FOLDER = Path(__file__).parent / "data"


class Notebook(NamedTuple):
    """A model, and cells that might follow it."""

    first: str
    cells: list[str]


GROWTH = Notebook(
    """var c k; varexo z; parameters alpha beta unused;
    alpha = 0.3; beta = 0.96;
    model; c + k = z*k(-1)^alpha; c(+1) = alpha*beta*z(+1)*k^(alpha - 1)*c; end;
    initval; c = 0.4; k = 0.2; z = 1; end; steady;""",
    [
        "initval; c = 0.4; k = 0.2; z = 1.1; end; steady;",
        "initval; c = 0.5; k = 0.3; z = 1.5; end;",
        "initval(steady, e={z: 0.9}); end;",
        "endval; z = 2; end; steady;",
        "endval; z = 1.2; end; steady; simul(periods=30);",
        "endval(learnt_in=3); z = 1.3; end; perfect_foresight_with_expectation_errors_setup(periods=25);"
        "perfect_foresight_with_expectation_errors_solver;",
        "shocks; var z; periods 2; values 1.5; end;",
        "shocks; var z; periods 1:3; values 0.8; end; simul(periods=25); rplot k;",
        "shocks; var z; stderr 0.01; end;",
        "histval; k(0) = 0.05; end;",
        "histval; k(0) = 0.1; end; simul(periods=20);",
        "size = 1.1;\nmshocks; var z; periods 1:3; values (size); end; simul;",
        "size = 0.9;",
        "unrelated = 1;",
        "unused = 2;",
        "beta = 0.9;",
        "alpha = beta/4;",
        "alpha = 0.2; perfect_foresight_solver;",
        "set_param_value('alpha', 0.35);",
        "periods 30;",
        "options_.periods = 22;",
        "steady;",
        "check;",
        "resid;",
        "perfect_foresight_setup;",
        "perfect_foresight_setup(periods=35, endval_steady);",
        "perfect_foresight_setup(periods=15);\noo_.exo_simul(3, 1) = 1.2;\nperfect_foresight_solver;",
        "perfect_foresight_solver;",
        "perfect_foresight_solver(tolf=1e-9, maxit=40);",
        "rplot k;",
        "half = oo_.steady_state(2)/2;\nhistval; k(0) = half; end;",
        "simul(periods=20);\nk1 = oo_.endo_simul(2, 3);\nhistval; k(0) = k1; end; simul;",
        "steady_state_model; k = (alpha*beta*z)^(1/(1 - alpha)); c = z*k^alpha - k; end;",
        "initial_guess; k = 0.25; c = 0.45; end;",
        "for j = 1:2\nset_param_value('beta', 0.8 + j/20);\nsteady;\nsimul(periods=25);\nend",
        "model; k = alpha*beta*z*k(-1)^alpha; c = z*k(-1)^alpha - k; end;",
        "parameters gamma; gamma = 2*alpha;",
    ],
)

CYCLE = Notebook(
    """var y p a; varexo e u; parameters rho kappa;
    rho = 0.8; kappa = 0.2;
    model; a = rho*a(-1) + e; y = exp(a)*y(-1)^0.3; p = 0.9*p(+1) + kappa*log(y) + u; end;
    initval; y = 1; end; steady;
    shocks; var e; stderr 0.01; var u; stderr 0.02; end;""",
    [
        "stoch_simul(order=1, irf=8);",
        "stoch_simul(irf=5, nograph) y;",
        "stoch_simul(order=1, periods=120, irf=4);",
        "stoch_simul(order=1, hp_filter=1600, irf=3); stoch_simul(ar=2);",
        "stoch_simul(order=1, irf=6); forecast(periods=4);",
        "forecast(periods=6, conf_sig=0.5);",
        "conditional_forecast_paths; var y; periods 1:2; values 1.02; end;",
        "conditional_forecast_paths; var p; periods 1; values 0.01; end;"
        "conditional_forecast(parameter_set=calibration, controlled_varexo=(u), periods=5);",
        "conditional_forecast(parameter_set=calibration, controlled_varexo=(e), periods=4);",
        "plot_conditional_forecast y;",
        "varobs y;",
        "varobs y p;",
        "varobs p; calib_smoother(datafile='observed.csv');",
        "calib_smoother(datafile='observed.csv', nobs=4);",
        "smoother2histval;",
        "smoother2histval(period=2); forecast(periods=3);",
        "shocks; var e; stderr 0.03; var u; stderr 0.01; end;",
        "s = 0.05;\nshocks; var e; stderr s; var u; stderr s; corr e, u = 0.3; end; stoch_simul(order=1, irf=4);",
        "shocks; var e; periods 1; values 0.02; end;",
        "shocks; var u; periods 2; values 0.01; end; simul(periods=30);",
        "histval; a(0) = 0.02; y(0) = 1.01; end;",
        "initval; y = 1.1; end; steady;",
        "rho = 0.5;",
        "kappa = 0.4; stoch_simul(order=1, irf=5);",
        "unrelated = 1;",
        "set_dynare_seed(3);",
        "options_.irf = 7;",
        "check;",
        "rplot y;",
        "steady;",
    ],
)

PLANNER = Notebook(
    """var p y u; varexo e; parameters beta weight;
    beta = 0.95; weight = 2;
    model; p = beta*p(+1) + 0.2*log(y) + u; u = 0.5*u(-1) + e; end;
    planner_objective log(y) - 0.45*y^2 - weight*p^2;
    ramsey_model(planner_discount=beta, instruments=(y));
    initval; y = 1; end; steady;
    shocks; var e; stderr 0.02; end;""",
    [
        "stoch_simul(order=1, irf=6);",
        "stoch_simul(order=2, irf=0); evaluate_planner_objective;",
        "ramsey_policy(planner_discount=0.9, instruments=(y), order=1, irf=4);",
        "evaluate_planner_objective;",
        "planner_objective log(y) - 0.5*y^2 - p^2;",
        "shocks; var e; periods 1; values 0.02; end; simul(periods=30);",
        "histval; u(0) = 0.03; end;",
        "weight = 4;",
        "beta = 0.9;",
        "shocks; var e; stderr 0.01; end;",
    ],
)

GRID = Notebook(
    """var c k; varexo z; parameters alpha beta;
    alpha = 0.3; beta = 0.96;
    model; c + k = exp(z)*k(-1)^alpha; 1/c = alpha*beta*exp(z(+1))*k^(alpha - 1)/c(+1); end;
    initval; c = 0.4; k = 0.2; end; steady;
    shocks; var z; stderr 0.01; end;
    state_space; k(-1), 0.1, 0.3, 6; z, -0.05, 0.05, 4; end;""",
    [
        "global_solution(quadrature_nodes=2, tolx=1e-7);",
        "state_space; k(-1), 0.12, 0.25, 5; z, -0.04, 0.04, 4; end;",
        "beta = 0.9;",
        "shocks; var z; stderr 0.02; end;",
        "stoch_simul(order=1, irf=5);",
        "histval; k(0) = 0.1; end; simul(periods=20);",
    ],
)

CONTINUOUS = Notebook(
    """var(state) k; var(jump) v; var y; varexo u; parameters r; r = 0.5;
    model; diff(k) = u - k; diff(v) = r*v - y; y = 2*k; end;
    initval(steady); end;
    shocks; var u; path = 1; path at t=3 = 2; end;""",
    [
        "simulate(T = 30, N = 60);",
        "simulate(T = 20, N = 40, scheme = radau); rplot k;",
        "simulate(N = 80);",
        "steady;",
        "steady(t = 0);",
        "steady; simulate(T = 25, N = 50);",
        "check;",
        "r = 0.8;",
        "unrelated = 1;",
        "initval; k = 0.5; end;",
        "shocks; var u; path = 1 + pulse(t, 1, 2); end;",
        "shocks; var u; path = 3; end; simulate(T = 15, N = 30);",
        "initial_guess; k = 2; end;",
        "model; diff(k) = u - 2*k; diff(v) = r*v - y; y = k; end;",
        "rplot v;",
    ],
)

NOTEBOOKS = [GROWTH] * 4 + [CYCLE] * 4 + [PLANNER, GRID, CONTINUOUS, CONTINUOUS]

READINGS = {
    "params": lambda session: session.params,
    "steady_state": lambda session: session.steady_state,
    "path": lambda session: session.path,
    "policy": lambda session: session.perturbation.policy,
    "moments": lambda session: session.perturbation.moments,
    "irfs": lambda session: pd.concat({"": pd.DataFrame(), **session.perturbation.irfs}, axis=1),
    "forecast": lambda session: session.forecast.upper,
    "conditional_forecast": lambda session: session.conditional_forecast.mean,
    "smoother": lambda session: session.smoother.variables,
    "welfare": lambda session: session.welfare,
    "global_solution": lambda session: session.global_solution.policy({"k(-1)": [0.2], "z": [0.0]}),
}


def sequence(seed):
    """A first cell and up to six others."""
    random = Random(seed)
    notebook = random.choice(NOTEBOOKS)
    return [notebook.first, *random.choices(notebook.cells, k=random.randint(1, 6))]


def session_after(cells):
    """The session, and the cells that it refused."""
    session, refused = dynnb.Session(), []
    for number, cell in enumerate(cells):
        try:
            session.run(cell)
        except dynnb.DynnbError:
            refused.append(number)
    return session, refused


def results(session, readings=READINGS):
    """Each result as a DataFrame, or the name of the error that asking for it gives."""
    found = {}
    for name, read in readings.items():
        try:
            found[name] = pd.DataFrame(read(session))
        except dynnb.DynnbError as error:
            found[name] = type(error).__name__
    return found


def differences(old, new):
    """The names of the results that differ."""
    return [name for name in old if not _agree(old[name], new[name])]


def _agree(old, new):
    if not (isinstance(old, pd.DataFrame) and isinstance(new, pd.DataFrame)):
        return type(old) is type(new) and old == new
    has_same_labels = old.index.equals(new.index) and old.columns.equals(new.columns)
    return has_same_labels and np.allclose(old.to_numpy(float), new.to_numpy(float), 1e-8, 1e-10, equal_nan=True)


def _outcome(seed):
    with chdir(FOLDER), warnings.catch_warnings():
        warnings.simplefilter("ignore", dynnb.DynnbWarning)
        session, refused = session_after(sequence(seed))
        found = {**results(session), "refused": refused}
        first_parameter = re.search(r"parameters (\w+)", sequence(seed)[0])[1]
        return found | {f"rerun {name}": value for name, value in _rerun(session, first_parameter).items()}


def _rerun(session, name):
    try:
        return results(session.rerun(params={name: 0.45}))
    except dynnb.DynnbError as error:
        return dict.fromkeys(READINGS, type(error).__name__)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("file", type=Path)
    parser.add_argument("--count", type=int, default=3000)
    arguments = parser.parse_args()
    if arguments.action == "record":
        arguments.file.write_bytes(pickle.dumps([_outcome(seed) for seed in range(arguments.count)]))
        return
    recorded, changed = pickle.loads(arguments.file.read_bytes())[: arguments.count], 0
    for seed, old in enumerate(recorded):
        if names := differences(old, _outcome(seed)):
            changed += 1
            print(f"{seed}: {', '.join(names)}", *sequence(seed)[1:], sep="\n    ")
    print(f"{changed} of {len(recorded)} sequences give other results")
    raise SystemExit(bool(changed))


if __name__ == "__main__":
    main()
