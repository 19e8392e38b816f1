import os

from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")
# The tests run side by side, so threads would only get in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
