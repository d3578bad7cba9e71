from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.path import Path
from numpy.testing import assert_allclose
from scipy import stats

from gmcop import plots, tails
from gmcop.distributions import GaussianMixtureCopula
from gmcop.families import FrankCopula, GaussianCopula, LogisticCopula, WeightedCopula, paper_case
from tests.plots.examples import draw, lines, mixture, table

COPULA, DATA = mixture(5), table(5)
# Partial correlations of 0.5 between a and b, −0.2 between b and c, and 0 between a and c.
PRECISION = np.array([[1, -0.5, 0], [-0.5, 1, 0.2], [0, 0.2, 1]])
CHAIN = GaussianMixtureCopula(
    [0.6, 0.4], np.zeros((2, 3)), [np.linalg.inv(PRECISION), np.eye(3)], names=list("abc")
)


def names_at(ax):
    return (
        {tick.get_position()[axis]: tick.get_text() for tick in ticks}
        for axis, ticks in enumerate((ax.get_xticklabels(), ax.get_yticklabels()))
    )


def read_cells(ax):
    """Read a heat map as a person would: each number with the names of its row and column."""
    across, down = names_at(ax)
    return {
        (down[y], across[x]): float(text.get_text().replace("−", "-").replace("–", "nan"))
        for text in ax.texts
        for x, y in [text.get_position()]
    }


def test_the_chi_matrix_has_the_model_below_and_the_data_above():
    ax = draw(plots.plot_chi_matrix, COPULA, data=DATA, r=0.9)
    cells, model, data = read_cells(ax), *(tails.chi_matrix(s, 0.9) for s in (COPULA, DATA))
    assert len(cells) == 20
    for a, b in combinations(COPULA.names, 2):
        assert (cells[b, a], cells[a, b]) == pytest.approx((model[a][b], data[a][b]), abs=0.0051)
    mesh = ax.collections[0]
    assert mesh.get_array()[4, 0] == model["O3"]["PM10"]
    assert tuple(mesh.get_coordinates()[4:, :2].mean(axis=(0, 1))) == (0, 0)


def test_a_pair_that_is_never_extreme_together_is_undefined_not_zero():
    x = np.arange(100.0)
    ax = draw(plots.plot_chi_matrix, np.column_stack([x, np.sin(x) * 3 - x]))
    assert np.isnan(read_cells(ax)["x2", "x1"])


@pytest.mark.parametrize("partial", [False, True])
def test_precisions_share_one_scale_on_which_positive_dependence_is_orange(partial):
    first, second = draw(plots.plot_precisions, CHAIN, partial=partial)
    sds = np.sqrt(np.diag(np.linalg.inv(PRECISION)))
    expected = -PRECISION if partial else PRECISION * np.outer(sds, sds)
    assert read_cells(first) == pytest.approx(
        {("b", "a"): expected[1, 0], ("c", "a"): 0, ("c", "b"): expected[2, 1]}, abs=0.005
    )
    mesh = first.collections[0]
    assert mesh.get_clim() == second.collections[0].get_clim()
    red, _, blue, _ = mesh.to_rgba(mesh.get_array()[1, 0])
    assert red > blue


def test_columns_too_wide_for_their_names_take_the_numbers_of_the_rows():
    across, down = names_at(draw(plots.plot_precisions, mixture(15, 1))[0])
    assert list(across.values()) == [f"({number})" for number in range(1, 15)]
    assert (down[14], down[12]) == ("<b> (1)", "a|b (3)")


def test_edges_show_sign_and_strength_between_nodes_that_stay_put():
    first, second = draw(plots.plot_graphs, CHAIN)
    nodes = {text.get_text(): tuple(text.xy) for text in first.texts}
    assert nodes == {text.get_text(): tuple(text.xy) for text in second.texts}
    edges = first.collections[0]
    assert_allclose(edges.get_segments(), [[nodes["b"], nodes["c"]], [nodes["a"], nodes["b"]]])
    assert [to_hex(color) for color in edges.get_colors()] == ["#0072b2", "#d55e00"]
    assert [dashes is None for _, dashes in edges.get_linestyle()] == [False, True]
    assert edges.get_linewidth()[1] > 2 * edges.get_linewidth()[0]
    assert second.collections[0].get_segments() == []


def test_weak_edges_can_be_dropped_and_doubtful_ones_greyed():
    strong = draw(plots.plot_graphs, CHAIN, min_strength=0.3)[0]
    assert len(strong.collections[0].get_segments()) == 1
    mask = np.zeros((3, 3), bool)
    mask[2, 1] = True
    for significant in ([("c", "b")], [[("b", "c")], []], mask):
        edges = draw(plots.plot_graphs, CHAIN, significant=significant)[0].collections[0]
        assert [to_hex(color) for color in edges.get_colors()] == ["#cccccc", "#0072b2"]


@pytest.mark.parametrize(
    "copula",
    [
        paper_case("I", exchangeable=True),
        GaussianCopula(-0.6),
        WeightedCopula(LogisticCopula(0.3), FrankCopula(2), 1.5),
    ],
    ids=["mixture", "gaussian", "weighted"],
)
@pytest.mark.parametrize("mass", [0.5, 0.95])
def test_a_contour_holds_the_share_of_draws_that_it_claims(copula, mass):
    outlines = draw(plots.plot_pairs, copula, contours=[mass]).collections[0].get_segments()
    scores = stats.norm.ppf(copula.rvs(20_000, rng=0))
    inside = sum(Path(outline).contains_points(scores) for outline in outlines) % 2
    assert inside.mean() == pytest.approx(mass, abs=0.012)


def test_each_panel_holds_the_normal_scores_of_its_own_pair():
    ax = draw(plots.plot_pairs, DATA)
    points, (across, down) = lines(ax)["Data"].get_xydata(), names_at(ax)
    scores = stats.norm.ppf(DATA.rank() / (len(DATA) + 1))
    for (i, a), (j, b) in combinations(enumerate(DATA), 2):
        centre = [next(at for at in side if side[at] == n) for side, n in ((across, a), (down, b))]
        panel = points[(np.round(points) == centre).all(axis=1)] - centre
        assert_allclose(panel / panel.std(), scores[:, [i, j]] / scores[:, [i, j]].std(), atol=1e-9)


def test_a_large_sample_is_shaded_without_losing_a_row():
    ax = draw(plots.plot_pairs, data=COPULA.rvs(20_000, rng=0)[:, :3])
    assert ax.images[0].get_array().sum() == 3 * 20_000


@pytest.mark.parametrize(
    ("plot", "source", "options", "error", "message"),
    [
        (plots.plot_graphs, GaussianCopula(0.5), {}, TypeError, "GaussianMixtureCopula"),
        (plots.plot_graphs, CHAIN, {"titles": ["one"]}, ValueError, "list of 2"),
        (plots.plot_graphs, CHAIN, {"significant": [("a", "z")]}, ValueError, "no column 'z'"),
        (plots.plot_graphs, CHAIN, {"min_strength": 1}, ValueError, "min_strength"),
        (plots.plot_pairs, CHAIN, {"contours": [50]}, ValueError, "contours must lie"),
        (plots.plot_chi_matrix, None, {}, ValueError, "nothing to draw"),
    ],
)
def test_bad_arguments_are_named(plot, source, options, error, message):
    with pytest.raises(error, match=message):
        draw(plot, source, **options)
