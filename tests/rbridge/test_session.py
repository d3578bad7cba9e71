from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays

from gmcop.exceptions import GmcopWarning, RError
from gmcop.rbridge._session import Script, package_version
from tests.rbridge.support import in_r, require_r, run_python


@pytest.fixture(scope="module", autouse=True)
def _r():
    require_r()


@given(arrays(float, array_shapes(min_side=0, max_dims=3)))
def test_arrays_cross_unchanged(array):
    np.testing.assert_array_equal(in_r("function(x) x", array), array, strict=True)


def test_rows_and_columns_keep_their_meaning():
    assert in_r("function(x) x[1, ]", np.arange(6).reshape(2, 3)).tolist() == [0, 1, 2]
    assert in_r("function() matrix(1:6, 2)").tolist() == [[1, 3, 5], [2, 4, 6]]


def test_a_missing_integer_is_nan():
    np.testing.assert_array_equal(in_r("function() c(1L, NA)"), [1, np.nan])


@pytest.mark.parametrize("text", ['"); stop("ran', "stop('ran')", "`\\", "µg/m³ 二氧化氮"])
def test_text_stays_text(text):
    assert in_r("function(x) x", text) == [text]
    assert in_r("function(x) x", {text: text}) == {text: [text]}
    with pytest.raises(RError, match="is not installed"):
        package_version(text)


def test_errors_and_warnings_reach_python_and_not_the_console(capfd):
    with pytest.raises(RError, match="R failed in f: no good"):
        in_r("function() stop('no\\n  good')")
    with pytest.warns(GmcopWarning, match="R warned: careful"):
        assert in_r("function() { message('chat'); warning('careful'); 1 }") == 1
    assert capfd.readouterr() == ("", "")


def test_a_missing_package_is_named():
    with pytest.raises(RError, match=r'not installed; run install.packages\("absent"\) in R$'):
        Script("f <- function() 1", "absent").call("f")


def test_the_users_own_session_is_neither_read_nor_changed():
    from rpy2.rinterface import evalr

    expected = in_r("function() sum(stats::rnorm(3))", rng=5)
    evalr("RNGkind('Wichmann-Hill'); set.seed(1); before <- .Random.seed; sum <- function(x) 0")
    try:
        assert in_r("function() sum(stats::rnorm(3))", rng=5) == expected
        assert evalr("identical(before, .Random.seed)")[0]
    finally:
        evalr("rm(before, sum); RNGkind('default')")


def test_generators_and_large_seeds_repeat():
    def draw(rng):
        return in_r("function() stats::runif(1)", rng=rng)[0]

    assert draw(2**40) == draw(np.random.default_rng(2**40)) != draw(2**40 + 1)
    assert draw(None) != draw(None)


def test_threads_get_their_own_draws():
    def draw(seed):
        return in_r("function(n) { gc(full = FALSE); stats::rnorm(n) }", 2000, rng=seed)

    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(draw, range(40)))
    np.testing.assert_array_equal(together, [draw(seed) for seed in range(40)])


def test_threads_may_race_to_start_r(tmp_path):
    (tmp_path / ".RData").write_text("A workspace that R must not try to load.")
    done = run_python(
        """
from concurrent.futures import ThreadPoolExecutor
from gmcop.rbridge._session import Script
script = Script("f <- function(x) 2 * x")
with ThreadPoolExecutor(4) as pool:
    print(sum(pool.map(lambda x: script.call("f", x)[0], range(8))), script.call("f", 1)[0])
""",
        cwd=tmp_path,
        TMPDIR=tmp_path,
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "56.0 2.0\n", "")
    assert [path.name for path in tmp_path.iterdir()] == [".RData"]
