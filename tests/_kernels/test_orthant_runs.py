"""How the orthant kernel runs: repeatably, on any processor and thread count, and interruptibly."""

import _thread
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

from benchmarks.orthant_references import random_correlation, random_thresholds
from gmcop._kernels import orthant_edges
from gmcop._kernels.dispatch import instruction_sets
from gmcop._kernels.orthant import TiltedProposal, log_mixture_rectangle, log_rectangle


def problem(dim, rows):
    rng = np.random.default_rng(dim)
    lower = np.array([random_thresholds(rng, dim) for _ in range(rows)])
    upper = np.where(rng.random(lower.shape) < 0.2, lower + rng.exponential(size=dim), np.inf)
    means, sds = rng.normal(size=(2, dim)), rng.uniform(0.5, 2, (2, dim))
    correlations = [random_correlation(rng, dim, least) for least in (0.1, 1e-3)]
    return lower, upper, [0.6, 0.4], means, sds, correlations


@pytest.mark.parametrize(("dim", "rows"), [(2, 500), (5, 24)])
def test_a_row_depends_on_neither_threads_nor_neighbours(dim, rows):
    lower, upper, *mixture = problem(dim, rows)
    alone = [log_mixture_rectangle(lower[[i]], upper[[i]], *mixture)[:2] for i in range(rows)]
    for threads in (1, 2, 3):
        with threadpool_limits(threads, "openmp"):
            assert_array_equal(log_mixture_rectangle(lower, upper, *mixture)[:2], np.hstack(alone))


@pytest.mark.parametrize("name", [name for name in instruction_sets() if name != "scalar"])
@pytest.mark.parametrize(("dim", "rows"), [(2, 300), (4, 12), (10, 3)])
def test_every_instruction_set_matches_the_scalar_one(name, dim, rows, monkeypatch):
    arguments = problem(dim, rows)
    monkeypatch.setenv("GMCOP_SIMD", "scalar")
    expected = log_mixture_rectangle(*arguments).log_value
    monkeypatch.setenv("GMCOP_SIMD", name)
    assert_allclose(log_mixture_rectangle(*arguments).log_value, expected, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_stops_a_call_that_would_take_hours(threads):
    correlation = random_correlation(np.random.default_rng(0), 8, 0.1)
    timer = threading.Timer(0.1, _thread.interrupt_main)
    with threadpool_limits(threads, "openmp"), pytest.raises(KeyboardInterrupt):  # noqa: PT012
        timer.start()
        log_rectangle(np.ones((10_000, 8)), np.inf, correlation, rtol=1e-9)
    timer.join()


def test_a_plan_repeats_its_result():
    lower, upper, *mixture = problem(5, 12)
    lower[0, 0], lower[1, :3], upper[1, :3], upper[2, 0] = np.nan, -np.inf, np.inf, lower[2, 0]
    first = log_mixture_rectangle(lower, upper, *mixture, keep_plan=True)
    again = log_mixture_rectangle(lower, upper, *mixture, plan=first.plan)
    assert_allclose(again.log_value, first.log_value, rtol=1e-13)


def test_arguments_that_would_index_outside_memory_are_refused():
    lower, upper, weights, means, sds, correlations = arguments = problem(4, 3)
    plan = log_mixture_rectangle(*arguments, keep_plan=True).plan
    for bad in (plan[:2], plan + 1):
        with pytest.raises(ValueError, match="other rectangles"):
            log_mixture_rectangle(*arguments, plan=bad)
    with pytest.raises(ValueError, match="do not suit 2 weights"):
        log_mixture_rectangle(lower, upper, weights, means[:1], sds, correlations)
    with pytest.raises(ValueError, match="must have shape"):
        orthant_edges.quantiles(lower, upper, weights, means[:, :2], sds)
    with pytest.raises(ValueError, match="must have shapes"):
        TiltedProposal([0, 0], [1, 1], np.eye(3))
    with pytest.raises(ValueError, match="finite bound"):
        TiltedProposal([0, -np.inf], [1, np.inf], np.eye(2))
