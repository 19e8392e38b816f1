"""`varobs`, `calib_smoother` and `smoother2histval`: starting from data."""

from dataclasses import dataclass

import numpy as np

from dynnb.commands.conditions.observations import SampleOptions, observations, saved_name
from dynnb.commands.conditions.parts import HISTORY, UNUSED_BLOCK
from dynnb.commands.conditions.records import History
from dynnb.commands.context import Context
from dynnb.commands.declaration import Role, command
from dynnb.commands.options import as_written, flag, number, option, text, whole_number
from dynnb.commands.parts import PARAMETERS, SAVED_FILES, VARIANCES, covariance_matrix
from dynnb.commands.perturbation.options import calibration_only
from dynnb.commands.perturbation.parts import OBSERVED, PERTURBING_UPDATES, PERTURBING_USES, SMOOTHER
from dynnb.commands.perturbation.perturbing import solve_model
from dynnb.data.cells import DataTable
from dynnb.display.events import Note
from dynnb.errors import ModelError, counted, listing
from dynnb.language.syntax import Command, Option
from dynnb.methods.perturbation.moments import covariance_diagnostics
from dynnb.methods.perturbation.smoother import smooth, smoothed_levels
from dynnb.methods.provenance import Provenance
from dynnb.model.graph import Kind
from dynnb.results.forecast import Smoother


@command("varobs", Role.BLOCK, produces={OBSERVED})
def varobs(context: Context, statement: Command) -> None:
    rows = (context.symbols.expect(name, Kind.ENDOGENOUS).position for name in statement.names)
    context[OBSERVED] = tuple(dict.fromkeys(rows))


@dataclass(frozen=True)
class SmootherOptions(SampleOptions):
    """The options of `calib_smoother`."""

    prefilter: float = option(0.0, number, in_force="prefilter")
    loglinear: bool = flag(in_force="loglinear")
    parameter_set: str = option("calibration", calibration_only)


@command(
    "calib_smoother",
    Role.COMPUTATION,
    options=SmootherOptions,
    ignores="filtered_vars filter_step_ahead= filter_covariance filter_decomposition kalman_algo= "
    "smoothed_state_uncertainty updated_covariance smoother_redux diffuse_filter diffuse_kalman_tol= "
    "heteroskedastic_filter",
    uses=PERTURBING_USES | {OBSERVED, SAVED_FILES},
    produces={SMOOTHER},
    updates=PERTURBING_UPDATES,
)
def calib_smoother(context: Context, statement: Command, options: SmootherOptions) -> None:
    span, observed = statement.span, context[OBSERVED]
    if not observed:
        raise ModelError("no variable is observed", span, "list those in the data after 'varobs'")
    names = [context.symbols.endogenous[row] for row in observed]
    _, data, _ = observations(context, statement, names, options)
    rule = solve_model(context, 1, span)
    context.tell(covariance_diagnostics(rule), span)
    errors = covariance_matrix(context[VARIANCES], observed)
    smoothed = context.solve(smooth, rule, np.array(observed), data, errors, bool(options.prefilter), span=span)
    context[SMOOTHER] = Smoother(rule, smoothed)
    count = counted(data.shape[1], "observation")
    context.show(Note(f"Smoothed {count} of {listing(names)}; {np.isnan(data).sum()} missing."))


def _variable_rows(context: Context, written: Option) -> tuple[int, ...]:
    """A reader of `(y, e)`, as rows of `symbols.variables`."""
    symbols = context.symbols
    return tuple(symbols.row(symbols.expect(word, Kind.ENDOGENOUS, Kind.EXOGENOUS)) for word in written.names())


@dataclass(frozen=True)
class HistoryOptions:
    """The options of `smoother2histval`. By default, it takes all variables in the last period."""

    period: int | None = option(None, whole_number)
    invars: tuple[int, ...] = option((), _variable_rows)
    outvars: tuple[int, ...] = option((), _variable_rows)
    infile: Option | None = option(None, as_written)
    outfile: str | None = option(None, text)


@command(
    "smoother2histval",
    Role.BLOCK,
    options=HistoryOptions,
    uses={SMOOTHER, PARAMETERS},
    produces={HISTORY},
    updates={SAVED_FILES, UNUSED_BLOCK},
    produces_only_if=lambda statement: statement.option("outfile") is None,
)
def smoother2histval(context: Context, statement: Command, options: HistoryOptions) -> None:
    span, smoother = statement.span, context[SMOOTHER]
    if smoother is None:
        raise ModelError("nothing has been smoothed yet", span, "run calib_smoother first")
    if options.infile:
        message = "dynnb reads no file of results, and takes the values of the last calib_smoother"
        context.warn(message, options.infile.span)
    values, expectations = smoothed_levels(smoother._solution, smoother._smoothed)
    lags, count = smoother._solution.model.lags, values.shape[1]
    period = count if options.period is None else options.period
    if not max(lags, 1) <= period <= count:
        raise ModelError(f"the period lies between {max(lags, 1)} and {count}", span)
    sources = options.invars or range(len(values))
    targets = options.outvars or sources
    if len(sources) != len(targets):
        raise ModelError("invars and outvars must list as many variables", span)
    series = {target: values[source, :period] for source, target in zip(sources, targets)}

    if options.outfile is not None:
        name, first = options.outfile, period - context.model(span).lags
        columns = {context.symbols.variables[row]: past[first:] for row, past in series.items()}
        context[SAVED_FILES] = {**context[SAVED_FILES], saved_name(name): DataTable(name, columns, list(columns))}
        context.show(Note(f"'{name}' is kept in memory for histval_file; no file is written."))
        return
    source = Provenance("smoother", span)
    history = {(row, -lag): (float(past[-1 - lag]), source) for row, past in series.items() for lag in range(lags)}
    expected = None if options.invars else expectations[:, period - lags : period]
    # Unlike histval, it leaves what it omits at the steady state.
    context[HISTORY] = History(history, keeps_omitted=True, span=span, expected=expected)
    context[UNUSED_BLOCK] = span
