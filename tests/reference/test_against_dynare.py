"""Models of our own, against results that real Dynare 5.3 gave (see regenerate.py)."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dynnb
from dynnb.display.events import StabilityChecked

HERE = Path(__file__).parent
MODELS = sorted((HERE / "models").glob("*.mod"))

# Some of these experiments end early or off the steady state on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::dynnb.DynnbWarning")


def moments(session, name):
    result = session.perturbation
    return [*result.moments.loc[name, ["mean", "variance", "autocorrelation"]], result.autocorrelations.loc[name, 3]]


def covariances(session, name):
    deviations = session.perturbation.moments["std"]
    return session.perturbation.correlations[name] * deviations * deviations[name]


TABLES = {
    "moments": moments,
    "covariances": covariances,
    "decomposition": lambda session, name: session.perturbation.variance_decomposition.loc[name],
    "last_horizon": lambda session, name: session.perturbation.conditional_variance_decomposition.loc[(8, name)],
    "risk_shift": lambda session, name: session.perturbation.risk_shift[name],
    "irfs": lambda session, name: session.perturbation.irfs[name.split("_")[1]][name.split("_")[0]],
    "forecast": lambda session, name: session.forecast.mean[name],
    "smoothed": lambda session, name: session.smoother.variables.join(session.smoother.shocks)[name],
    "welfare": lambda session, _: session.welfare,
}


def assert_matches(session, expected):
    for key in ("params", "steady_state"):
        for name, (value,) in expected.get(key, {}).items():
            assert name == "optimal_policy_discount_factor" or getattr(session, key)[name] == pytest.approx(
                value, rel=1e-8, abs=1e-10
            ), name
    for key, table in TABLES.items():
        for name, values in expected.get(key, {}).items():
            if not name.startswith(("AUX_", "MULT_")):
                scale = np.nanmax(np.abs([0, *values]))
                assert_allclose(table(session, name), values, 0, 2e-7 * scale + 1e-12, err_msg=f"{key} {name}")
    # Dynare 5.3 leaves the shocks of the period before out of a forecast's variance and takes one older period
    # in their place: for y = 0.5*y(-1) + e it has 1, 1.0625, 1.0781, and algebra has 1, 1.25, 1.3125.
    for name, values in expected.get("upper", {}).items():
        if not name.startswith("AUX_"):
            ours = np.square(session.forecast.upper[name] - session.forecast.mean[name]).to_numpy()
            theirs = np.square(np.subtract(values, expected["forecast"][name]))
            assert_allclose(ours[1:] - (ours[1] - ours[0]), theirs[:-1], 1e-6, 1e-14, err_msg=f"band {name}")
    # Dynare draws these bands, so they are only near.
    for name, values in expected.get("conditional_width", {}).items():
        forecast = session.conditional_forecast
        if not name.startswith("AUX_"):
            assert_allclose(forecast.upper[name] - forecast.lower[name], values, 0.04, 1e-10, err_msg=name)
    for name, values in expected.get("path", {}).items():
        first = int(expected["first_period"]["value"][0])
        assert_allclose(session.path.loc[first : first + len(values) - 1, name], values, 1e-8, 1e-9, err_msg=name)


def stored(model):
    return json.loads((HERE / "results" / f"{model.stem}.json").read_text())


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.stem)
def test_gives_dynares_numbers(model):
    assert_matches(dynnb.load(model), stored(model))


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.stem)
def test_its_own_text_gives_dynares_numbers(model, monkeypatch):
    monkeypatch.chdir(model.parent)
    assert_matches(dynnb.run(dynnb.load(model).to_mod()), stored(model))


@pytest.mark.parametrize("model", [each for each in MODELS if "moduli" in stored(each)], ids=lambda model: model.stem)
def test_check_gives_dynares_eigenvalues(model):
    session = dynnb.load(model)
    checks = [event.stability for _, event in session._execution.events if isinstance(event, StabilityChecked)]
    ours = np.abs((checks[0] if checks else session.perturbation).eigenvalues)
    theirs = np.array(stored(model)["moduli"]["value"])

    # How many are 0 or infinite depends on the auxiliary variables.
    assert_allclose(ours[(ours > 1e-4) & (ours < 1e4)], theirs[(theirs > 1e-4) & (theirs < 1e4)], rtol=1e-7)
