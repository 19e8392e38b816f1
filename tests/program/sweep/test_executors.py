import os
import pickle
import signal
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from economies import AT_REST, GROWTH, SOLVE, capital, productivity
from numpy.testing import assert_allclose

import dynnb

TEXT = GROWTH + AT_REST + "histval; k(0) = 0.1; end;" + SOLVE
BETAS = np.linspace(0.8, 0.99, 64)


def assert_solved(table, betas=BETAS):
    assert list(table.index.unique("beta")) == list(betas)
    expected = [capital(0.1, productivity(), beta=beta) for beta in betas]
    assert_allclose(table["k"].unstack().loc[:, 0:30], expected, rtol=1e-11)


def test_a_pickled_session_goes_on():
    session = pickle.loads(pickle.dumps(dynnb.run(TEXT)))
    session.run("beta = 0.9;")
    assert_allclose(session.path.loc[0:30, "k"], capital(0.1, productivity(), beta=0.9), rtol=1e-11)


def test_threads_get_the_points_in_chunks():
    class Counting(ThreadPoolExecutor):
        def submit(self, job, points):
            sizes.append(len(points))
            return super().submit(job, points)

    sizes = []
    with Counting(4) as threads:
        assert_solved(dynnb.run(TEXT).sweep(params={"beta": BETAS}, executor=threads))
    assert sum(sizes) == 64 and min(sizes) > 1


def test_processes_solve_it_too_and_a_function_that_cannot_travel_is_named():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert_solved(dynnb.run(TEXT).sweep(params={"beta": BETAS}, executor=pool))
        with pytest.raises(dynnb.SolveError, match="unpickle the Python functions"):
            dynnb.run(TEXT, inputs={"f": lambda x: x}).sweep(params={"beta": [0.9]}, executor=pool)


@pytest.mark.parametrize(("losses", "kept"), [(1, BETAS), (2, BETAS[4:])])
def test_a_lost_chunk_is_sent_again_and_then_recorded(losses, kept, recwarn):
    class Losing(ThreadPoolExecutor):
        def submit(self, job, points):
            if points[0] != [BETAS[0]] or next(chances, None) is None:
                return super().submit(job, points)
            (future := Future()).set_exception(OSError("gone"))
            return future

    chances = iter(range(losses))
    with Losing(1) as threads:
        table = dynnb.run(TEXT).sweep(params={"beta": BETAS}, executor=threads)
    assert_solved(table, kept)
    assert list(table.failures) == ["the executor failed with OSError: gone"] * (64 - len(kept))
    assert len(recwarn) == losses - 1


def test_an_interrupt_cancels_the_chunks_that_wait():
    class Stuck(ThreadPoolExecutor):
        def submit(self, job, points):
            futures.append(Future())
            if len(futures) == 3:
                raise KeyboardInterrupt
            return futures[-1]

    futures = []
    with pytest.raises(KeyboardInterrupt):
        dynnb.run(TEXT).sweep(params={"beta": BETAS}, executor=Stuck())
    assert futures[0].cancelled() and futures[1].cancelled()


def test_a_dask_cluster_solves_it_even_if_a_worker_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    mark, home = str(tmp_path / "died"), os.getpid()

    def fatal(beta):
        if os.getpid() != home and beta > 0.9 and not os.path.exists(mark):
            open(mark, "x").close()
            os.kill(os.getpid(), signal.SIGKILL)
        return beta

    session = dynnb.run(TEXT.replace("initval", "helper = fatal(beta); initval"), inputs={"fatal": fatal})
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        cluster.get_client() as client,
    ):
        assert_solved(dynnb.run(TEXT).sweep(params={"beta": BETAS}, executor=client.get_executor()))
        assert_solved(session.sweep(params={"beta": BETAS}, executor=client.get_executor()))
    assert os.path.exists(mark)
