"""Disagreements that are meant. Each is explained in docs/differences.md, under the same title."""

import re
from dataclasses import dataclass

from .comparing import Verdict


@dataclass(frozen=True)
class Known:
    """Patterns for the verdict's kind and detail, for the file up to the line at fault, and for dynnb's warnings."""

    title: str
    verdict: str
    text: str = ""
    warned: str = ""


REFUSES = "^only Dynare refuses.*"

KNOWN = [
    # Both run.
    Known("Welfare with a shock whose mean is not 0", "numbers differ: welfare", r"initval;[^\n]* [eug] = "),
    Known("Welfare with a long lead", "numbers differ: welfare", r"\(\+[2-9]\)"),
    Known(
        "A linear simulation after `steady(nocheck)`",
        "numbers differ: path",
        r"(?=.*nocheck).*(model\(linear|linear_appr)",
    ),
    Known("A homotopy that does not arrive", "numbers differ: (steady_state|params)", "homotopy_mode=[13]"),
    Known("Shares of a variance of 0", r"numbers differ: conditional_decomposition.*dynnb \[nan"),
    Known(
        "A second data file",
        r"lengths differ: smoothed|makedataset: nobs|Subsample cannot",
        "calib_smoother.*calib_smoother",
    ),
    Known(
        "`smoother2histval` in logs, with a lagged shock",
        "numbers differ: forecast",
        r"\b[eug]\(-\d\).*loglinear.*smoother2histval",
    ),
    Known(
        "`linear_approximation` with only lags or only leads",
        "numbers differ: path|linear_approximation needs",
        r"^((?!.*\b[yckp]\(\+\d)|(?!.*\w\(-\d\))).*linear_approximation",
    ),
    Known(
        "`varexo_det` in a `forecast` without `periods`",
        "numbers differ: forecast",
        r"var d; periods.*\nforecast(?![^\n]*periods)",
    ),
    Known(
        "`initval` between `stoch_simul` and `forecast`",
        "numbers differ: forecast",
        r"stoch_simul.*\ninitval;[^\n]* d = ",
    ),
    Known("`expectation()` under `loglinear`", "numbers differ: forecast", r"EXPECTATION.*loglinear"),
    Known(
        "`expectation()` with no `initval`", "numbers differ: path", r"^(?!.*initval).*EXPECTATION", "so 0 by default"
    ),
    Known("`endval` between set-up and solver", "numbers differ: path", r"steady_state\(", "comes after the set-up"),
    Known("`differentiate_forward_vars` with `initval_file`", "numbers differ: path", "differentiate_.*initval_file"),
    # Only Dynare stops.
    Known("A history file that is too long", REFUSES + "has wrong size", r"histval_file\((?![^\n]*nobs)"),
    Known("`histval` beside `endval`", REFUSES + "histval and endval"),
    Known(
        "`histval` with a nonlinear term", REFUSES + r"(dseries class|for object|\(object, )", "histval|initval_file"
    ),
    Known("A linear simulation away from the steady state", REFUSES + "Jacobian is not evaluated"),
    Known("A solver with no new set-up", REFUSES + "has wrong size"),
    Known("A homotopy with nothing to do", REFUSES + "(HOMOTOPY mode|Can't use homotopy)"),
    Known("A model with only lags or only leads", REFUSES + "purely (backward|forward)"),
    Known("The planner's steady state", REFUSES + "(Ramsey: The solution|no member 'ghx')", "ramsey_"),
    Known("`loglinear` with hidden variables", REFUSES + "loglinearization of the model cannot"),
    Known("`prefilter`", REFUSES + "prefilter"),
    Known("Filtered moments with `pruning`", REFUSES + "incompatible with filtering", warned="in spite of pruning"),
    Known("Options of `ramsey_policy`", REFUSES + "syntax error, unexpected (LOGLINEAR|BANDPASS)", "ramsey_policy"),
    Known("Errors inside Dynare", REFUSES + "(nonconformant|out of bound|chol: |elements on RHS|First date must)"),
    # Only dynnb stops.
    Known("A condition that the shocks cannot meet", "^only dynnb refuses.*cannot set .* within the period"),
    Known("Data that the shocks cannot produce", "^only dynnb refuses.*cannot produce the data"),
    Known("`histval_file` with no choice of rows", "^only dynnb refuses: the history needs", "histval_file"),
    Known("`bandpass_filter` with `periods`", "^only dynnb refuses: bandpass_filter goes with neither"),
    Known("Welfare without discounting", "^only dynnb refuses.*no finite sum"),
    Known("A start at the log of 0", "^only dynnb refuses: a state has no finite", "loglinear"),
]


def explanation(text: str, verdict: Verdict) -> str | None:
    """The title of the known difference that this is, if any."""
    head = "\n".join(text.splitlines()[: verdict.line])
    for known in KNOWN:
        pairs = (known.verdict, f"{verdict.kind}\n{verdict.detail}"), (known.text, head), (known.warned, verdict.warned)
        if all(re.search(pattern, subject, re.DOTALL) for pattern, subject in pairs):
            return known.title
    return None
