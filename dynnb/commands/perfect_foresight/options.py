"""The options of the set-ups and the solvers. As in Dynare, nearly all stay in force for later commands."""

from dataclasses import dataclass
from functools import lru_cache

from dynnb.commands.conditions.data_files import PATH_SOURCE
from dynnb.commands.options import as_written, exogenous_names, flag, number, option, whole_number
from dynnb.errors import ModelError
from dynnb.language.source import Span
from dynnb.language.syntax import Option
from dynnb.methods.perfect_foresight.records import PerfectForesightOptions
from dynnb.solvers.newton import NewtonOptions
from dynnb.solvers.path import Homotopy

# These choose among Dynare's solvers for the terminal steady state.
STEADY_ALGORITHMS = "steady_tolx= steady_solve_algo= steady_markowitz="
# Where a homotopy may stop short, it stops as Dynare does; otherwise it tries finer steps before it gives up.
_DYNARE_MIN_STEP = 1e-3


@dataclass(frozen=True)
class HorizonOptions:
    periods: int = option(0, whole_number, in_force="periods", inherited=True)


@dataclass(frozen=True)
class _TerminalOptions:
    """The search for the terminal steady state, which Dynare 6 gives to the solver and Dynare 7 to the set-up."""

    endval_steady: bool = flag(in_force="endval_steady")
    steady_maxit: int | None = option(None, whole_number, in_force="steady.maxit")
    steady_tolf: float | None = option(None, number, in_force="solve_tolf")


@dataclass(frozen=True)
class _DataOptions(HorizonOptions):
    # The paths that it gives hold for later set-ups too, until an initval_file replaces them.
    datafile: Option | None = option(None, as_written, in_force=PATH_SOURCE)


@dataclass(frozen=True)
class SetupOptions(_TerminalOptions, _DataOptions):
    """The options of `perfect_foresight_setup`."""


@dataclass(frozen=True)
class ExpectationErrorsSetupOptions(SetupOptions):
    """Here `datafile` holds the beliefs of each period, for this set-up alone."""

    datafile: Option | None = option(None, as_written)


@dataclass(frozen=True)
class _NewtonOptions:
    maxit: int = option(NewtonOptions.iterations, whole_number, in_force="simul.maxit")
    tolf: float = option(NewtonOptions.tolerance, number, in_force="dynatol.f")
    lmmcp: bool = flag(in_force="lmmcp.status", inherited=True)
    linear_approximation: bool = flag(in_force="linear_approximation")


@dataclass(frozen=True)
class SolverOptions(_TerminalOptions, _NewtonOptions):
    """The options of `perfect_foresight_solver`. One of the homotopy is None unless it was given."""

    no_homotopy: bool = flag(in_force="no_homotopy")
    homotopy_initial_step_size: float | None = option(None, number, in_force="simul.homotopy_initial_step_size")
    homotopy_min_step_size: float | None = option(None, number, in_force="simul.homotopy_min_step_size")
    homotopy_step_size_increase_success_count: float | None = option(
        None, number, in_force="simul.homotopy_step_size_increase_success_count"
    )
    homotopy_linearization_fallback: bool = flag(in_force="simul.homotopy_linearization_fallback")
    homotopy_marginal_linearization_fallback: float | None = option(
        None, number, bare=0.01, in_force="simul.homotopy_marginal_linearization_fallback"
    )
    homotopy_max_completion_share: float | None = option(None, number, in_force="simul.homotopy_max_completion_share")
    homotopy_exclude_varexo: tuple[str, ...] = option((), exogenous_names, in_force="simul.homotopy_exclude_varexo")

    @property
    def has_fallback(self) -> bool:
        return self.homotopy_linearization_fallback or self.homotopy_marginal_linearization_fallback is not None


@dataclass(frozen=True)
class ExpectationErrorsSolverOptions(SolverOptions):
    constant_simulation_length: bool = flag()


def check_homotopy_options(options: SolverOptions, span: Span) -> None:
    """Refuse a size that is out of range, and options that do not go together."""
    for name in ("initial_step_size", "min_step_size", "max_completion_share", "marginal_linearization_fallback"):
        value = getattr(options, f"homotopy_{name}")
        if value is not None and not 0 < value <= 1:
            raise ModelError(f"homotopy_{name} lies above 0 and at most at 1", span)
    if options.homotopy_linearization_fallback and options.homotopy_marginal_linearization_fallback:
        raise ModelError("the two linearization fallbacks exclude one another", span)
    if (options.homotopy_max_completion_share or 1) < 1 and (options.no_homotopy or not options.has_fallback):
        hint = "add homotopy_linearization_fallback"
        raise ModelError("homotopy_max_completion_share below 1 needs a homotopy with a fallback", span, hint)


@lru_cache(maxsize=8)
def method_options(options: SolverOptions, *, linearise_at_reference: bool) -> PerfectForesightOptions:
    """The options as the method takes them."""
    first, least = options.homotopy_initial_step_size, options.homotopy_min_step_size
    successes, end = options.homotopy_step_size_increase_success_count, options.homotopy_max_completion_share
    homotopy = Homotopy(
        first or Homotopy.first_step,
        least or (_DYNARE_MIN_STEP if options.has_fallback else Homotopy.least_step),
        Homotopy.successes_to_double if successes is None else int(successes),
        end or Homotopy.end,
    )
    has_steps = (first, least, successes, end) != (None, None, None, None)
    keeps_length = isinstance(options, ExpectationErrorsSolverOptions) and options.constant_simulation_length
    return PerfectForesightOptions(
        newton=NewtonOptions(options.maxit, options.tolf),
        lmmcp=options.lmmcp,
        linear_approximation=options.linear_approximation,
        linearise_at_reference=linearise_at_reference,
        endval_steady=options.endval_steady,
        constant_simulation_length=keeps_length,
        homotopy=None if options.no_homotopy else homotopy,
        homotopy_from_initial=has_steps or options.has_fallback or bool(options.homotopy_exclude_varexo),
        homotopy_exclude_varexo=options.homotopy_exclude_varexo,
        linearization_fallback=options.homotopy_linearization_fallback,
        marginal_fallback_step=options.homotopy_marginal_linearization_fallback,
    )
