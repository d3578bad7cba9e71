import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gmcop
from gmcop import GaussianMixtureCopulaModel as Model
from gmcop import Structure, select_graphs
from gmcop.fitting.graph_search import Quadratic
from gmcop.inference.graph_notes import tail_note

NAMES = list("abcde")
BODY = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "e")]
TAIL = [("a", "c"), ("a", "e"), ("b", "c"), ("b", "e")]  # a cycle, so not decomposable
LEEDS = gmcop.datasets.leeds("winter")


def covariance(edges, strength):
    precision = pd.DataFrame(np.eye(5), NAMES, NAMES)
    for a, b in edges:
        precision.loc[a, b] = precision.loc[b, a] = -strength
    return np.linalg.inv(precision)


@pytest.fixture(scope="module")
def table():
    covariances = [covariance(BODY, 0.35), 1.5 * covariance(TAIL, 0.3)]
    truth = gmcop.GaussianMixtureCopula([0.7, 0.3], [[0] * 5, [2] * 5], covariances)
    return pd.DataFrame(np.asarray(truth.rvs(2500, rng=0)), columns=NAMES)


@pytest.fixture(scope="module")
def graphs(table):
    return select_graphs(table, [1, 2])


def test_different_body_and_tail_graphs_are_recovered(graphs):
    assert graphs.edges == {1: BODY, 2: TAIL}
    assert graphs.best.model.structure == Structure(graphs=[BODY, TAIL])
    assert (graphs.best.copula.precisions != 0).sum(axis=(1, 2)).tolist() == [13, 13]
    assert graphs.best.df_model == 1 + 10 + 8


def test_the_tail_and_the_scope_are_stated(graphs):
    assert graphs.tail_component == 2
    text = " ".join(str(pickle.loads(pickle.dumps(graphs))).split())
    assert "Component 2 (weight 0.29) governs the upper tail" in text
    assert "within its latent component, not for the mixture" in text


def test_equal_rivals_leave_the_tail_to_no_component():
    mirrored = gmcop.GaussianMixtureCopula([0.5, 0.5], [[0, 1], [1, 0]], [np.eye(2)] * 2)
    assert tail_note(mirrored).startswith("No single component governs")


def test_the_result_is_the_fit_of_its_structure(graphs, table, tmp_path):
    direct = Model(table, 2, structure=graphs.best.model.structure).fit()
    pd.testing.assert_series_equal(graphs.best.params, direct.params, atol=2e-3)
    graphs.best.to_json(tmp_path / "fit.json")
    assert gmcop.read_json(tmp_path / "fit.json").llf == graphs.best.llf


@pytest.mark.parametrize("k", [2, 3])
def test_the_path_leads_from_the_start_to_the_result(k):
    found = select_graphs(Model(LEEDS, k).fit())
    edges = {(j, *pair) for j in found.edges for pair in itertools.combinations(LEEDS, 2)}
    for step in found.path.itertuples():
        assert set(step.removed) <= edges
        edges = (edges - set(step.removed)) | set(step.added)
        assert len(edges) == step.n_edges
    assert edges == {(j, *pair) for j, pairs in found.edges.items() for pair in pairs}
    assert (np.diff(found.path["bic"]) < 0).all()
    assert found.path["bic"].iloc[[0, -1]].tolist() == pytest.approx(
        [found.start.bic, found.best.bic], abs=1e-3
    )


def test_one_component_agrees_with_trying_every_graph():
    data = LEEDS.iloc[:150, 1:]
    pairs = list(itertools.combinations(data, 2))
    every = (list(itertools.compress(pairs, on)) for on in itertools.product([0, 1], repeat=6))
    best = min(every, key=lambda graph: Model(data, 1, structure=Structure(graph=graph)).fit().bic)
    assert 0 < len(best) < 6
    assert select_graphs(data, 1).edges == {1: best}


def test_no_single_change_lowers_bic():
    found = select_graphs(LEEDS, 2)
    for j, pair in itertools.product(found.edges, itertools.combinations(LEEDS, 2)):
        changed = found.edges | {j: set(found.edges[j]) ^ {pair}}
        model = Model(LEEDS, 2, structure=Structure(graphs=changed.values()))
        assert model.fit(found.best.copula).bic > found.best.bic


def test_edges_are_added_to_a_start_that_lacks_them(table):
    start = Model(table, 2, structure=Structure(graphs=[BODY[:2], TAIL[:2]])).fit()
    assert sorted(select_graphs(start).edges.values()) == sorted([BODY, TAIL])


@pytest.mark.parametrize(
    ("structure", "label"),
    [("exchangeable", "exchangeable+graphs"), ("shared", "shared+graph"), ("factors=1", "graphs")],
)
def test_other_constraints_and_the_kind_of_errors_are_kept(structure, label):
    found = select_graphs(Model(LEEDS, 2, structure=structure).fit(cov_type="hac"))
    assert (found.best.model.structure.label, found.best.cov_type) == (label, "hac")
    assert (found.edges[1] == found.edges[2]) == (structure == "shared")


def test_whole_weights_equal_repeated_rows_with_missing_values(table):
    data = table.iloc[:600].mask(np.arange(3000).reshape(600, 5) % 11 == 0)
    weights = 1 + np.arange(600) % 2
    weighted = select_graphs(data, 2, weights=weights)
    repeated = select_graphs(data.loc[data.index.repeat(weights)], 2)
    assert weighted.edges == repeated.edges
    assert weighted.best.bic == pytest.approx(repeated.best.bic)


def test_independent_columns_have_no_edges_even_if_one_is_named_best():
    data = pd.DataFrame(np.random.default_rng(1).random((300, 2)), columns=["best", "model"])
    found = select_graphs(data, 1)
    assert found.edges == {1: []}
    assert found.best.llf == pytest.approx(0, abs=1e-9)


def test_options_for_a_table_are_refused_with_a_fit(graphs):
    with pytest.raises(TypeError, match="n_components does not apply to a fit"):
        select_graphs(graphs.start, 3)
    with pytest.raises(TypeError, match="ties does not apply"):
        select_graphs(graphs, ties="random")


def test_a_repeated_component_has_no_graph(graphs):
    summary = gmcop.fitting.search.SearchSummary("redundant", 32, 0)
    fit = gmcop.GaussianMixtureCopulaResults(
        graphs.start.model, graphs.start._fit.maxima, summary, "ranks"
    )
    with pytest.raises(gmcop.FitError, match="use fewer components"):
        select_graphs(fit)


@given(st.integers(0, 10**6))
def test_sweeps_agree_with_solving_afresh(seed):
    rng = np.random.default_rng(seed)
    root, b, edges = rng.normal(size=(12, 8)), 4 * rng.normal(size=8), rng.random(6) < 0.5
    information = root.T @ root

    def bic(on):
        free = np.append([True, True], on)
        return on.sum() - b[free] @ np.linalg.solve(information[np.ix_(free, free)], b[free])

    toggles = np.eye(6, dtype=bool)
    for edge in Quadratic(information, b, edges).stepwise(1.0):
        assert edge == np.argmin([bic(edges ^ toggle) for toggle in toggles])
        edges = edges ^ toggles[edge]
    assert min(bic(edges ^ toggle) for toggle in toggles) >= bic(edges)
