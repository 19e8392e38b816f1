"""Looking for a steady state where the user's guesses lead to none.

The blocks of the static system are solved in order, each from a fixed list of starting points. A root is taken
back if a later block then has none. The search is deterministic, and only its end depends on the clock.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count, islice, product

import numpy as np
from scipy import linalg

from dynnb.arrays import Array, Indices
from dynnb.progress import Stage
from dynnb.solvers.newton import LineSearch, NewtonOptions, RootResult, newton, norm
from dynnb.solvers.steady import EquationBlock, StaticEquations, StaticProblem, solve_steady, triangular_blocks
from dynnb.solvers.trust_region import dogleg

# Each round goes through all the blocks again, with this many starting points for each.
_ROUNDS = (7, 24, 96)
_TRIES_IN_RATIOS = 3
_HUGE = 1e12
# How long a search may go on to look for other roots, once it has one.
_FULL_SECONDS = 10.0
_FURTHER_OUT = (4.0, 16.0, 1e2, 1e4, 1e8, 1e16)


class Deadline:
    """The time limit of a search.

    A short one may end a search that has found nothing, but must not change which of several roots is taken.
    """

    def __init__(self, seconds: float) -> None:
        self._clock, self._work, self._seconds = time.monotonic(), time.thread_time(), seconds

    def extend(self) -> None:
        self._seconds = max(self._seconds, _FULL_SECONDS)

    def has_passed(self) -> bool:
        # A short wait counts this thread's own work, so that a busy machine finds the same.
        if time.thread_time() - self._work >= self._seconds:
            return True
        return time.monotonic() - self._clock >= max(self._seconds, _FULL_SECONDS)


def search_steady(
    problem: StaticProblem,
    guess: Array,
    unknowns: Indices,
    options: NewtonOptions,
    seconds: float,
    is_wanted: Callable[[Array], bool] = lambda _: True,
    rounds: int = len(_ROUNDS),
) -> list[RootResult]:
    """The wanted steady states of the first round that finds any, up to eight. Each `x` holds all variables."""
    deadline = Deadline(seconds)
    whole = problem.block(guess, unknowns)
    blocks = triangular_blocks(whole.equations.rows, whole.equations.columns, len(guess))
    guess = np.nan_to_num(guess, posinf=0, neginf=0)
    # A variable that no block determines, having a unit root, is safer at 1 than at 0.
    ones = guess.copy()
    ones[unknowns] = np.where(guess[unknowns] == 0, 1.0, guess[unknowns])
    bases = (guess, ones) if sum(len(rows) for rows, _ in blocks) < len(unknowns) else (guess,)

    def polished(values: Array) -> RootResult:
        result = newton(whole, whole.start(values), options, LineSearch.DAMPED)
        return result._replace(x=whole.values(result.x))

    with np.errstate(all="ignore"), Stage("searching") as stage:
        for tries, base in product(_ROUNDS[:rounds], bases):
            stage.advance(_ROUNDS.index(tries) / len(_ROUNDS))
            found: list[RootResult] = []
            for result in map(polished, islice(_solutions(problem, blocks, base, options, tries, deadline), 8)):
                is_new = not any(np.allclose(result.x, other.x, 1e-6, 1e-9) for other in found)
                if result.converged and is_new and is_wanted(result.x):
                    found.append(result)
                    deadline.extend()
            if found:
                return found
    return []


def interior_roots(
    problem: StaticProblem,
    guess: Array,
    edge: Array,
    unknowns: Indices,
    options: NewtonOptions,
    seconds: float,
    is_interior: Callable[[Array], bool],
) -> list[RootResult]:
    """Steady states inside the domain, where `guess` has led to the root `edge` on its boundary.

    Newton's method falls to k = 0 from the near side of the hump of s*k^alpha - delta*k, so the variables that
    collapsed first start ever further out. That does not depend on the clock; only then comes a search.
    """
    collapsed = unknowns[np.abs(edge[unknowns]) < 1e-3 * np.abs(guess[unknowns])]
    if collapsed.size:
        for factor in _FURTHER_OUT:
            start = guess.copy()
            start[collapsed] *= factor
            result = solve_steady(problem, start, unknowns, options)
            if result.converged and is_interior(result.x):
                return [result]
    return search_steady(problem, guess, unknowns, options, seconds, is_interior, rounds=2)


def is_collapsed(equations: StaticEquations, values: Array) -> bool:
    """Whether this is a root like k = 0 in k = k^alpha, where a derivative is infinite."""
    is_tiny = np.abs(values) < 1e-9
    return bool(is_tiny.any()) and not np.isfinite(equations.evaluate(np.where(is_tiny, 0.0, values))[1]()).all()


def _solutions(
    problem: StaticProblem,
    blocks: list[tuple[Indices, Indices]],
    guess: Array,
    options: NewtonOptions,
    tries: int,
    deadline: Deadline,
) -> Iterator[Array]:
    """Roots of all blocks, depth first. When a block has no more, it goes back to the last one that feeds it."""
    owner = {int(column): index for index, (_, columns) in enumerate(blocks) for column in columns}
    stack: list[tuple[Iterator[Array], set[int]]] = []
    values: Array | None = guess
    for _ in range(20 * len(blocks) + tries):
        if values is not None and len(stack) == len(blocks):
            yield values
            if not stack:
                return
            stack[-1][1].update(range(len(stack) - 1))
        elif values is not None:
            rows, columns = blocks[len(stack)]
            read = problem.whole.columns[np.isin(problem.whole.rows, rows)].tolist()
            feeding = {owner[column] for column in read if owner.get(column, len(stack)) < len(stack)}
            stack.append((block_roots(problem, rows, columns, values, options, tries, deadline), feeding))
        values = next(stack[-1][0], None)
        if values is None:
            feeding = stack.pop()[1]
            if not feeding or deadline.has_passed():
                return
            del stack[max(feeding) + 1 :]
            stack[-1][1].update(feeding - {max(feeding)})


def block_roots(
    problem: StaticProblem,
    rows: Indices,
    columns: Indices,
    values: Array,
    options: NewtonOptions,
    tries: int,
    deadline: Deadline,
) -> Iterator[Array]:
    """The distinct roots of one block, as values of all variables."""
    found: list[Array] = []
    in_logs = replace(problem, positive=np.ones_like(problem.positive))
    polishing = replace(options, iterations=min(options.iterations, 10))
    for number, start in enumerate(islice(starting_points(values[columns]), tries)):
        trial = values.copy()
        trial[columns] = start
        variants = [in_logs, problem] if (start > 0).all() else [problem]
        # In logs of both variables and terms, a growth model is nearly linear, however far away its root lies.
        in_ratios = replace(problem, part=problem.log_ratios, positive=trial[: problem.positive.size] > 0)
        if number < _TRIES_IN_RATIOS:
            variants.append(in_ratios)
        for variant in variants:
            if deadline.has_passed():
                return
            block = variant.block(trial, columns, rows)
            near = dogleg(block, block.start(trial), 2 * options.iterations)
            if variant is in_ratios:
                # Levels of very different sizes leave too few digits for the last steps.
                near = newton(block, near, polishing, LineSearch.LOCAL).x
            exact = problem.block(trial, columns, rows)
            result = newton(exact, exact.start(block.values(near)), polishing, LineSearch.DAMPED)
            root = exact.values(result.x)
            if not result.converged or any(np.allclose(root, other, 1e-6, 1e-9) for other in found):
                continue
            # In ratios, x = x + 1 nearly holds for any large x.
            is_doubtful = variant is in_ratios or np.abs(root[columns]).max() >= _HUGE
            if not is_doubtful or _is_regular(in_ratios.block(root, columns, rows), root):
                found.append(root)
                if not is_collapsed(exact.equations, root):
                    yield root


def _is_regular(in_ratios: EquationBlock, root: Array) -> bool:
    """Whether the equations still respond to each variable in per cent, as 1 + 1/x = 1 does not at x = 1e17."""
    residual, linearise = in_ratios(in_ratios.start(root))
    return norm(residual) < 1e-8 and bool(linalg.svdvals(linearise().dense()).min() > 1e-6)


def starting_points(guess: Array) -> Iterator[Array]:
    """The guesses with their zeros filled, then plain numbers, then random ones of growing spread."""
    for level in (1.0, 0.5, 0.0, 0.1, 5.0):
        yield np.where(guess == 0, level, guess)
    if guess.any():
        yield np.full(len(guess), 1.0)
        yield np.full(len(guess), 0.5)
    random = np.random.default_rng(0)
    for number in count():
        start = np.exp(random.normal(-0.3, 0.5 + 0.5 * (number % 4), len(guess)))
        yield start * random.choice([-1, 1], len(guess)) if number % 5 == 4 else start


def continue_steady(
    problem: StaticProblem, known: Array, target: Array, unknowns: Indices, options: NewtonOptions
) -> RootResult | None:
    """Continuation from the steady state `known` to the exogenous values of `target`, halving the steps that fail."""
    change = target - known
    change[unknowns] = 0.0
    if not change.any():
        return None
    values, done, step = known, 0.0, 0.5
    for _ in range(60):
        t = min(done + step, 1.0)
        guess = known + t * change if t < 1 else target.copy()
        guess[unknowns] = values[unknowns]
        result = solve_steady(problem, guess, unknowns, options)
        if result.converged and t == 1:
            return result
        if result.converged:
            values, done, step = result.x, t, 2 * step
        else:
            step = (t - done) / 2
        if step < 1e-3:
            break
    return None
