import pickle
from inspect import signature

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import gmcop
from gmcop import DataError, FitWarning, Structure
from gmcop import GaussianMixtureCopulaModel as Model
from gmcop.families import GaussianCopula
from gmcop.fitting import candidates
from gmcop.model.choice import explain

WINTER = gmcop.datasets.leeds("winter")
PAIR = WINTER[["NO2", "PM10"]]


@pytest.fixture(scope="module")
def sel():
    return gmcop.select(WINTER)


def models(selection):
    return list(zip(selection.table["n_components"], selection.table["structure"], strict=True))


def test_the_default_finds_the_best_known_leeds_fit(sel):
    assert models(sel)[:3] == [(1, "full"), (2, "full"), (3, "full")]
    assert_allclose(sel.table["llf"][:2], [579.982, 667.14], atol=0.01)
    assert sel.best is sel.fits[1]
    assert sel.table["chosen"].to_list() == [row == 1 for row in sel.table.index]
    assert set(sel.table["structure"]) == {"full", "exchangeable", "shared"}
    assert (sel.table["n_components"] == 1).sum() == 1
    assert (sel.criterion, sel.notes) == ("bic", ())


def test_the_table_describes_the_fits(sel):
    table = sel.table
    assert_allclose(table["llf"], [fit.copula.logpdf(sel.sample.u).sum() for fit in sel.fits])
    assert_allclose(table["aic"], 2 * table["n_params"] - 2 * table["llf"])
    assert_allclose(table["bic"], np.log(532) * table["n_params"] - 2 * table["llf"])
    assert table["n_params"].to_list() == [len(fit.params) for fit in sel.fits]
    assert table["n_at_best"].between(1, table["n_starts"]).all()
    assert "cv_llf" not in table


def test_the_summary_gives_the_reason_and_the_view_of_aic(sel):
    assert "k=2 (full) has the lowest BIC" in sel.reason
    assert "AIC prefers k=3 (full)" in sel.reason
    lines = sel.summary().splitlines()
    assert [line.split()[:3] for line in lines if "*" in line] == [["1*", "2", "full"]]
    assert max(map(len, lines)) <= 100
    assert repr(sel) == sel.summary()


@pytest.mark.parametrize(("structure", "ties"), [("full", "random"), ("shared", "average")])
def test_a_candidate_is_its_models_own_fit(structure, ties):
    options = {"rng": 7, "n_starts": 6}
    found = gmcop.select(PAIR, [3, 2], structures=["exchangeable", structure], ties=ties, **options)
    alone = Model(PAIR, 3, structure=structure, ties=ties, rng=7).fit(**options)
    assert models(found)[-2:] == [(2, structure), (3, structure)]
    assert_array_equal(found.fits[-1].params, alone.params)
    assert found.fits[-1].search == alone.search


def test_named_sizes_give_one_row_each():
    assert models(gmcop.select(PAIR, 2)) == [(2, "full")]
    assert models(gmcop.select(PAIR, np.array([2, 1, 2]))) == [(1, "full"), (2, "full")]
    assert len(gmcop.select(PAIR, [1, 2], structures="auto").table) == 4
    assert gmcop.select(PAIR, 1).reason == "The model with k=1 is the only candidate."


def test_each_criterion_decides():
    pair = WINTER[["NO2", "NO"]]  # k=2 gains 9.2 with 6 more parameters
    assert gmcop.select(pair, [1, 2]).best.model.n_components == 1
    assert gmcop.select(pair, [1, 2], criterion="aic").best.model.n_components == 2
    by_folds = gmcop.select(PAIR, [1, 2], criterion="cv", n_starts=8)
    assert by_folds.table["cv_llf"].idxmax() == by_folds.table["chosen"].idxmax() == 1
    assert "held-out" in by_folds.reason


def test_the_search_stops_early_on_gaussian_data():
    found = gmcop.select(GaussianCopula(0.5, 3).rvs(300, rng=0), n_starts=6)
    assert found.best is found.fits[0]
    assert [k for k, _ in models(found)] == [1, 2, 3, 2, 2]


def test_the_search_goes_on_while_it_gains_and_admits_its_limit(monkeypatch):
    centres = 3.5 * np.array([[0, 1], [1, 4], [2, 2], [3, 0], [4, 3]])
    truth = gmcop.GaussianMixtureCopula(np.full(5, 0.2), centres, [np.eye(2)] * 5)
    data = truth.rvs(500, rng=0)
    found = gmcop.select(data, structures="shared", n_starts=16)
    assert (found.best.model.n_components, found.notes) == (5, ())
    monkeypatch.setattr(candidates, "_LARGE", 999)
    assert "more may fit better" in gmcop.select(data, structures="shared", n_starts=16).notes[0]


def test_too_few_rows_leave_out_default_candidates_and_refuse_named_ones():
    data = GaussianCopula(0.3, 5).rvs(28, rng=0)
    found = gmcop.select(data, n_starts=4)
    assert "28 rows are too few for them: full from k=2" in found.notes[0]
    assert (2, "full") not in models(found)
    assert (2, "shared") in models(gmcop.select(data, [1, 2], structures="auto", n_starts=4))
    for options in ({"n_components": [1, 2]}, {"n_components": [1, 4], "structures": "auto"}):
        with pytest.raises(DataError, match="too few rows"):
            gmcop.select(data, **options)
    with pytest.raises(DataError, match="too few rows"):
        gmcop.select(data[:9])


def test_a_wide_short_table_is_given_factors():
    found = gmcop.select(GaussianCopula(0.5, 12).rvs(50, rng=0), n_starts=3)
    assert (found.best.model.n_components, found.best.model.structure.label) == (1, "factors=1")
    assert "too few for them: full from k=1" in found.notes[0]


def test_graphs_bring_their_own_k_and_are_told_apart():
    first, second = [("NO2", "NO"), ("NO", "PM10")], [("NO2", "NO"), ("NO2", "PM10")]
    data = WINTER[["NO2", "NO", "PM10"]]
    assert models(gmcop.select(data, structures=Structure(graphs=[first, second]))) == [
        (2, "graphs")
    ]
    found = gmcop.select(data, 1, structures=[Structure(graph=second), Structure(graph=first)])
    assert "k=1 (graph, row 1) has the lowest" in found.reason


def test_only_the_chosen_fit_warns():
    data = GaussianCopula(0.5).rvs(14, rng=0)  # too few for a second sound component
    found = gmcop.select(data, [1, 2], criterion="aic")
    assert found.table["status"].to_list() == ["converged", "redundant"]
    assert found.notes == ("Passed over, as no sound fit improved on one component fewer: k=2.",)
    with pytest.warns(FitWarning, match="no fit with k=2 improves"):
        assert "No fit with k=2" in gmcop.select(data, 2).notes[0]


def test_a_redundant_fit_gives_way_even_when_it_scores_best():
    table = pd.DataFrame(
        {"n_components": [2, 3, 4], "structure": "full", "aic": [1.0, 5, 6], "bic": [1.0, 5, 6]}
    ).assign(status=["redundant", "converged", "converged"])
    assert explain(table, "bic").startswith("The model with k=3 has")
    assert explain(table, "bic").endswith("1.0 below that of k=4, which is a close call.")


def test_whole_weights_equal_repeated_rows_in_the_folds_too():
    data = GaussianCopula(0.5, 3).rvs(120, rng=1)
    data[::9, 1] = np.nan
    weights = np.random.default_rng(0).integers(1, 3, len(data))
    options = {"n_components": [1, 2], "folds": 3, "n_starts": 4}
    weighted = gmcop.select(data, weights=weights, **options)
    repeated = gmcop.select(data.repeat(weights, axis=0), **options)
    pd.testing.assert_frame_equal(weighted.table, repeated.table)


def test_workers_and_generators_give_repeatable_tables():
    options = {"n_components": [1, 2], "folds": 2, "n_starts": 4}
    one, two = (
        gmcop.select(PAIR, rng=np.random.default_rng(3), n_jobs=n_jobs, **options)
        for n_jobs in (1, 2)
    )
    pd.testing.assert_frame_equal(one.table, two.table, check_exact=True)


def test_pickling_keeps_the_choice(sel):
    copy = pickle.loads(pickle.dumps(sel))
    assert copy.best is copy.fits[1]
    assert copy.summary() == sel.summary()
    assert_allclose(copy.best.bse, sel.best.bse)


def test_tail_questions_go_to_one_risk_model():
    found, levels = gmcop.select(PAIR, 1, rng=4), PAIR.quantile(0.9)
    alone = gmcop.RiskModel(PAIR, rng=4)
    assert found.risk is found.risk
    assert gmcop.TailEstimator is gmcop.RiskModel
    for name, first, options in [
        ("chi", 0.9, {"alpha": 0.1}),
        ("eta", 0.9, {}),
        ("exceedance", levels, {"how": "any"}),
        ("return_period", levels, {"per_year": 9}),
    ]:
        delegated, direct = getattr(found, name), getattr(alone, name)
        assert signature(delegated) == signature(direct)
        assert delegated(first, **options).equals(direct(first, **options))


def test_the_plots_read_a_selection():
    found = gmcop.select(PAIR, [1, 2], folds=2, n_starts=4)
    ax = found.plot_model_choice(ax=Figure())
    bic = found.table["bic"]
    assert [each.get_label() for each in ax.collections[:3]] == ["AIC", "BIC", "−2 × held-out ℓ"]
    assert_allclose(ax.collections[1].get_offsets()[:, 0], bic - bic.min())
    for name in ("chi", "eta"):
        ax = getattr(found, f"plot_{name}")(r=[0.5, 0.9], intervals=False, data=False, ax=Figure())
        expected = getattr(found.best.copula, name)([0.5, 0.9])
        assert any(np.allclose(line.get_ydata(), expected) for line in ax.lines)


def test_progress_goes_to_stderr(capsys):
    gmcop.select(PAIR, 1, folds=2, progress=True)
    printed = capsys.readouterr()
    assert "Fitting" in printed.err
    assert "Cross-validating" in printed.err
    assert not printed.out


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"n_components": []}, ValueError, "n_components is empty"),
        ({"n_components": [0, 1]}, ValueError, "n_components must be between"),
        ({"n_components": range(1, 10**12)}, ValueError, "n_components must be between"),
        ({"n_components": "1-4"}, TypeError, "n_components must be a whole"),
        ({"n_components": 2.0}, TypeError, "n_components must be a whole"),
        ({"structures": []}, ValueError, "structures is empty"),
        ({"structures": ["full", "diagonal"]}, ValueError, "'diagonal'"),
        ({"structures": "factors=1"}, ValueError, "more than 2 columns can identify"),
        ({"criterion": "BIC"}, ValueError, "criterion must be one of"),
        ({"folds": 1}, ValueError, "folds must be at least 2"),
        ({"folds": 533}, ValueError, "folds must be at most the 532"),
        ({"contiguous": "yes"}, TypeError, "contiguous must be True or False"),
        ({"n_starts": 0}, ValueError, "n_starts"),
        ({"n_jobs": 0}, ValueError, "n_jobs"),
        ({"rng": -1}, ValueError, "rng must be"),
        ({"n_component": 2}, TypeError, "n_component"),
    ],
)
def test_bad_arguments_are_named(options, error, message):
    with pytest.raises(error, match=message):
        gmcop.select(PAIR, **options)


def test_a_long_table_drops_structures_that_cost_too_much_but_keeps_the_true_one():
    means, opposed = [[0, 0, 0], [2, -1, 1], [-1, 2, 2]], np.outer([1, -1, 1], [1, -1, 1])
    common = 0.6 + 0.4 * np.eye(3)
    shared = gmcop.GaussianMixtureCopula([0.5, 0.3, 0.2], means, [common] * 3)
    best = gmcop.select(shared.rvs(6000, rng=0)).best.model
    assert (best.n_components, best.structure.label) == (3, "shared")

    free = gmcop.GaussianMixtureCopula(
        [0.5, 0.3, 0.2], means, [common, opposed * common, np.eye(3)]
    )
    table = gmcop.select(free.rvs(6000, rng=0)).table
    assert table.loc[table["chosen"], ["n_components", "structure"]].to_numpy().tolist() == [
        [3, "full"]
    ]
    assert table.loc[table["structure"] != "full", "n_components"].max() == 2


def test_a_wide_table_gets_few_starts_unless_more_are_asked_for():
    data = gmcop.families.LogisticCopula(0.7, dim=45).rvs(3000, rng=0)
    fits = gmcop.select(data, [1, 2], structures="shared").fits
    assert fits[1].search.n_starts <= 8
    assert fits[1].bic < fits[0].bic
    assert Model(data, 2, structure="shared").fit(n_starts=9).search.n_starts == 9
