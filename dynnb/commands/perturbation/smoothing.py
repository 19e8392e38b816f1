"""`varobs`, `calib_smoother` and `smoother2histval`: starting from data."""

import numpy as np

from dynnb.commands import old_options
from dynnb.commands.conditions.data_files import observations, saved_name
from dynnb.commands.conditions.parts import HISTORY, UNUSED_BLOCK
from dynnb.commands.conditions.records import History
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.parts import LEVELS, PARAMETERS, SAVED_FILES, STEADY_STATE, VARIANCES, covariance_matrix
from dynnb.commands.perturbation.lasting import with_earlier_options
from dynnb.commands.perturbation.parts import OBSERVED, PERTURBING_UPDATES, PERTURBING_USES, SMOOTHER
from dynnb.commands.perturbation.perturbing import perturb
from dynnb.data.cells import DataTable
from dynnb.display.events import Note
from dynnb.errors import ModelError, SolveError, counted, listing
from dynnb.language.syntax import Command
from dynnb.methods.provenance import Provenance
from dynnb.model.graph import Kind
from dynnb.results.forecast import Smoother
from dynnb.results.perturbation import TOLERANCE
from dynnb.solvers.kalman import smooth


@command("varobs", Role.BLOCK, produces={OBSERVED})
def varobs(context: Context, statement: Command) -> None:
    context[OBSERVED] = tuple(
        dict.fromkeys(context.symbols.expect(name, Kind.ENDOGENOUS).position for name in statement.names)
    )


@command(
    "calib_smoother",
    Role.COMPUTATION,
    honoured="datafile= series= first_obs= nobs= prefilter= loglinear parameter_set= xls_sheet= xls_range=",
    ignores="filtered_vars filter_step_ahead= filter_covariance filter_decomposition kalman_algo= "
    "smoothed_state_uncertainty updated_covariance smoother_redux diffuse_filter diffuse_kalman_tol= "
    "heteroskedastic_filter",
    uses=PERTURBING_USES | {OBSERVED},
    produces={SMOOTHER},
    updates=PERTURBING_UPDATES | {SAVED_FILES},
)
def calib_smoother(context: Context, statement: Command) -> None:
    old_options.require_calibration(statement)
    old_options.remember(context, statement, "loglinear", "prefilter")
    statement = with_earlier_options(context, statement, "first_obs", "nobs")
    if not context[OBSERVED]:
        raise ModelError("no variable is observed", statement.span, "list those in the data after 'varobs'")
    rows, names = np.array(context[OBSERVED]), [context.symbols.endogenous[row] for row in context[OBSERVED]]
    data, solution = observations(context, statement, names)[1], perturb(context, 1, statement.span)
    if drifting := listing(
        name for name, flag in zip(context.symbols.shown, solution.stationary.has_unit_root) if flag
    ):
        raise SolveError(
            f"the smoother needs a stationary model, and {drifting} has a unit root",
            statement.span,
            "observe growth rates, and leave the levels out",
        )
    if context.options.get("loglinear"):
        if (data <= 0).any():
            raise ModelError("under loglinear the data are levels, and must be positive", statement.span)
        data = np.log(data)
    centre = solution.expansion_point.copy()
    if context.options.get("prefilter"):
        centre[rows] = np.nansum(data, axis=1) / np.maximum((~np.isnan(data)).sum(axis=1), 1)
    gaps, errors = data - centre[rows, None], covariance_matrix(context[VARIANCES], context[OBSERVED])
    variables, shocks, residuals = smooth(solution.policy, solution.stationary, rows, gaps, errors)
    # Taking the steady state off the data leaves rounding errors of its size.
    allowed = TOLERANCE * np.nan_to_num(np.abs(gaps)).max(axis=1) + 1e-12 * (1 + np.abs(centre[rows]))
    if unmatched := listing(name for name, size, most in zip(names, residuals, allowed) if not size <= most):
        raise SolveError(
            f"the model's shocks cannot produce the data on {unmatched}",
            statement.span,
            "observe fewer variables, or give them a stderr as an error of measurement",
        )
    context[SMOOTHER] = Smoother(solution, variables + centre[:, None], shocks)
    context.show(
        Note(f"Smoothed {counted(data.shape[1], 'observation')} of {listing(names)}; {np.isnan(data).sum()} missing.")
    )


@command(
    "smoother2histval",
    Role.BLOCK,
    honoured="period= invars= outvars= infile= outfile=",
    uses={SMOOTHER, PARAMETERS, STEADY_STATE, LEVELS},
    produces={HISTORY},
    updates={SAVED_FILES, UNUSED_BLOCK},
    produces_only_if=lambda statement: statement.option("outfile") is None,
)
def smoother2histval(context: Context, statement: Command) -> None:
    if context[SMOOTHER] is None:
        raise ModelError("nothing has been smoothed yet", statement.span, "run calib_smoother first")
    if infile := statement.option("infile"):
        context.warn("dynnb reads no file of results, and takes the values of the last calib_smoother", infile.span)
    solution, symbols = context[SMOOTHER]._solution, context.symbols
    model, variables = solution.model, context[SMOOTHER]._variables[: solution.model.n_endogenous].copy()
    is_log = solution.is_log[: model.n_endogenous].astype(bool)
    variables[is_log] = np.exp(variables[is_log])
    values = np.vstack([variables, context[SMOOTHER]._shocks + solution.steady_state[model.n_endogenous :, None]])
    period = old_options.count(context, option) if (option := statement.option("period")) else values.shape[1]
    if not max(model.lags, 1) <= period <= values.shape[1]:
        raise ModelError(f"the period lies between {max(model.lags, 1)} and {values.shape[1]}", statement.span)

    def rows(name: str) -> list[int]:
        option = statement.option(name)
        words = option.names() if option else []
        return [symbols.row(symbols.expect(word, Kind.ENDOGENOUS, Kind.EXOGENOUS)) for word in words]

    read = rows("invars") or list(range(len(values)))
    written, source = rows("outvars") or read, Provenance("smoother", statement.span)
    if len(read) != len(written):
        raise ModelError("invars and outvars must list as many variables", statement.span)
    if outfile := statement.option("outfile"):
        window = values[:, period - context.model(statement.span).lags : period]
        columns = {symbols.variables[new]: window[old] for old, new in zip(read, written)}
        name = outfile.unquoted()
        context[SAVED_FILES] = {**context[SAVED_FILES], saved_name(name): DataTable(name, columns, list(columns))}
        context.show(Note(f"'{name}' is kept in memory for histval_file; no file is written."))
        return
    history = {
        (new, -lag): (float(values[old, period - 1 - lag]), source)
        for old, new in zip(read, written)
        for lag in range(model.lags)
    }
    expected = None
    if not statement.option("invars"):
        expectations = slice(model.n_endogenous, model.n_endogenous + len(model.expectations))
        expected = context[SMOOTHER]._variables[expectations, period - model.lags : period]
        expected = np.where(solution.is_log[expectations, None], np.exp(expected), expected)
    # Unlike histval, it leaves what it omits at the steady state.
    context[HISTORY], context[UNUSED_BLOCK] = History(history, True, statement.span, expected), statement.span
