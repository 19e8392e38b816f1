"""Models of our own, against results that real Dynare 5.3 gave (see regenerate.py)."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dynnb
from dynnb.results.events import StabilityChecked

HERE = Path(__file__).parent
MODELS = sorted((HERE / "models").glob("*.mod"))

# Some of these experiments end early or off the steady state on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::dynnb.DynnbWarning")


def assert_matches(session, expected):
    for key in ("params", "steady_state"):
        for name, (value,) in expected.get(key, {}).items():
            assert getattr(session, key)[name] == pytest.approx(value, rel=1e-8, abs=1e-10), name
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
    events = (event for _, event in dynnb.load(model)._execution.events)
    ours = np.abs(next(event for event in events if isinstance(event, StabilityChecked)).stability.eigenvalues)
    theirs = np.array(stored(model)["moduli"]["value"])

    # How many are 0 or infinite depends on the auxiliary variables.
    assert_allclose(ours[(ours > 1e-4) & (ours < 1e4)], theirs[(theirs > 1e-4) & (theirs < 1e4)], rtol=1e-7)
