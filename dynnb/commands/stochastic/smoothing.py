"""`varobs`, `calib_smoother` and `smoother2histval`: starting from data."""

import numpy as np

from dynnb.commands import options
from dynnb.commands.conditions.data_files import observations, saved_name
from dynnb.commands.state import History, State
from dynnb.commands.stochastic.lasting import with_earlier_options
from dynnb.commands.stochastic.perturbing import perturb
from dynnb.data.cells import Table
from dynnb.errors import ModelError, SolveError, counted, listing
from dynnb.language.syntax import Command
from dynnb.model.graph import Kind
from dynnb.results.events import Noted
from dynnb.results.forecast import Smoother
from dynnb.results.perturbation import TOLERANCE
from dynnb.results.provenance import Provenance
from dynnb.solvers.kalman import smooth


def varobs(state: State, command: Command) -> None:
    state.observed = tuple(
        dict.fromkeys(state.symbols.expect(name, Kind.ENDOGENOUS).position for name in command.names)
    )


def calib_smoother(state: State, command: Command) -> None:
    options.require_calibration(command)
    options.remember(state, command, "loglinear", "prefilter")
    command = with_earlier_options(state, command, "first_obs", "nobs")
    if not state.observed:
        raise ModelError("no variable is observed", command.span, "list those in the data after 'varobs'")
    rows, names = np.array(state.observed), [state.symbols.endogenous[row] for row in state.observed]
    data, solution = observations(state, command, names)[1], perturb(state, 1, command.span)
    if drifting := listing(name for name, flag in zip(state.symbols.shown, solution.stationary.has_unit_root) if flag):
        raise SolveError(
            f"the smoother needs a stationary model, and {drifting} has a unit root",
            command.span,
            "observe growth rates, and leave the levels out",
        )
    if state.options.get("loglinear"):
        if (data <= 0).any():
            raise ModelError("under loglinear the data are levels, and must be positive", command.span)
        data = np.log(data)
    centre = solution.centre.copy()
    if state.options.get("prefilter"):
        centre[rows] = np.nansum(data, axis=1) / np.maximum((~np.isnan(data)).sum(axis=1), 1)
    gaps, errors = data - centre[rows, None], state.covariance(state.observed)
    variables, shocks, residuals = smooth(solution.policy, solution.stationary, rows, gaps, errors)
    # Taking the steady state off the data leaves rounding errors of its size.
    allowed = TOLERANCE * np.nan_to_num(np.abs(gaps)).max(axis=1) + 1e-12 * (1 + np.abs(centre[rows]))
    if unmatched := listing(name for name, size, most in zip(names, residuals, allowed) if not size <= most):
        raise SolveError(
            f"the model's shocks cannot produce the data on {unmatched}",
            command.span,
            "observe fewer variables, or give them a stderr as an error of measurement",
        )
    state.smoother = Smoother(solution, variables + centre[:, None], shocks)
    state.events.append(
        Noted(f"Smoothed {counted(data.shape[1], 'observation')} of {listing(names)}; {np.isnan(data).sum()} missing.")
    )


def smoother2histval(state: State, command: Command) -> None:
    if state.smoother is None:
        raise ModelError("nothing has been smoothed yet", command.span, "run calib_smoother first")
    if infile := command.option("infile"):
        state.warn("dynnb reads no file of results, and takes the values of the last calib_smoother", infile.span)
    solution, symbols = state.smoother._solution, state.symbols
    model, variables = solution.model, state.smoother._variables[: solution.model.declared].copy()
    is_log = solution.is_log[: model.declared].astype(bool)
    variables[is_log] = np.exp(variables[is_log])
    values = np.vstack([variables, state.smoother._shocks + solution.rest[model.declared :, None]])
    period = options.count(state, option) if (option := command.option("period")) else values.shape[1]
    if not max(model.lags, 1) <= period <= values.shape[1]:
        raise ModelError(f"the period lies between {max(model.lags, 1)} and {values.shape[1]}", command.span)

    def rows(name: str) -> list[int]:
        option = command.option(name)
        words = option.names() if option else []
        return [symbols.row(symbols.expect(word, Kind.ENDOGENOUS, Kind.EXOGENOUS)) for word in words]

    read = rows("invars") or list(range(len(values)))
    written, source = rows("outvars") or read, Provenance("smoother", command.span)
    if len(read) != len(written):
        raise ModelError("invars and outvars must list as many variables", command.span)
    if outfile := command.option("outfile"):
        window = values[:, period - state.model(command.span).lags : period]
        columns = {symbols.variables[new]: window[old] for old, new in zip(read, written)}
        name = options.text(outfile)
        state.saved = {**state.saved, saved_name(name): Table(name, columns, list(columns))}
        state.events.append(Noted(f"'{name}' is kept in memory for histval_file; no file is written."))
        return
    history = {
        (new, -lag): (float(values[old, period - 1 - lag]), source)
        for old, new in zip(read, written)
        for lag in range(model.lags)
    }
    expected = None
    if not command.option("invars"):
        expectations = slice(model.declared, model.declared + len(model.expectations))
        expected = state.smoother._variables[expectations, period - model.lags : period]
        expected = np.where(solution.is_log[expectations, None], np.exp(expected), expected)
    # Unlike histval, it leaves what it omits at the steady state.
    state.history, state.unused_block = History(history, True, command.span, expected), command.span
