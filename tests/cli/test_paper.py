import pandas as pd
import pytest

from gmcop.cli import main
from gmcop.studies.paper import run

BLANK = b'<svg xmlns="http://www.w3.org/2000/svg" width="10" height="10"/>'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    files = ["-o", folder / "p.pdf", "--keep-source", folder, "--checkpoint", folder / "kept"]
    with pytest.MonkeyPatch.context() as patch:
        # The figures are built but not painted, which would take most of the time.
        patch.setattr("gmcop.reporting.document.svg_bytes", lambda figure: BLANK)
        assert main(["paper", "--small", "--engine", "builtin", *map(str, files)]) == 0
    return folder


def table(folder, name):
    return pd.read_csv(folder / "tables" / f"{name}.csv", index_col=0)


def test_every_figure_and_table_that_was_made_is_placed(folder):
    source = (folder / "report.qmd").read_text(encoding="utf-8")
    made = [*folder.glob("figures/*"), *folder.glob("tables/*")]
    assert len(list(folder.glob("figures/*"))) == 26
    assert [path.name for path in made if f"{path.parent.name}/{path.name}" not in source] == []
    assert "A small run" in source


def test_the_leeds_results_stand_beside_the_published_ones(folder):
    aic = table(folder, "leeds-aic")
    assert aic["ΔAIC, paper"].tolist() == [4.01, -34.40, -50.87, -61.22, 25.519, 40.773]
    best_known = [-6.5, -37.5, -52.2, -71.7, -132.3, -147.1]
    assert aic["ΔAIC, ours"].tolist() == pytest.approx(best_known, abs=0.6)
    implied = table(folder, "leeds-llf")["k = 2, paper"][:4]
    assert implied.tolist() == pytest.approx([234.8, 94.6, 153.8, 394.2], abs=0.06)
    triple = table(folder, "triple-precisions")
    assert triple["First, ours"].tolist() == pytest.approx(
        triple["First, paper"].tolist(), abs=0.05
    )


def test_no_marginal_beats_the_direct_fit(folder):
    marginals = table(folder, "marginals")
    assert (marginals["ℓ, marginal"] < marginals["ℓ, direct"]).all()


def test_the_checkpoint_spares_every_fit_and_suits_no_other_size(folder, monkeypatch):
    monkeypatch.setattr(run, "_run", lambda *arguments: pytest.fail("a fit was repeated"))
    results = run.reproduce(small=True, checkpoint=folder / "kept")
    assert len(results.studies) == 14
    with pytest.raises(ValueError, match="differs in: small"):
        run.reproduce(checkpoint=folder / "kept")
