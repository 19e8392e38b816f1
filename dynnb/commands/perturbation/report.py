"""The tables and charts that `stoch_simul` shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from dynnb.commands.context import Context
from dynnb.commands.options import flag, number, option
from dynnb.display.chart import Chart
from dynnb.display.events import ChartShown, Note, TableShown
from dynnb.display.path_charts import MOST_BY_DEFAULT
from dynnb.errors import counted
from dynnb.results.perturbation import Perturbation

_MOST_CHARTS = 8


@dataclass(frozen=True)
class ReportOptions:
    """The options of `stoch_simul` that choose what it shows. All stay in force."""

    irf_plot_threshold: float = option(1e-10, number, in_force="impulse_responses.plot_threshold")
    noprint: bool = flag(opposite="print", in_force="noprint")
    nograph: bool = flag(opposite="graph", in_force="nograph")
    nodisplay: bool = flag(in_force="nodisplay")
    nocorr: bool = flag(in_force="nocorr")
    nomoments: bool = flag(in_force="nomoments")
    nofunctions: bool = flag(in_force="nofunctions")
    nodecomposition: bool = flag(in_force="nodecomposition")


def report(context: Context, result: Perturbation, names: Sequence[str], options: ReportOptions) -> None:
    """Show the result for the variables with these names."""
    policy, planner = result._solution.policy, result._solution.model.planner
    states = counted(len(policy.states), "state")
    verdict = "no root is explosive" if planner and not planner.commits else "the Blanchard-Kahn conditions hold"
    context.show(Note(f"Solved to order {policy.order}, with {states}; {verdict}."))
    if not options.noprint:
        for attribute, title in _titles(result, options).items():
            context.show(TableShown(title, partial(_table, result, attribute, names), is_folded=attribute != "moments"))
    if options.nograph or options.nodisplay:
        return
    shocks = list(result.irfs)
    for shock in shocks[:_MOST_CHARTS]:
        context.show(ChartShown(partial(_chart, result, shock, names, options.irf_plot_threshold)))
    if len(shocks) > _MOST_CHARTS:
        context.show(Note(f"The charts show {_MOST_CHARTS} of {len(shocks)} shocks; irf_shocks picks others."))


def _titles(result: Perturbation, options: ReportOptions) -> dict[str, str]:
    """The title of each table to show, by the attribute of the result that holds it."""
    settings, has_moments = result._settings, not options.nomoments
    moments = "Theoretical moments" if settings.sample is None else "Moments of the simulation"
    if result._solution.is_log.any():
        moments += " (of logs)"
    if settings.moments.filter:
        moments += ", filtered"
    tables = [
        ("policy", "Policy functions", not options.nofunctions),
        ("moments", moments, has_moments),
        ("variance_decomposition", "Variance decomposition, in per cent", has_moments and not options.nodecomposition),
        ("conditional_variance_decomposition", "The same, by horizon", bool(settings.horizons)),
        ("correlations", "Correlations", has_moments and not options.nocorr),
        ("autocorrelations", "Autocorrelations", has_moments and settings.moments.lags > 0),
    ]
    return {attribute: title for attribute, title, is_shown in tables if is_shown}


def _table(result: Perturbation, attribute: str, names: Sequence[str]) -> pd.DataFrame:
    """One table of the result, cut down to these variables."""
    frame: pd.DataFrame = getattr(result, attribute)
    if attribute == "policy":
        frame = frame[list(names)]
        return frame[(frame.abs() > 1e-10).any(axis=1)]
    frame = frame[frame.index.get_level_values(-1).isin(names)]
    return frame[list(frame.index)] if attribute == "correlations" else frame


def _chart(result: Perturbation, shock: str, names: Sequence[str], threshold: float) -> Chart:
    """The responses of those of the variables that the shock moves."""
    sizes = result.irfs[shock][list(names)].abs().max()
    moving = [name for name in names if sizes[name] >= threshold] or list(names)
    chart = result._chart(shock, moving[:MOST_BY_DEFAULT])
    if len(moving) <= MOST_BY_DEFAULT:
        return chart
    return replace(chart, caption=f"{chart.caption}; {MOST_BY_DEFAULT} of the {len(moving)} variables that move")
