"""Results that different methods compute, and that theory says are equal."""

import numpy as np
import pandas as pd
import pytest
from invariance.cases import Case, published, published_names, seeds
from invariance.random_models import laffer_curves, random_model
from invariance.rewrites import Editor
from invariance.tables import worst_gap

# The stable roots of the random models are at most 0.99 in modulus, and 0.99^(2*1500) is 1e-13.
HORIZON = 1500


def run(text, data=None):
    return Case(text, data).run()[0]


def with_command(case, command):
    """The case with each of its `stoch_simul` commands replaced."""
    editor = Editor(case)
    for each in editor.find("stoch_simul"):
        editor.put(each.span, command)
    return editor.finish()


def assert_moments_match_responses(solution, names):
    responses = [frame[names] for frame in solution.irfs.values()]
    variance = sum((frame**2).sum() for frame in responses)
    assert worst_gap(np.sqrt(variance).to_frame("std").T, solution.moments.loc[names, ["std"]].T) is None

    moving = variance.index[variance > 1e-14 * variance.max()]
    std = np.sqrt(variance[moving])
    standardised = [frame[moving] / std for frame in responses]
    correlations = sum(frame.T @ frame for frame in standardised)
    assert worst_gap(correlations, solution.correlations.loc[moving, moving], is_unit_free=True) is None
    autocorrelation = sum((frame * frame.shift()).sum() for frame in standardised)
    np.testing.assert_allclose(solution.moments.loc[moving, "autocorrelation"], autocorrelation, atol=1e-6)
    for shock, frame in zip(solution.irfs, standardised):
        np.testing.assert_allclose(
            solution.variance_decomposition.loc[moving, shock], 100 * (frame**2).sum(), atol=1e-4
        )


@pytest.mark.parametrize("seed", seeds(20))
def test_a_variance_is_the_sum_of_squared_responses(seed):
    model = random_model(seed)
    solution = run(f"{model.text()}{model.variances()}stoch_simul(order=1, irf={HORIZON});").perturbation

    assert set(solution.moments.index[solution.moments["variance"].isna()]) == set(model.walks)
    assert_moments_match_responses(solution, [name for name in model.steady_state if name not in model.walks])


@pytest.mark.parametrize("name", [name for name in published_names() if name.startswith("first_order/")])
def test_a_published_variance_is_the_sum_of_squared_responses(name):
    session, _ = with_command(published(name), f"stoch_simul(order=1, irf={2 * HORIZON});").run()
    solution = session.perturbation
    sizes = sum(frame.abs() for frame in solution.irfs.values())
    settled = sizes.columns[sizes.iloc[-1] <= 1e-6 * sizes.max() + 1e-12 * sizes.max().max()]
    # A unit root makes the moments NaN even if no shock reaches it.
    settled = settled.intersection(solution.moments["variance"].dropna().index)

    assert len(settled)
    assert_moments_match_responses(solution, list(settled))


@pytest.mark.parametrize("seed", seeds(15))
def test_a_linear_path_is_the_impulse_response(seed):
    model = random_model(seed, is_linear=True)
    shock = model.random.choice(model.shocks)
    solved = run(f"{model.text()}{model.variances(may_correlate=False)}stoch_simul(order=1, irf=40);")
    impulse = f"shocks; var {shock}; periods 1; values {model.stderr[shock]}; end;"
    # With a unit root the terminal values are wrong, but nothing looks ahead to those variables.
    path = run(f"{model.text()}{impulse}simul(periods=400);").path

    responses = solved.perturbation.irfs[shock]
    assert worst_gap(responses, path.loc[1:40, responses.columns] - solved.steady_state) is None


@pytest.mark.parametrize("seed", seeds(10))
def test_a_linear_forecast_is_the_path_from_the_same_history(seed):
    model = random_model(seed, is_linear=True)
    start = f"{model.text()}{model.variances()}{model.history()}"
    session = run(f"{start}stoch_simul(order=1, irf=12); forecast(periods=12, conf_sig=0.9);")
    forecast, path = session.forecast, run(f"{start}simul(periods=400);").path

    assert worst_gap(forecast.mean, path.loc[1:12, forecast.mean.columns]) is None
    std = np.sqrt(sum((frame**2).cumsum() for frame in session.perturbation.irfs.values()))
    assert worst_gap(1.6448536269514722 * std, forecast.upper - forecast.mean) is None


@pytest.mark.parametrize("seed", seeds(10))
def test_a_second_order_rule_gives_the_curvature_of_a_path(seed):
    """Without risk, the response in period 1 to a shock of size h is g_u*h + g_uu*h^2/2, up to terms in h^3."""
    model = random_model(seed, is_linear=False)
    policy = run(f"{model.text()}{model.variances()}stoch_simul(order=2, irf=0);").perturbation.policy
    h, names = 1e-3, policy.columns
    far_down, down, up, far_up = (
        run(f"{model.text()}shocks; var e0; periods 1; values {size}; end; simul(periods=400);").path.loc[1, names]
        - pd.Series(model.steady_state)
        for size in (-2 * h, -h, h, 2 * h)
    )

    # Five-point differences, whose error is of order h^4.
    slope = (8 * (up - down) - (far_up - far_down)) / (12 * h)
    curvature = (16 * (up + down) - (far_up + far_down)) / (12 * h**2)
    differences = pd.DataFrame({"e0": slope, "e0*e0": curvature / 2}).T
    assert worst_gap(policy.loc[differences.index], differences, is_unit_free=True) is None


@pytest.mark.parametrize("seed", seeds(10))
def test_the_smoother_is_the_regression_on_the_data(seed):
    """Each variable is a moving average of the shocks, so the expected shocks are a least-norm solution."""
    model = random_model(seed, may_drift=False)
    observed, periods = model.core[: model.random.randint(1, len(model.shocks))], 8
    text = f"{model.text()}{model.variances(may_correlate=False)}"
    solved = run(f"{text}stoch_simul(order=1, irf={HORIZON});")
    steady_state, names = solved.steady_state, solved.steady_state.index
    # weights[t, i, j] is the effect on variable i in period t + 1 of standardised shock j, which has its own date.
    lags = np.arange(periods)[:, None] - np.arange(periods - HORIZON, periods)
    weights = np.concatenate(
        [np.where(lags[:, :, None] >= 0, frame.to_numpy()[lags], 0) for frame in solved.perturbation.irfs.values()],
        axis=1,
    ).swapaxes(1, 2)
    to_data = weights[:, names.get_indexer(observed)].reshape(periods * len(observed), -1)
    gaps = to_data @ np.random.default_rng(seed).standard_normal(to_data.shape[1])
    gaps[model.random.randrange(len(gaps))] = np.nan
    is_known = np.isfinite(gaps)
    shocks = np.linalg.lstsq(to_data[is_known], gaps[is_known], rcond=None)[0]

    data = pd.DataFrame(gaps.reshape(periods, -1), columns=observed) + steady_state[observed]
    smoother = run(f"{text}varobs {' '.join(observed)}; calib_smoother(datafile=data);", data).smoother
    assert worst_gap(pd.DataFrame(weights @ shocks, columns=names), smoother.variables - steady_state) is None
    in_sample = shocks.reshape(len(model.shocks), -1)[:, -periods:].T * list(model.stderr.values())
    assert worst_gap(pd.DataFrame(in_sample, columns=model.shocks), smoother.shocks) is None


@pytest.mark.parametrize("seed", seeds(20))
def test_the_steady_state_is_the_one_that_the_model_was_built_around(seed):
    model = random_model(seed, may_drift=False)

    assert run(model.text()).steady_state.to_dict() == pytest.approx(model.steady_state, rel=1e-9, abs=1e-11)


@pytest.mark.parametrize("seed", seeds(20))
def test_each_root_is_on_the_side_of_its_own_guess(seed):
    case, guesses = laffer_curves(seed)
    rates = case.run()[0].steady_state.drop("y")

    assert (rates > 0.5).to_dict() == {name: guesses[name] > 0.5 for name in rates.index}
