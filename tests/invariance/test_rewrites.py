"""A model that is written differently has the same results, and draws no new warning."""

from random import Random

import pytest
from invariance.cases import IS_LONG_SEARCH, published, published_names, seeds
from invariance.random_models import EXPERIMENTS
from invariance.rewrites import REWRITES, Editor, add_reporting_variables
from invariance.tables import differences, in_original_terms, read_tables

import dynnb


def faults(case, rewrites, seed):
    """What each rewrite changes, with the text that shows it."""
    session, warnings = case.run()
    tables = read_tables(session)
    assert tables
    for rewrite in rewrites:
        rewritten = rewrite(case, tables, Random(f"{seed} {rewrite.__name__}"))
        if rewritten is None:
            continue
        try:
            session, new_warnings = rewritten.run()
        except dynnb.DynnbError as error:
            found = [str(error)]
        else:
            restored = in_original_terms(
                read_tables(session), rewritten, is_loglinear=Editor(case).mentions("loglinear")
            )
            found = differences(tables, restored)
            # A new variable may rightly need a boundary value that the file does not give.
            if len(new_warnings) != len(warnings) and rewrite is not add_reporting_variables:
                found.append(f"the warnings are {new_warnings}, not {warnings}")
        if found:
            yield rewrite.__name__, found, rewritten


def assert_unchanged(case, rewrites, seed):
    reports = [f"{rewrite}: {found}\n{rewritten.text}" for rewrite, found, rewritten in faults(case, rewrites, seed)]
    assert not reports, "\n".join(reports)


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("experiment", EXPERIMENTS)
def test_a_random_model_may_be_rewritten(experiment, seed):
    assert_unchanged(experiment(seed), REWRITES, seed)


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("name", published_names())
def test_a_published_model_may_be_rewritten(name, seed):
    rewrites = REWRITES if IS_LONG_SEARCH else Random(name).sample(REWRITES, 2)
    assert_unchanged(published(name), rewrites, f"{name} {seed}")
