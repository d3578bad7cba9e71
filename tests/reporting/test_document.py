import errno
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from matplotlib.figure import Figure

from gmcop.exceptions import GmcopWarning, RenderError
from gmcop.reporting import Document, check_target, engines, markdown, target
from gmcop.reporting.figures import svg_bytes
from gmcop.reporting.fonts import warn_of_missing_glyphs

needs_quarto = pytest.mark.skipif(not engines.find_quarto(), reason="Quarto is not installed")
both_engines = pytest.mark.parametrize(
    "engine", ["builtin", pytest.param("quarto", marks=needs_quarto)]
)
runs_scripts = pytest.mark.skipif(os.name == "nt", reason="the stand-in for Quarto is a script")
VERSION_ONLY = "import sys\nif sys.argv[1] == '--version': print('1.9.0'); sys.exit()\n"
PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'


@pytest.fixture
def render(tmp_path):
    def render(
        text="{{ table('t') }}", output="out.html", name="t", engine="builtin", fields="", **options
    ):
        source = f"---\ntitle: T\n{fields}---\n\n{text}\n"
        (tmp_path / "own.qmd").write_text(source, encoding="utf-8")
        document = Document("unused.qmd")
        document.add_table(name, pd.DataFrame({"a": [1.5]}), caption="Caption.")
        document.add_file("fit.json", "{}")
        checked = check_target(
            tmp_path / output, engine=engine, template=tmp_path / "own.qmd", **options
        )
        return document.render(checked)

    return render


def use_quarto(monkeypatch, path):
    for module in (engines, target):
        monkeypatch.setattr(module, "find_quarto", lambda: path)


def use_script(monkeypatch, folder, code):
    script = folder / "quarto"
    script.write_text(f"#!{sys.executable}\n{code}")
    script.chmod(0o755)
    use_quarto(monkeypatch, str(script))


@pytest.mark.parametrize(
    ("output", "options", "error", "message"),
    [
        ("r.docx", {}, ValueError, "must end in .html or .pdf"),
        ("r.html", {"engine": "latex"}, ValueError, "auto, quarto, builtin"),
        ("r.html", {"engine": "quarto"}, RenderError, "Quarto is not installed"),
        ("absent/r.html", {}, FileNotFoundError, "create it first"),
        ("folder.pdf", {}, IsADirectoryError, "give a file name"),
        ("file/r.html", {}, NotADirectoryError, "not a folder"),
        ("r.html", {"keep_source": "file"}, NotADirectoryError, "not a folder"),
        ("r.html", {"keep_source": "r.html"}, ValueError, "apart from the output"),
        ("r.html", {"template": "absent.qmd"}, FileNotFoundError, "no such template"),
        ("r.html", {"template": "file"}, RenderError, "line 1"),
    ],
)
def test_bad_options_are_refused_at_once(tmp_path, monkeypatch, output, options, error, message):
    use_quarto(monkeypatch, None)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder.pdf").mkdir()
    (tmp_path / "file").write_text("{% if %}")
    with pytest.raises(error, match=message):
        check_target(output, **options)
    assert {path.name for path in tmp_path.iterdir()} == {"folder.pdf", "file"}


def test_auto_without_quarto_is_builtin(tmp_path, monkeypatch):
    use_quarto(monkeypatch, None)
    assert check_target(tmp_path / "r.PDF").engine == "builtin"


@needs_quarto
def test_auto_prefers_quarto(tmp_path):
    assert check_target(tmp_path / "r.PDF").engine == "quarto"


@runs_scripts
@pytest.mark.parametrize(
    ("code", "output", "cause"),
    [
        ("print('cat: share/version: No such file')", "r.html", "no version: cat: share"),
        ("raise SystemExit(127)", "r.html", "exit status 127"),
        (f"{VERSION_ONLY}sys.exit('no deno')", "r.html", "its pandoc failed.*no deno"),
        (f"{VERSION_ONLY}sys.exit('typst' in sys.argv)", "r.pdf", "its typst failed"),
    ],
)
def test_a_quarto_that_cannot_run_is_found_out_first(tmp_path, monkeypatch, code, output, cause):
    use_script(monkeypatch, tmp_path, code)
    with pytest.warns(GmcopWarning, match=f"cannot run .*{cause}.*built-in engine is used"):
        assert check_target(tmp_path / output).engine == "builtin"
    with pytest.raises(RenderError, match=f"{cause}.*engine 'builtin'"):
        check_target(tmp_path / output, engine="quarto")
    assert check_target(tmp_path / output, engine="builtin").engine == "builtin"


@runs_scripts
def test_a_quarto_that_hangs_or_cannot_start_is_passed_over(tmp_path, monkeypatch, render):
    use_script(monkeypatch, tmp_path, "import signal; signal.pause()")
    monkeypatch.setattr(engines, "_ANSWER_SECONDS", 0.1)
    with pytest.warns(GmcopWarning, match="did not answer"):
        assert check_target(tmp_path / "r.html").engine == "builtin"
    (tmp_path / "quarto").write_text("#!/absent/shell")
    with pytest.warns(GmcopWarning, match="could not be started"):
        assert "Caption." in render(engine="auto").read_text(encoding="utf-8")


@runs_scripts
def test_an_old_quarto_is_not_used_for_a_pdf(tmp_path, monkeypatch):
    use_script(monkeypatch, tmp_path, "print('1.6.43')")
    assert check_target(tmp_path / "r.html").engine == "quarto"
    with pytest.warns(GmcopWarning, match="is 1.6, so the built-in engine is used"):
        assert check_target(tmp_path / "r.pdf").engine == "builtin"
    with pytest.raises(RenderError, match=r"needs Quarto 1\.7 or later"):
        check_target(tmp_path / "r.pdf", engine="quarto")
    use_script(monkeypatch, tmp_path, "print('1.10.0')")
    assert check_target(tmp_path / "r.pdf").engine == "quarto"


@runs_scripts
@pytest.mark.parametrize("status", [0, 3])
def test_a_quarto_failure_is_shown_and_spares_the_output(tmp_path, monkeypatch, render, status):
    code = f"{VERSION_ONLY}print('out of ink')\nsys.exit({status} if 'render' in sys.argv else 0)"
    use_script(monkeypatch, tmp_path, code)
    (tmp_path / "out.html").write_text("earlier")
    with pytest.raises(RenderError, match=r"(?s)Quarto.*out of ink.*builtin"):
        render(engine="auto", keep_source=tmp_path / "kept")
    assert (tmp_path / "out.html").read_text() == "earlier"
    assert (tmp_path / "kept" / "report.qmd").is_file()


@pytest.mark.parametrize(
    ("text", "output", "message"),
    [
        ("See @fig-absent.", "out.html", "@fig-absent"),
        ("![](absent.png)", "out.html", "absent.png"),
        ("`#absent()`{=typst}", "out.pdf", "Typst failed: unknown variable: absent"),
        ("{{ table('u') }}", "out.html", "no table 'u'; the report has t"),
        ("{{ table('t') }}{{ table('t') }}", "out.html", "tbl-t is used twice"),
        ("```{python}\n1\n```", "out.html", "needs Quarto"),
        ("{{< meta title >}}", "out.html", "needs Quarto"),
    ],
)
def test_a_failed_render_spares_the_output(tmp_path, render, text, output, message):
    (tmp_path / output).write_text("earlier")
    with pytest.raises(RenderError, match=message):
        render(text, output)
    assert (tmp_path / output).read_text() == "earlier"
    assert {path.name for path in tmp_path.iterdir()} == {output, "own.qmd"}


@needs_quarto
def test_quarto_leaves_no_unresolved_reference(render):
    with pytest.raises(RenderError, match="fig-absent"):
        render("See @fig-absent.", engine="quarto")


@both_engines
def test_an_own_template_may_use_quartos_short_forms(tmp_path, render, engine):
    (tmp_path / "logo.svg").write_text(PICTURE)
    text = "@fig-a, @tbl-b.\n\n![Ours](logo.svg){#fig-a}\n\n| x |\n|---|\n| 1 |\n\n: Mine {#tbl-b}"
    page = render(text, engine=engine).read_text(encoding="utf-8").replace("&nbsp;", "\u00a0")
    assert "Figure\u00a01: Ours" in page
    assert "Table\u00a01: Mine" in page
    assert 'src="data:image/svg+xml' in page


@both_engines
def test_a_heading_named_like_a_label_is_only_a_heading(render, engine):
    text = "[See @tbl-t], [there](#tbl-u).\n\n{{ table('t') }}\n\n## tbl-t\n\n## tbl-u"
    page = render(text, engine=engine).read_text(encoding="utf-8").replace("&nbsp;", "\u00a0")
    assert page.count(' id="tbl-t"') == 1
    assert "See\u00a01" in page
    assert 'href="#section-tbl-u">there' in page
    assert ' id="section-tbl-u"' in page


@both_engines
def test_the_date_and_abstract_appear_as_written(render, engine):
    page = render("Text.", engine=engine, fields="date: Winter 2024\nabstract: In *short*.\n")
    assert '"byline">Winter 2024<' in page.read_text(encoding="utf-8")
    assert "In <em>short</em>." in page.read_text(encoding="utf-8")


def test_kept_source_replaces_only_its_own_unedited_files(tmp_path, render):
    kept = tmp_path / "kept"
    render(output="kept/out.html", keep_source=kept)
    assert (kept / "fit.json").read_text() == "{}"
    (kept / "tables" / "mine.csv").write_text("mine")
    render("Second.", name="u", keep_source=kept)
    assert {path.name for path in (kept / "tables").iterdir()} == {"mine.csv", "u.csv"}
    assert "Second." in (kept / "report.qmd").read_text()

    (kept / "report.qmd").write_text("edited")
    with pytest.raises(FileExistsError, match="was edited"):
        check_target(tmp_path / "out.html", keep_source=kept)


@pytest.mark.parametrize(("name", "rendered"), [("_quarto.yml", False), ("fit.json", True)])
def test_kept_source_spares_a_users_file(tmp_path, render, name, rendered):
    (tmp_path / name).write_text("mine")
    with pytest.raises(FileExistsError, match="is not gmcop's"):
        render(keep_source=tmp_path)
    assert (tmp_path / name).read_text() == "mine"
    assert not (tmp_path / "report.qmd").exists()
    assert (tmp_path / "out.html").exists() == rendered


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def fail_for(monkeypatch, method, condition):
    """Make a method of Path fail as on a full disk, for the calls that meet a condition."""
    original = getattr(Path, method)

    def failing(path, argument):
        if condition(path, argument):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return original(path, argument)

    monkeypatch.setattr(Path, method, failing)


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize("method", ["write_bytes", "replace"])
def test_kept_source_can_be_written_again_after_a_full_disk(
    tmp_path, monkeypatch, render, method, is_first
):
    kept = tmp_path / "kept"
    if not is_first:
        render("First.", keep_source=kept)
    before = contents(kept)
    with monkeypatch.context() as disk:
        fail_for(disk, method, lambda path, _: kept in path.parents and path.suffix == ".csv")
        with pytest.raises(OSError, match="make room") as failure:
            render("Second.", name="u", keep_source=kept)
    assert failure.value.filename == str(kept / "tables" / "u.csv")
    if method == "write_bytes":
        assert contents(kept) == before
    render("Third.", name="v", keep_source=kept)
    assert "Third." in (kept / "report.qmd").read_text()
    assert [path.name for path in (kept / "tables").iterdir()] == ["v.csv"]


def test_a_full_temporary_folder_is_reported_for_the_output(tmp_path, monkeypatch, render):
    fail_for(monkeypatch, "write_bytes", lambda *_: True)
    with (
        pytest.warns(GmcopWarning, match="source was not kept"),
        pytest.raises(OSError, match=r"temporary folder.*TMPDIR") as failure,
    ):
        render(keep_source=tmp_path / "kept")
    assert failure.value.filename == str(tmp_path / "out.html")


@runs_scripts
def test_an_engine_that_runs_out_of_room_is_reported_for_the_output(tmp_path, monkeypatch, render):
    complaint = f"openFile: resource exhausted ({os.strerror(errno.ENOSPC)})"
    code = f"{VERSION_ONLY}sys.exit({complaint!r} if 'render' in sys.argv else 0)"
    use_script(monkeypatch, tmp_path, code)
    with pytest.raises(OSError, match=r"No space.*TMPDIR") as failure:
        render(engine="quarto")
    assert failure.value.filename == str(tmp_path / "out.html")


@needs_quarto
def test_kept_source_can_be_edited_and_rendered_by_quarto(tmp_path, render):
    kept = tmp_path / "kept"
    render(keep_source=kept)
    with (kept / "report.qmd").open("a") as source:
        source.write("\nAn afterthought on @tbl-t.\n")
    subprocess.run([engines.find_quarto(), "render"], cwd=kept, check=True, capture_output=True)
    page = (kept / "report.html").read_text(encoding="utf-8")
    assert "An afterthought" in page
    assert "Rendered by Quarto" in page
    assert (kept / "report.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("formula", [r"\max", r"\Pr(A_w \mid \max X > u)", r"\frac{\hat\eta}{2}"])
def test_a_pdf_table_may_hold_mathematics(tmp_path, formula):
    (tmp_path / "own.qmd").write_text("{{ table('t') }}")
    document, cell = Document("unused.qmd"), markdown(f"${formula}$")
    frame = pd.DataFrame({"a": [cell]}, dtype=object)
    document.add_table("t", frame, caption="Caption.", labels={"a": cell})
    checked = check_target(tmp_path / "r.pdf", engine="builtin", template=tmp_path / "own.qmd")
    text = pytest.importorskip("pypdf").PdfReader(document.render(checked)).pages[0].extract_text()
    assert "Caption." in text
    assert "$" not in text


def test_bad_parts_are_refused():
    document, frame = Document("unused.qmd"), pd.DataFrame({"a": [1]})
    document.add_table("t", frame, caption="c")
    with pytest.raises(ValueError, match="already in use"):
        document.add_table("t", frame, caption="c")
    with pytest.raises(ValueError, match="lower-case"):
        document.add_table("PM 10", frame, caption="c")
    with pytest.raises(ValueError, match="alt of 'f'"):
        document.add_figure("f", Figure(), caption="c", alt=" ")
    for path in ("../fit.json", "report.qmd", "_style/x"):
        with pytest.raises(ValueError, match="inside the project"):
            document.add_file(path, "")


def test_drawing_a_figure_is_repeatable_and_leaves_it_as_it_was():
    figure = Figure(dpi=90)
    figure.subplots().scatter([0, 1], [0, 1], rasterized=True)
    canvas = figure.canvas
    assert svg_bytes(figure) == svg_bytes(figure)
    assert (figure.dpi, figure.canvas) == (90, canvas)


def test_characters_without_a_font_draw_a_warning(monkeypatch):
    monkeypatch.setattr("typst.Fonts", lambda: SimpleNamespace(fonts=list))
    warn_of_missing_glyphs("µg/m³ χ Температура 10⁻⁵")
    with pytest.warns(GmcopWarning, match="no installed font has 雨"):
        warn_of_missing_glyphs("雨")
