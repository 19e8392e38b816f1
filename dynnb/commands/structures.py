"""Dynare's structures `M_`, `oo_` and `options_`: one table of the fields that a MATLAB line can read or write."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dynnb.commands.context import Context
from dynnb.commands.option_field import IN_FORCE, OptionField
from dynnb.commands.parts import LEVELS, PARAMETERS, PATH, STEADY_STATE, VARIANCES, covariance_matrix
from dynnb.commands.perturbation.parts import PERTURBATION
from dynnb.errors import ModelError
from dynnb.language.source import Span
from dynnb.language.syntax import Number, Option
from dynnb.matlab import values
from dynnb.matlab.inert_fields import changes_no_number
from dynnb.matlab.values import MatlabError, NumericArray, Value, tidy
from dynnb.methods.provenance import DEFAULT, Provenance
from dynnb.methods.trajectory import Trajectory
from dynnb.results.simulation import Simulation


class StructureField(NamedTuple):
    """How one field maps to the context. `read` gives None while the field is empty, until `computed_by` has run."""

    read: Callable[[Context], Value | None] | None = None
    write: Callable[[Context, Value, Span], None] | None = None
    computed_by: str | None = None


def field_named(name: str) -> StructureField:
    """The entry for a name such as 'oo_.steady_state'. A field without a counterpart is neither read nor written."""
    field = _FIELDS.get(name, StructureField())
    if name.startswith("options_.") and (declared := IN_FORCE.get(name.removeprefix("options_."))):
        return field._replace(write=partial(_write_option, declared))
    if field.write is None and changes_no_number(name):
        return field._replace(write=_ignore)
    return field


def _ignore(context: Context, value: Value, span: Span) -> None:
    """Write a field that no result depends on."""


def _fitted(value: Value, shape: tuple[int, ...]) -> NumericArray:
    """A copy of the value in this shape. A row may stand for a column."""
    array = values.numbers(value)
    if array.shape != shape and not (1 in shape and array.shape == shape[::-1]):
        raise MatlabError(f"{array.shape[0]} by {array.shape[1]} values do not fit {shape[0]} by {shape[1]} places")
    return array.reshape(shape).copy()


def _endogenous_rows(context: Context) -> range:
    return range(len(context.symbols.endogenous))


def _exogenous_rows(context: Context) -> range:
    return range(len(context.symbols.endogenous), len(context.symbols.variables))


# M_


def _write_parameters(context: Context, value: Value, span: Span) -> None:
    context[PARAMETERS] = _fitted(value, (len(context[PARAMETERS]), 1)).ravel()


def _read_shock_covariance(context: Context) -> Value:
    return tidy(covariance_matrix(context.lookup(VARIANCES), _exogenous_rows(context)))


def _write_shock_covariance(context: Context, value: Value, span: Span) -> None:
    rows = _exogenous_rows(context)
    matrix = _fitted(value, (len(rows), len(rows)))
    upper_triangle = {(rows[a], rows[b]): matrix[a, b] for a in range(len(rows)) for b in range(a, len(rows))}
    context[VARIANCES] = {**context[VARIANCES], **upper_triangle}


# Dynare replaces longer lags and leads by auxiliary variables, so it counts one at most.
def _read_max_lag(context: Context) -> Value:
    return np.float64(0 if context.symbols.is_continuous else min(context.model(None).lags, 1))


def _read_max_lead(context: Context) -> Value:
    return np.float64(0 if context.symbols.is_continuous else min(context.model(None).leads, 1))


# oo_


def _read_steady_state(context: Context) -> Value | None:
    levels = context.lookup(LEVELS)
    if all(source is DEFAULT for source in levels.sources):
        return None
    return tidy(levels.values[_endogenous_rows(context), None])


def _write_steady_state(context: Context, value: Value, span: Span) -> None:
    _write_levels(context, _endogenous_rows(context), value, Provenance("oo_.steady_state", span))


def _read_exo_steady_state(context: Context) -> Value:
    return tidy(context.lookup(LEVELS).values[len(context.symbols.endogenous) :, None])


def _write_exo_steady_state(context: Context, value: Value, span: Span) -> None:
    _write_levels(context, _exogenous_rows(context), value, Provenance("oo_.exo_steady_state", span))


def _write_levels(context: Context, rows: range, value: Value, source: Provenance) -> None:
    levels, given = context[LEVELS], _fitted(value, (len(rows), 1)).ravel()
    context[LEVELS] = levels.changed((row, new, source) for row, new in zip(rows, given) if new != levels.values[row])


def _read_rule_steady_state(context: Context) -> Value | None:
    steady_state = context.lookup(STEADY_STATE)
    if not context.lookup(PERTURBATION) or steady_state is None:
        return None
    return tidy(steady_state[_endogenous_rows(context), None])


def _read_solver_status(context: Context) -> Value | None:
    simulation = context.lookup(PATH)
    return np.float64(1) if simulation and simulation.solved else None


def _dynare_columns(trajectory: Trajectory) -> slice:
    """The columns of a path that Dynare keeps: one period at most on each side."""
    inside, model = trajectory.inside, trajectory.model
    if trajectory.is_random:
        return inside
    return slice(inside.start - min(model.lags, 1), inside.stop + min(model.leads, 1))


def _read_path(name: str, context: Context) -> Value | None:
    """`oo_.endo_simul` has a row for each variable, and `oo_.exo_simul` a column."""
    simulation, count = context.lookup(PATH), len(context.symbols.endogenous)
    if simulation is None or context.symbols.is_continuous:
        return None
    path = simulation._discrete.values[:, _dynare_columns(simulation._discrete)]
    return tidy(path[:count] if name == "oo_.endo_simul" else path[count:].T)


def _write_path(name: str, context: Context, value: Value, span: Span) -> None:
    simulation = context[PATH]
    if simulation is None or context.symbols.is_continuous or simulation._discrete.is_random:
        raise MatlabError("nothing has been set up yet")
    trajectory = simulation._discrete
    model, old, path = trajectory.model, trajectory.values, trajectory.values.copy()
    window = path[:, _dynare_columns(trajectory)]
    target = window[: model.n_endogenous] if name == "oo_.endo_simul" else window[model.n_endogenous :].T
    target[:] = _fitted(value, target.shape)
    history_mask, terminal_mask = model.boundary_mask
    boundary_mask = np.hstack([history_mask, np.zeros((len(path), trajectory.periods), bool), terminal_mask])
    for row, column in np.argwhere(path != old).tolist():
        period = column + 1 - model.lags
        if row >= model.n_endogenous and boundary_mask[row, column]:
            # Dynare's equations read this value from an auxiliary variable, which the line leaves alone.
            path[row, column] = old[row, column]
            context.warn(f"as in Dynare, this does not change {model.symbols.variables[row]} in period {period}", span)
        elif not 1 <= period <= trajectory.periods:
            trajectory = trajectory.with_source(row, period, Provenance(name, span))
    if simulation.solved:
        context.warn(f"this line edits {name} after the solve, so the path no longer counts as solved", span)
    context[PATH] = Simulation(replace(trajectory, values=path))


def _path_field(name: str) -> StructureField:
    return StructureField(partial(_read_path, name), partial(_write_path, name), "perfect_foresight_setup")


# options_


def _read_periods(context: Context) -> Value | None:
    periods = context.options.get("periods")
    return None if periods is None else np.float64(periods)


def _write_solve_algo(context: Context, value: Value, span: Span) -> None:
    # All reach the same numbers, but for these two, which solve a complementarity problem.
    if values.whole(value) in (10, 11):
        raise MatlabError("dynnb has no counterpart of options_.solve_algo")


def _write_option(declared: OptionField, context: Context, value: Value, span: Span) -> None:
    """Put an option in force. Its value passes the same checks as between the brackets of a command."""
    assert declared.in_force
    number = float(values.scalar(value))
    if declared.read is None:
        context.options[declared.in_force] = bool(number)
        return
    checked = declared.read(context, Option(span, declared.in_force, f"{number:.17g}", Number(span, number)))
    if not isinstance(checked, int | float):
        raise ModelError("dynnb takes this only as the option of a command", span)
    context.options[declared.in_force] = checked


# Beside these, each option that stays in force can be written: `field_named` finds it in IN_FORCE.
_FIELDS = {
    "M_.params": StructureField(lambda context: tidy(context.lookup(PARAMETERS)[:, None]), _write_parameters),
    "M_.Sigma_e": StructureField(_read_shock_covariance, _write_shock_covariance),
    "M_.endo_names": StructureField(lambda context: context.symbols.endogenous),
    "M_.exo_names": StructureField(lambda context: context.symbols.exogenous),
    "M_.param_names": StructureField(lambda context: context.symbols.parameters),
    "M_.endo_nbr": StructureField(lambda context: np.float64(len(context.symbols.endogenous))),
    "M_.orig_endo_nbr": StructureField(lambda context: np.float64(len(context.symbols.endogenous))),
    "M_.exo_nbr": StructureField(lambda context: np.float64(len(context.symbols.exogenous))),
    "M_.param_nbr": StructureField(lambda context: np.float64(len(context.symbols.parameters))),
    "M_.maximum_lag": StructureField(_read_max_lag),
    "M_.maximum_endo_lag": StructureField(_read_max_lag),
    "M_.maximum_lead": StructureField(_read_max_lead),
    "M_.maximum_endo_lead": StructureField(_read_max_lead),
    "oo_.steady_state": StructureField(_read_steady_state, _write_steady_state, "steady"),
    "oo_.exo_steady_state": StructureField(_read_exo_steady_state, _write_exo_steady_state),
    "oo_.dr.ys": StructureField(_read_rule_steady_state),
    "oo_.endo_simul": _path_field("oo_.endo_simul"),
    "oo_.exo_simul": _path_field("oo_.exo_simul"),
    "oo_.deterministic_simulation.status": StructureField(_read_solver_status),
    "options_.periods": StructureField(_read_periods),
    "options_.solve_algo": StructureField(write=_write_solve_algo),
}
