"""The demonstration document, rendered by each engine and read as a reader would."""

import re
import shutil
import subprocess
import warnings
from html.parser import HTMLParser
from urllib.parse import unquote

import pytest

from gmcop.reporting.engines import find_quarto
from gmcop.reporting.fonts import warn_of_missing_glyphs
from tests.reporting import demonstration
from tests.reporting.demonstration import ALL_NAMES, COMMAND, JAPANESE, NAMES

POINTS_PER_CM = 72 / 2.54
needs_quarto = pytest.mark.skipif(not find_quarto(), reason="Quarto is not installed")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.text, self._inside = [], "", None
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        self._inside = tag

    def handle_data(self, data):
        if self._inside not in ("style", "script"):
            self.text += data

    def values(self, *names):
        return [attrs[name] for _, attrs in self.elements for name in names if name in attrs]


def squeezed(text):
    return re.sub(r"\s", "", text)


@pytest.fixture(scope="module", params=["Typst's own fonts", "CJK"])
def names(request):
    """The names for a PDF, which can show only the scripts that some font has."""
    if request.param != "CJK":
        return [name for name in NAMES if name != JAPANESE]
    with warnings.catch_warnings(record=True, action="always") as raised:
        warn_of_missing_glyphs(JAPANESE)
    if raised:
        pytest.skip("no CJK font is installed")
    return NAMES


@pytest.fixture(scope="module", params=["builtin", pytest.param("quarto", marks=needs_quarto)])
def engine(request):
    return request.param


@pytest.fixture(scope="module")
def html(engine, tmp_path_factory):
    output = tmp_path_factory.mktemp("html") / "r.html"
    return demonstration.render(demonstration.build(), output, engine=engine)


@pytest.fixture(scope="module")
def pdf(names, engine, tmp_path_factory):
    output = tmp_path_factory.mktemp("pdf") / "r.pdf"
    return demonstration.render(demonstration.build(names), output, names, engine=engine)


@pytest.fixture(scope="module")
def reader(pdf):
    return pytest.importorskip("pypdf").PdfReader(pdf)


@pytest.fixture(scope="module")
def pdf_pages(reader):
    return [squeezed(page.extract_text()) for page in reader.pages]


def check_wording(text, engine, names=NAMES):
    joined = " ".join(names)
    expected = [
        "is 0.312 (0.250 to 0.371); see Figure 1.",
        "fit best (Table 1), by the criterion of Equation 1.",
        "the empirical value is undefined",
        "Section 4 lists awkward names, and Table 5 runs",
        "Extrapolation Levels above",
        "Note The graphs hold",
        "Models compared. A dash marks an undefined value.",
        "site 269)",
        "rows from #a_b*.csv <i> $y$",
        f"Table 6: Table caption {joined}",
        f"Figure 4: Figure caption {joined}",
        f"Callout {joined} Body {joined}",
        f"4.1 Heading {joined}",
        "Rendered by Quarto" if engine == "quarto" else "Rendered by the built-in engine",
        COMMAND,
        *(f"{name} and {name} end" for name in names),
        *(name + name for name in names),
    ]
    assert [phrase for phrase in expected if squeezed(phrase) not in squeezed(text)] == []
    assert squeezed(text).startswith(squeezed(joined))
    assert squeezed(text).count("3.1Amatrixwithlongnames") == 2  # the contents and the heading


def test_html_wording(html, engine):
    page = Page(html)
    check_wording(page.text, engine)
    assert COMMAND in page.text
    assert re.findall(r"Scroll for all (\d+) rows", page.text) == ["270"]
    assert "Only on a screen" in page.text
    assert "Only on paper" not in page.text
    assert page.values("alt")[-1] == f"Alt {ALL_NAMES}"
    assert not {"b", "i"} & {tag for tag, _ in page.elements}


def test_html_is_self_contained_and_its_links_lead_somewhere(html):
    page = Page(html)
    targets = {f"#{name}" for name in page.values("id")}
    links = [link for link in page.values("src", "href") if not link.startswith("data:")]
    assert links
    assert {unquote(link) for link in links} <= targets
    assert page.values("download")[0] == "choice.csv"
    assert any("2,31,702.91,-1343.82" in unquote(link) for link in page.values("href"))


@pytest.mark.parametrize("width", [360, 1300])
def test_in_a_browser_nothing_overflows_or_is_requested(html, browser, width):
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(html.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [html.as_uri()]
    assert complaints == []
    assert page.title() == ALL_NAMES
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 4
    page.close()


def test_pdf_wording(pdf_pages, reader, engine, names):
    text = "".join(pdf_pages)
    check_wording(text, engine, names)
    assert "Onlyonpaper" in text
    assert "Onlyonascreen" not in text
    assert reader.metadata.title == " ".join(names)


def test_pdf_pictures_have_alternative_text(reader, names):
    def descriptions(node):
        node = node.get_object()
        if isinstance(node, list):
            return [text for child in node for text in descriptions(child)]
        if not isinstance(node, dict):
            return []
        return [node.get("/Alt"), *(descriptions(node["/K"]) if "/K" in node else [])]

    assert f"Alt {' '.join(names)}" in descriptions(reader.trailer["/Root"]["/StructTreeRoot"])


def test_a_long_pdf_table_follows_its_page_break_and_repeats_its_heading(pdf_pages):
    pages = [page for page in pdf_pages if "corr[" in page]
    assert len(pages) > 3
    assert pages[0].startswith("3.4Parameters")
    assert all("estimateselowerupper" in page for page in pages)


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_no_word_leaves_the_pdf_margins(pdf):
    boxes = subprocess.check_output(["pdftotext", "-bbox", pdf, "-"], encoding="utf-8")
    edges = [float(edge) for edge in re.findall(r'x(?:Min|Max)="([-\d.]+)"', boxes)]
    # Typst hangs punctuation up to 3 points into the margin.
    assert min(edges) > 2 * POINTS_PER_CM - 3
    assert max(edges) < 19 * POINTS_PER_CM + 3
