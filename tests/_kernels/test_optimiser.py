import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special
from threadpoolctl import threadpool_limits

from gmcop._kernels.coordinates import Coordinates
from gmcop._kernels.likelihood import Likelihood
from gmcop._kernels.optimiser import Outcome, maximise

LOWER = np.array(np.tril_indices(3, -1))
FORMS = {"cholesky": LOWER, "graph": LOWER[:, :2], "factors": np.array([[0, 1, 2], [0, 0, 0]])}


def likelihood_of(n):
    rng = np.random.default_rng(0)
    y = rng.normal(size=(n, 3)) + rng.normal(size=(n, 1)) + 2.5 * (rng.random((n, 1)) < 0.3)
    return Likelihood((y.argsort(axis=0).argsort(axis=0) + 1) / (n + 1))


def test_the_bivariate_gaussian_maximum_is_the_root_of_its_cubic():
    z = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 300)
    squares, product = (z**2).sum(axis=1).mean(), z.prod(axis=1).mean()
    roots = np.roots([1, -product, squares - 1, -product])
    coordinates = Coordinates(1, 2, False, "cholesky", [np.array([[1], [0]])])
    ends, _, outcomes, _ = maximise(
        Likelihood(special.ndtr(z)), coordinates, np.zeros((1, coordinates.size)), 100, 1e-10
    )
    assert outcomes[0] == Outcome.CONVERGED
    rho = coordinates.mixture(ends[0])[3][0, 0, 1]
    assert rho == pytest.approx(roots[np.abs(roots.imag).argmin()].real, abs=1e-7)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("exchangeable", "matrices"), [(False, 2), (True, 2), (False, 1)])
def test_scipy_cannot_improve_on_the_end(form, exchangeable, matrices):
    likelihood = likelihood_of(400)
    coordinates = Coordinates(2, 3, exchangeable, form, [FORMS[form]] * matrices)
    starts = np.random.default_rng(2).uniform(0, 0.5, (1, coordinates.size))
    (end,), (value,), (outcome,), _ = maximise(likelihood, coordinates, starts, 2000, 1e-9)

    def objective(x):
        return -likelihood.value_and_gradient(*coordinates.mixture(x))[0]

    assert outcome == Outcome.CONVERGED
    assert value == pytest.approx(-objective(end), abs=1e-9)
    assert np.abs(optimize.approx_fprime(end, objective, 1e-7)).max() < 0.01


def test_a_failed_start_leaves_the_others_alone():
    coordinates = Coordinates(1, 3, False, "graph", [LOWER])
    starts = np.zeros((3, coordinates.size))
    starts[0, -3:], starts[1, 0] = 0.9, np.nan
    _, values, outcomes, _ = maximise(likelihood_of(100), coordinates, starts, 100, 1e-8)
    assert list(outcomes) == [Outcome.FAILED, Outcome.FAILED, Outcome.CONVERGED]
    assert values[0] == values[1] == -np.inf


@pytest.mark.parametrize("n", [300, 70_000], ids=["threads share starts", "threads share rows"])
def test_threads_change_no_bit(n):
    likelihood, coordinates = likelihood_of(n), Coordinates(2, 3, False, "cholesky", [LOWER] * 2)
    starts = np.random.default_rng(3).normal(0, 0.5, (3, coordinates.size))
    ends = []
    for threads in (1, 2):
        with threadpool_limits(threads, "openmp"):
            ends.append(maximise(likelihood, coordinates, starts, 4, 1e-8)[0])
    np.testing.assert_array_equal(*ends)


ENDLESS = """
import numpy as np
from test_optimiser import LOWER, Coordinates, likelihood_of, maximise
likelihood, coordinates = likelihood_of(20_000), Coordinates(3, 3, False, "cholesky", [LOWER] * 3)
starts = np.random.default_rng(0).normal(size=(100_000, coordinates.size))
try:
    print("climbing", flush=True)
    maximise(likelihood, coordinates, starts, 1000, 1e-9)
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_hours_of_work():
    handler = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    command = [sys.executable, "-c", handler + ENDLESS]
    with subprocess.Popen(command, cwd=Path(__file__).parent, stdout=subprocess.PIPE) as child:
        try:
            assert child.stdout.readline().strip() == b"climbing"
            with pytest.raises(subprocess.TimeoutExpired):
                child.wait(0.5)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0].strip() == b"stopped"
        finally:
            child.kill()


@pytest.mark.parametrize("form", FORMS)
def test_curvature_leads_to_the_same_maximum_in_fewer_steps(form):
    likelihood, coordinates = likelihood_of(5000), Coordinates(2, 3, False, form, [FORMS[form]] * 2)
    start = np.full((1, coordinates.size), 0.2)
    start[0, 5:8] = 1.5
    near = maximise(likelihood, coordinates, start, 10, 1e-8)[0]
    _, plain, _, slow = maximise(likelihood, coordinates, near, 500, 1e-8)
    _, curved, _, quick = maximise(likelihood, coordinates, near, 500, 1e-8, likelihood_of(1000))
    assert curved == pytest.approx(plain, abs=1e-4)
    assert quick < slow
