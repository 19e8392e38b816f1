import os

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")
# The tests run side by side, so threads would only get in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _names_in_doctests(doctest_namespace):
    import numpy as np
    import pandas as pd

    import dynnb

    doctest_namespace.update(dynnb=dynnb, np=np, pd=pd)
