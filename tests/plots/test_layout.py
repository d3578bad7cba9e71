import matplotlib as mpl
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from gmcop import plots
from gmcop.plots._names import fit_names, fit_parameters
from tests.plots.examples import AWKWARD, LONG, PLOTS, STATIONS, draw, mixture

GRIDS = ["pairs", "matrix", "precisions", "graphs"]
NAMED = [*GRIDS, "lambda", "conditional", "return", "estimates"]


def drawn_texts(figure, monkeypatch):
    """Return the text, size and box of every label as it is last painted."""
    painted, paint = {}, Text.draw

    def record(text, renderer):
        paint(text, renderer)
        if text.get_visible() and text.get_text():
            box = Text.get_window_extent(text, renderer)
            painted[id(text)] = text.get_text(), text.get_fontsize(), box

    monkeypatch.setattr(Text, "draw", record)
    FigureCanvasAgg(figure).draw()
    return list(painted.values())


def global_state():
    random = np.random.get_state()  # noqa: NPY002
    return dict(dict.items(mpl.rcParams)), pyplot.get_fignums(), random[1].tobytes(), random[2]


def assert_legible(figure, monkeypatch):
    texts = drawn_texts(figure, monkeypatch)
    assert len(texts) >= 4
    page = figure.bbox.padded(1)
    assert [t for t, _, box in texts if page.count_contains(box.corners()) < 4] == []
    assert [t for t, size, _ in texts if size < 5] == []
    boxes = [box.padded(-0.5) for *_, box in texts]
    corners = np.array([box.extents for box in boxes])
    overlap = (corners[:, None, :2] < corners[:, 2:]).all(axis=2)
    pairs = np.argwhere(np.triu(overlap & overlap.T, 1))
    assert [(texts[i][0], texts[j][0]) for i, j in pairs] == []


@pytest.mark.parametrize(
    ("name", "d"),
    [(name, 5) for name in [*GRIDS, "chi", "eta", "rays", "choice"]]
    + [(name, d) for name in NAMED for d in (2, 15)],
)
def test_a_plot_fits_a_page_with_its_labels_apart_and_changes_no_setting(name, d, monkeypatch):
    before, figure = global_state(), Figure()
    PLOTS[name](d, figure)
    assert (figure.get_size_inches() <= (6.7, 8)).all()
    assert_legible(figure, monkeypatch)
    assert global_state() == before


def test_plots_share_a_figure_of_the_users(monkeypatch):
    figure = Figure(figsize=(6.7, 6), layout="constrained")
    for name, ax in zip(
        ["chi", "rays", "matrix", "pairs"], figure.subplots(2, 2).flat, strict=True
    ):
        assert PLOTS[name](5, ax) is ax
        plots.set_title(ax, f"{LONG[0]} against $x$ and {LONG[1]}")
    assert tuple(figure.get_size_inches()) == (6.7, 6)
    assert_legible(figure, monkeypatch)


def test_names_that_would_crowd_out_a_graph_move_to_a_key(monkeypatch):
    panels = draw(plots.plot_graphs, mixture(15, 4), min_strength=0.3)
    assert [text.get_text() for text in panels[3].texts] == [str(n) for n in range(1, 16)]
    assert "(3) a|b" in panels[0].figure.legends[0].get_title().get_text()
    assert_legible(panels[0].figure, monkeypatch)


def test_awkward_names_are_drawn_as_they_are_written(monkeypatch):
    panels = draw(plots.plot_graphs, mixture(15, 1))
    assert set(AWKWARD) | {"_hidden"} <= {t for t, *_ in drawn_texts(panels[0].figure, monkeypatch)}
    assert not any(text.get_parse_math() for text in panels[0].texts)
    ax = draw(plots.plot_chi, {"_a": mixture(2), "$b$": mixture(2)}, r=[0.5, 0.9])
    assert {"_a", "$b$"} <= {text for text, *_ in drawn_texts(ax.figure, monkeypatch)}


def test_without_axes_pyplot_makes_one_figure():
    before = pyplot.get_fignums()
    figure = PLOTS["choice"](2, None).figure
    opened = pyplot.get_fignums()
    pyplot.close(figure)
    assert opened == [*before, figure.number]


def test_long_names_keep_the_words_that_tell_them_apart():
    for names in (LONG, [name.replace(" ", "_") for name in LONG]):
        for label, place in zip(fit_names(names, 24), STATIONS, strict=True):
            assert label.replace("_", " ").endswith(place)
    (label,) = fit_parameters([f"corr_1[{LONG[0]},{LONG[3]}]"], 40)
    assert label.startswith("corr_1[")
    assert "Armley," in label
    assert label.endswith("Tadcaster]")


@given(
    st.lists(st.text("ab _[.,Z濃", min_size=1, max_size=60), min_size=1, max_size=6, unique=True),
    st.integers(10, 30),
    st.integers(1, 2),
)
def test_labels_are_distinct_and_within_their_room(names, width, lines):
    labels = fit_names(names, width, lines)
    assert len(set(labels)) == len(names)
    assert max(label.count("\n") for label in labels) < lines
    assert max(len(line) for label in labels for line in label.split("\n")) <= width


@pytest.mark.parametrize(
    ("ax", "error", "message"),
    [
        (lambda: "left", TypeError, "matplotlib axes"),
        (lambda: Figure().subplots(), ValueError, "needs 2"),
        (lambda: Figure().subplots().figure, ValueError, "already has axes"),
    ],
)
def test_bad_axes_are_named(ax, error, message):
    with pytest.raises(error, match=message):
        plots.plot_graphs(mixture(5), ax=ax())


def test_six_colours_and_then_they_repeat():
    colors = [plots.color_for(k) for k in np.arange(1, 8)]
    assert len(set(colors)) == 6
    assert colors[6] == colors[0]


def test_names_that_differ_only_in_the_middle_keep_that_part():
    sides = ("upstream", "downstream")
    names = [f"A very long name of a river gauge, {side} of the weir" for side in sides]
    assert fit_names([*names, "x"], 26) == [*(f"… {side} of the weir" for side in sides), "x"]
