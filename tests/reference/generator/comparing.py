"""Holding dynnb's results against Dynare's, through the public interface.

A session shows the last result of each kind, so dynnb runs the file up to each computation in turn.
"""

import contextlib
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import dynnb

from .dynare import Run, computations

TOLERANCE = 2e-6


@dataclass(frozen=True)
class Verdict:
    """The first disagreement in a file, or that there is none.

    `kind` is the same for disagreements that look alike. `detail` has the numbers or the whole message.
    `warned` holds dynnb's warnings, `line` the computation at fault, and `compared` counts those that agreed.
    """

    kind: str
    detail: str = ""
    warned: str = ""
    line: int = 0
    compared: int = 0

    @property
    def agrees(self):
        return self.kind in ("agree", "both refuse")


def _irf(session, name):
    variable, shock = name.split("_")
    irfs = session.perturbation.irfs
    return irfs[shock][variable] if shock in irfs else np.nan


def _policy(session, name):
    variable, term = name.split(":")
    policy = session.perturbation.policy
    return policy.loc[term, variable] if term in policy.index else 0


def _shares(table):
    """Dynare has no column for the deterministic exogenous variable."""
    return table.drop(columns="d", errors="ignore")


def _conditional_decomposition(session, name):
    return _shares(session.perturbation.conditional_variance_decomposition).xs(name, level=1).to_numpy().ravel()


def _path(session, name):
    boundary = session.simulation.boundary["period"]
    return session.path[name].drop(boundary.unique())


# For each table that `snapshot.m` writes, dynnb's numbers for one of its rows.
READERS = {
    "params": lambda session, name: session.params[name],
    "steady_state": lambda session, name: session.steady_state[name],
    "path": _path,
    "policy": _policy,
    "risk_shift": lambda session, name: session.perturbation.risk_shift[name],
    "irfs": _irf,
    "mean": lambda session, name: session.perturbation.moments.loc[name, "mean"],
    "variance": lambda session, name: session.perturbation.moments.loc[name, "variance"],
    "autocorrelations": lambda session, name: session.perturbation.autocorrelations.loc[name],
    "decomposition": lambda session, name: _shares(session.perturbation.variance_decomposition).loc[name],
    "conditional_decomposition": _conditional_decomposition,
    "forecast": lambda session, name: session.forecast.mean[name],
    "first_margin": lambda session, name: (session.forecast.upper - session.forecast.mean).loc[1, name],
    "conditional_forecast": lambda session, name: session.conditional_forecast.mean[name],
    "smoothed": lambda session, name: session.smoother.variables.join(session.smoother.shocks)[name],
    "welfare": lambda session, _: session.welfare,
}
# The tables that divide by a variance, each with its largest value.
RATIOS = {"autocorrelations": 1, "decomposition": 100, "conditional_decomposition": 100}


def _is_comparable(table, name, tables):
    """Dynare's own variables are not, nor is a ratio to a variance that is rounding noise."""
    if re.match(r"AUX_|MULT_", name):
        return False
    return table not in RATIOS or tables["variance"][name][0] > 1e-10


def _difference(session, tables):
    """The kind and the detail of the first difference, or None."""
    for table, rows in tables.items():
        for name, expected in rows.items():
            if not _is_comparable(table, name, tables):
                continue
            found = np.atleast_1d(np.asarray(READERS[table](session, name), float))
            if table == "first_margin":
                # With varexo_det, Dynare swaps the two edges of the band.
                expected = np.abs(expected)
            slack = TOLERANCE
            if table in RATIOS:
                # Dynare sets covariances below 1e-12 to 0, and adds 1e-14 to the variance of each shock.
                slack += RATIOS[table] * 1e-11 / tables["variance"][name][0]
            if len(found) != len(expected):
                return f"lengths differ: {table}", f"{name}: dynnb has {len(found)} numbers, Dynare {len(expected)}"
            if not np.allclose(found, expected, TOLERANCE, slack, equal_nan=True):
                detail = f"{name}: dynnb {found.round(7).tolist()}, Dynare {np.round(expected, 7).tolist()}"
                return f"numbers differ: {table}", detail
    return None


def _gist(message):
    """A message without its places, names and numbers."""
    message = re.sub(r"ERROR: (m\w+\.mod: [^:]*: )?", "", message.splitlines()[0])
    return re.sub(r"'\w{1,2}'|\b[yckpeugd]\b(\(.?\d\))?|-?\d[\d.e+-]*", "_", message)[:90]


def _judge(text, tables, refusal):
    """The kind and the detail for a text that ends in Dynare's `tables`, or in its `refusal`."""
    try:
        session = dynnb.run(text)
        if refusal:
            return f"only Dynare refuses: {_gist(refusal)}", refusal
        if difference := _difference(session, tables):
            return difference
    except dynnb.DynnbError as error:
        if refusal:
            return "both refuse", f"{refusal}\n{error}"
        return f"only dynnb refuses: {_gist(str(error))}", str(error)
    except Exception as error:
        return f"dynnb crashes: {type(error).__name__}", repr(error)
    return "agree", ""


def compare(text: str, run: Run, folder: Path) -> Verdict:
    """`folder` holds the data files."""
    lines = text.splitlines()
    ends = list(computations(text)) if run.is_preprocessed else []
    for compared, end in enumerate(ends or [len(lines)]):
        refusal = "" if end in run.snapshots else run.error
        with contextlib.chdir(folder), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            kind, detail = _judge("\n".join(lines[:end]), run.snapshots.get(end, {}), refusal)
        if kind != "agree":
            return Verdict(kind, detail, "\n".join(str(each.message) for each in caught), end, compared)
    return Verdict("agree", compared=len(ends))
