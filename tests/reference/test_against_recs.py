"""RECS's four demo models, against tables from separate solvers (endogenous grids, and a fine Chebyshev fit)."""

from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import dynnb

OPTIONS = {"cs1": "basis=spline", "gro1": "basis=chebyshev", "gro2": "quadrature_nodes=7", "sto1": "quadrature_nodes=7"}
TABLES = {
    "cs1": {
        "X": [70, 95, 100, 110, 125, 150, 200],
        "C": [70, 95, 99.227175, 103.003059, 107.770747, 113.396684, 121.764340],
    },
    "gro1": {
        "K": [1, 0.9, 1.1, 1, 1, 0.87, 1.13],
        "Z": [0, 0, 0, -0.04, 0.04, 0.06, -0.06],
        "C": [0.199275219, 0.189315393, 0.208836466, 0.196116179, 0.202526534, 0.191015493, 0.206810750],
    },
    "gro2": {
        "K": [1, 0.7, 1.3, 1, 1, 0.7, 1, 1.5],
        "Z": [0, 0, 0, -0.1, 0.2, -0.2, -0.3, -0.1],
        "C": [0.221191, 0.180449, 0.259055, 0.213261, 0.239162, 0.166524, 0.178368, 0.246039],
        "I": [0.019581, 0.035890, 0.001434, 0.004598, 0.054918, 0.010600, 0, 0],
        "mu": [-4.52098, -5.54174, -3.86019, -4.68909, -4.18127, -6.00515, -4.88527, -3.52176],
    },
    "sto1": {
        "A": [0.8, 0.95, 1, 1.05, 1.1, 1.2, 1.4],
        "S": [0, 0, 0, 0.0249582, 0.0609441, 0.1363758, 0.3002682],
        "H": [1.0068111, 1.0068111, 1.0068111, 0.9966846, 0.9844976, 0.9638933, 0.9350727],
        "P": [3.0517578, 1.2923554, 1, 0.8836740, 0.8256681, 0.7346137, 0.6216788],
    },
}
# How close RECS comes on the same grids; for cs1, when it solves at the query point.
GAPS = {
    "cs1": {"C": 0.12},
    "gro1": {"C": 4e-7},
    "gro2": {"C": 8e-4, "I": 8e-4, "mu": 2e-3},
    "sto1": {"S": 2e-4, "H": 3e-4, "P": 1e-3},
}


@cache
def solution(name, finer=1, guess="auto"):
    text = (Path(__file__).parent / "recs" / f"{name}.mod").read_text(encoding="utf-8")
    return dynnb.run(
        f"{text} global_solution({OPTIONS[name]}, first_guess={guess});", define={"FINER": finer}
    ).global_solution


def gaps(name, finer):
    table = pd.DataFrame(TABLES[name])
    return (solution(name, finer).policy(table) - table).abs().max()[list(GAPS[name])]


@pytest.mark.parametrize("name", TABLES)
def test_as_close_as_recs_on_its_grids(name):
    assert (gaps(name, 1) <= pd.Series(GAPS[name])).all()


@pytest.mark.parametrize(("name", "finer"), [("cs1", 10), ("gro2", 2), ("sto1", 10)])
def test_ten_times_closer_on_a_finer_grid(name, finer):
    assert (gaps(name, finer) <= pd.Series(GAPS[name]) / 10).all()


@pytest.mark.parametrize(
    ("name", "guess", "method", "residual"),
    [
        ("gro1", "perfect_foresight", "perfect_foresight", 7.7e-6),
        ("gro1", "auto", "perturbation", 1.13e-4),
        ("gro2", "auto", "perfect_foresight", 4.7e-2),
        ("gro2", "perturbation", "perturbation", 2.83),
        ("sto1", "auto", "perfect_foresight", 7.2e-2),
        ("cs1", "auto", "perfect_foresight", 2.76),
    ],
)
def test_first_guesses_have_the_residuals_that_recs_measures(name, guess, method, residual):
    result = solution(name, 1, guess)
    assert (result.first_guess, result.first_guess_residual) == (method, pytest.approx(residual, rel=0.02))


@pytest.mark.parametrize(
    ("name", "variable", "side", "mean", "deviation", "share"),
    [("cs1", "C", "upper", 100.3, 6.37, 0.27), ("sto1", "S", "lower", 0.0151, 0.0220, 0.49)],
)
def test_simulated_moments(name, variable, side, mean, deviation, share):
    row = solution(name, 10).moments().loc[variable]
    assert row["mean"] == pytest.approx(mean, abs=0.05 * deviation)
    assert (row["std"], row[f"at {side} bound"]) == pytest.approx((deviation, share), rel=0.06)
