import numpy as np
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st

import gmcop
from benchmarks import gmcm_peer
from gmcop.exceptions import DataError, RError
from gmcop.rbridge import read_rds, to_rds
from tests.rbridge.support import in_r, require_r

NAMES = ("µg/m³ 氮", '"); stop("ran', "NA")
COPULA = gmcop.GaussianMixtureCopula(
    [0.25, 0.75],
    [[0, 1, 2], [3, 4, 5]],
    [[[2, 0.5, 0.1], [0.5, 1, 0.3], [0.1, 0.3, 3]], np.eye(3)],
    names=NAMES,
)
PLAIN = {"pie": np.array([0.5, 0.5]), "mu": [np.zeros(2), np.ones(2)], "sigma": [np.eye(2)] * 2}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "it's a fit.rds"


def assert_same(found, expected):
    assert found.names == expected.names
    for part in ("weights", "means", "covariances"):
        np.testing.assert_allclose(getattr(found, part), getattr(expected, part), rtol=1e-14)


@given(
    st.lists(
        st.text(st.characters(codec="utf-8", min_codepoint=1)), min_size=2, max_size=4, unique=True
    ),
    st.integers(1, 3),
)
def test_a_copula_and_its_names_come_back(tmp_path_factory, names, k):
    rng, d = np.random.default_rng(k), len(names)
    roots = rng.normal(size=(k, d, d + 2))
    copula = gmcop.GaussianMixtureCopula(
        rng.dirichlet(np.ones(k)), rng.normal(size=(k, d)), roots @ roots.mT, names=names
    )
    path = tmp_path_factory.mktemp("rds") / "theta.rds"
    to_rds(copula, path)
    assert_same(read_rds(path), copula)


def test_r_reads_the_layout_and_the_names(path):
    require_r()
    to_rds(COPULA, path)
    found = in_r(
        """function(path) {
          theta <- readRDS(path)
          list(parts = names(theta), class = class(theta), size = c(theta$m, theta$d),
               pie = theta$pie, mean = theta$mu$comp2, sigma = theta$sigma$comp1,
               names = c(names(theta$mu[[1]]), unlist(dimnames(theta$sigma[[2]]))),
               missing = anyNA(names(theta$mu[[1]])))
        }""",
        str(path),
    )
    assert (found["parts"], found["class"]) == (["m", "d", "pie", "mu", "sigma"], ["theta"])
    assert found["names"] == list(NAMES) * 3
    assert not found["missing"]
    assert [*found["size"], *found["pie"], *found["mean"]] == [2, 3, 0.25, 0.75, 3, 4, 5]
    np.testing.assert_array_equal(found["sigma"], COPULA.covariances[0])


def test_a_fit_takes_its_statistics_along(path):
    require_r()
    fit = gmcop.GaussianMixtureCopulaModel(gmcop.datasets.leeds("winter"), n_components=1).fit()
    to_rds(fit, path)
    found = in_r("function(p) c(x <- attr(readRDS(p), 'fit'), list(at = names(x$bse)))", str(path))
    totals = [found[name][0] for name in ("loglik", "aic", "bic", "nobs")]
    assert totals == [fit.llf, fit.aic, fit.bic, 532]
    assert found["at"] == list(fit.params.index)
    np.testing.assert_array_equal([found["params"], found["bse"]], [fit.params, fit.bse])


@pytest.mark.parametrize(
    "save",
    [
        "saveRDS(theta, path)",
        "saveRDS(unclass(theta), path, version = 2, compress = FALSE)",
        "saveRDS(list(note = 'x', theta = theta), path, compress = 'xz')",
        "save(theta, path, file = path)",
        "theta$mu <- lapply(theta$mu, unname); saveRDS(theta, path)",
        "theta$mu[[1]] <- 0:2; saveRDS(theta, path)",
    ],
)
def test_files_that_r_wrote_are_read(path, save):
    require_r()
    to_rds(COPULA, path)
    in_r(f"function(path) {{ theta <- readRDS(path); {save}; 0 }}", str(path))
    assert_same(read_rds(path), COPULA)


def test_columns_in_two_orders_are_refused(path):
    require_r()
    to_rds(COPULA, path)
    in_r(
        "function(p) { x <- readRDS(p); x$mu[[2]] <- rev(x$mu[[2]]); saveRDS(x, p); 0 }", str(path)
    )
    with pytest.raises(DataError, match="same names in the same order"):
        read_rds(path)


@pytest.mark.parametrize("k", [1, 2])
def test_gmcm_accepts_the_export(path, k):
    require_r("GMCM")
    to_rds(gmcop.GaussianMixtureCopulaModel(COPULA.rvs(300, rng=0), k).fit().copula, path)
    assert in_r("function(path) GMCM::is.theta(readRDS(path))", str(path)) == 1


def test_a_theta_of_gmcms_own_keeps_its_likelihood(path):
    require_r("GMCM")
    u = np.random.default_rng(0).uniform(0.1, 0.9, (20, 2))
    expected = in_r(
        """function(path, u) {
          theta <- GMCM::meta2full(c(0.7, 1.5, 1.2, 0.6), d = 2)
          saveRDS(theta, path)
          as.vector(GMCM:::dgmcm.loglik(theta, u, marginal.loglik = TRUE))
        }""",
        str(path),
        u,
    )
    assert read_rds(path).logpdf(u) == pytest.approx(expected, abs=1e-3)


def test_the_benchmarks_peer_returns_gmcms_fit():
    require_r("GMCM")
    data = gmcop.datasets.leeds("winter")[["NO2", "NO"]].head(100)
    seconds, copula = gmcm_peer.fit_gmcm(data)
    assert seconds > 0
    assert (copula.names, copula.n_components) == (("NO2", "NO"), 2)
    assert copula.logpdf(gmcop.pseudo_obs(data)).sum() > 10


def test_the_benchmarks_peer_may_be_absent(monkeypatch):
    def absent(name):
        raise RError(name)

    monkeypatch.setattr(gmcm_peer, "package_version", absent)
    assert gmcm_peer.fit_gmcm(gmcop.datasets.leeds("winter")) is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (np.eye(2), "holds no sets of parameters"),
        ({"a": PLAIN, "b": PLAIN}, "holds 2 sets of parameters"),
        (PLAIN | {"m": 3}, r"theta\$m does not match"),
        (PLAIN | {"pie": "half"}, r"theta\$pie must hold numbers"),
        (PLAIN | {"pie": np.array([0.5, 0.6])}, "must sum to one"),
        (PLAIN | {"mu": np.eye(2)}, r"theta\$mu must be a list"),
        (PLAIN | {"mu": [np.zeros(2), np.ones(3)]}, "differ in size"),
        (PLAIN | {"mu": [np.zeros(2), np.full(2, np.nan)]}, "must be finite"),
        (PLAIN | {"sigma": [np.eye(2), np.ones((2, 2))]}, "not positive definite"),
    ],
)
def test_other_content_is_refused(path, content, message):
    rdata.write_rds(path, content)
    with pytest.raises(DataError, match=message):
        read_rds(path)


def test_damaged_and_foreign_files_are_refused(path):
    to_rds(COPULA, path)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(DataError, match="damaged"):
        read_rds(path)
    path.write_text("a,b\n1,2\n")
    with pytest.raises(DataError, match="not an R file"):
        read_rds(path)


def test_a_failed_export_leaves_the_old_file(path):
    path.write_text("old")
    with pytest.raises(TypeError, match="must be a fit or a GaussianMixtureCopula"):
        to_rds(gmcop.families.LogisticCopula(0.5), path)
    with pytest.raises(ValueError, match="null character"):
        to_rds(gmcop.GaussianMixtureCopula([1], [[0, 0]], [np.eye(2)], names=["a\0", "b"]), path)
    assert path.read_text() == "old"
