"""The manual is true: its examples run, its commands parse and its links lead somewhere."""

import argparse
import doctest
import importlib
import inspect
import re
import shlex
import warnings
from pathlib import Path
from typing import NamedTuple

import pytest
from matplotlib import pyplot

import gmcop
from docs import build, reference
from gmcop import reporting
from gmcop.cli import build_parser, main
from tests.rbridge.support import ROOT, require_r

PAGES = [
    path.relative_to(ROOT).as_posix()
    for pattern in ("README.md", "docs/*.md", "vignettes/*.qmd")
    for path in sorted(ROOT.glob(pattern))
]
R_PACKAGES = {"docs/r.md": ["evd", "mvtnorm"], "vignettes/working-with-r.qmd": ["evd", "mvtnorm"]}
# A page must raise exactly these, and name them in its text. Any other warning is an error.
EXPECTED_WARNINGS = {
    "docs/plots.md": {gmcop.ExtrapolationWarning},
    "vignettes/joint-risk.qmd": {gmcop.ExtrapolationWarning},
    "vignettes/leeds-case-study.qmd": {gmcop.DataWarning},
}
# Examples that start with these words are parsed but not run, for the reason given.
NOT_RUN = {
    "gmcop report --example fort-collins": "it is long, and CI runs it as make demo",
    "gmcop paper": "it takes minutes; tests/cli/test_paper.py runs the command on less",
    "from distributed import LocalCluster": "test_cluster.py runs a study on a real cluster",
}

FENCE = re.compile(r"^( *)```\{?(\w*)\}?\n(.*?)^\1```$", re.DOTALL | re.MULTILINE)


class Example(NamedTuple):
    kind: str  # "python" or "command"
    line: int
    text: str


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose(page):
    return FENCE.sub("", read(page))


def code_spans(page):
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose(page))]


def examples(page):
    """Yield a page's Python blocks, and the gmcop commands in its shell blocks, in order."""
    text = read(page)
    for block in FENCE.finditer(text):
        indent, language, body = block.groups()
        body = re.sub(rf"(?m)^{indent}", "", body)
        line = text.count("\n", 0, block.start()) + 2
        if language == "python":
            yield Example("python", line, body)
        elif language == "sh":
            pattern = r"(?m)^(?:\$ )?(?:\S*/|python -m )?(gmcop (?:.*\\\n)*.*)"
            for command in re.findall(pattern, body):
                yield Example("command", line, command.replace("\\\n", " "))


def status(function, command):
    """Give a command's arguments to `main` or to a parser, and return the exit status."""
    try:
        result = function(shlex.split(command, comments=True)[1:])
    except SystemExit as stop:  # wrong usage, or --help
        return stop.code
    return 0 if isinstance(result, argparse.Namespace) else result


def is_run(example):
    return not example.text.startswith(tuple(NOT_RUN))


def run_example(page, example, namespace):
    if example.kind == "command":
        assert status(main, example.text) == 0, example.text
    else:
        # Padding makes a traceback show the page's own lines.
        exec(compile("\n" * (example.line - 1) + example.text, ROOT / page, "exec"), namespace)
        for number in pyplot.get_fignums():
            pyplot.figure(number).draw_without_rendering()
        pyplot.close("all")


def supply_input_files(page):
    """Write the tables that stand for a reader's own."""
    gauges = gmcop.datasets.leeds("winter")[["NO2", "PM10"]].head(200).set_axis(["A", "B"], axis=1)
    if "gauges.csv" in read(page):
        gauges.to_csv("gauges.csv", index=False)


@pytest.fixture
def empty_folder(tmp_path, monkeypatch, coarse_grids):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.mark.usefixtures("empty_folder")
@pytest.mark.parametrize("page", [page for page in PAGES if any(map(is_run, examples(page)))])
def test_examples_run(page):
    if page in R_PACKAGES:
        require_r(*R_PACKAGES[page])
    supply_input_files(page)
    expected = EXPECTED_WARNINGS.get(page, set())
    namespace = {"__name__": "__main__"}
    with warnings.catch_warnings(record=True) as raised:
        for category in expected:
            warnings.simplefilter("always", category)
        for example in filter(is_run, examples(page)):
            run_example(page, example, namespace)
    assert {warning.category for warning in raised} == expected
    assert {category.__name__ for category in expected} <= set(code_spans(page))


def test_no_example_escapes():
    texts = [example.text for page in PAGES for example in examples(page)]
    assert [start for start in NOT_RUN if not any(text.startswith(start) for text in texts)] == []
    assert {*R_PACKAGES, *EXPECTED_WARNINGS} <= set(PAGES)
    for page in PAGES:
        assert "```" not in prose(page), f"{page} has a fence that this file cannot read"
        assert {block[2] for block in FENCE.finditer(read(page))} <= {"python", "sh", "r", "text"}


def modules_with_doctests():
    package = Path(gmcop.__file__).parent
    return [
        ".".join(path.relative_to(package.parent).with_suffix("").parts)
        for path in sorted(package.rglob("*.py"))
        if re.search(r"(?m)^ *>>> ", path.read_text(encoding="utf-8"))
    ]


@pytest.mark.usefixtures("empty_folder")
@pytest.mark.parametrize("name", modules_with_doctests())
def test_docstring_examples_run(name):
    module = importlib.import_module(name)
    assert any(test.examples for test in doctest.DocTestFinder().find(module))
    assert doctest.testmod(module, verbose=False).failed == 0


@pytest.fixture(scope="module")
def flags():
    """The flags of each command."""
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {name: set(parser._option_string_actions) for name, parser in commands.choices.items()}


def flags_in(text):
    return set(re.findall(r"(?<!\S)--?[a-z][a-z-]*", text))


@pytest.mark.parametrize("page", PAGES)
def test_examples_and_commands_parse(page, flags):
    parser = build_parser()
    for example in examples(page):
        if example.kind == "python":
            compile(example.text, page, "exec")
        else:
            assert status(parser.parse_args, example.text) == 0, example.text

    # A command within a sentence may lack required arguments, so only its words are checked.
    every_flag = set().union(*flags.values())
    for span in code_spans(page):
        if command := re.match(r"gmcop ([a-z]+)", span):
            assert flags_in(span) <= flags[command[1]], span
        elif span.startswith("-"):
            assert flags_in(span) <= every_flag, span
    for name in re.findall(r"python -m benchmarks\.(\w+)", read(page)):
        assert (ROOT / "benchmarks" / f"{name}.py").is_file()


def anchors(path):
    """The ids that GitHub gives to a page's headings."""
    headings = re.findall(r"(?m)^#+ (.+)", prose(path))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\(([^)\s:]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = (ROOT / page).parent / name if name else ROOT / page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_sidebar_and_the_readme_list_every_page():
    listed = re.findall(r"(?m)^ +- (\S+\.q?md)$", read("docs/_quarto.yml"))
    assert sorted(listed) == sorted(set(PAGES) - {"README.md"})
    linked = re.findall(r"\]\((docs/[\w-]+\.md)\)", read("README.md"))
    assert set(linked) == {page for page in PAGES if page.startswith("docs/")}


@pytest.fixture(scope="module")
def site_source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build.write_source(folder, run_r=False)
    return folder


def test_the_reference_has_every_public_name(site_source):
    index = read(site_source / "docs/api.md")
    exported = {name: getattr(gmcop, name) for name in gmcop.__all__} | {"reporting": reporting}
    for name, found in exported.items():
        assert f"[`{name}`](../reference/{name}.md)" in index
        page = read(site_source / "reference" / f"{name}.md")
        assert page.startswith(f'---\ntitle: "gmcop.{name}"\n')
        for member in found.__all__ if inspect.ismodule(found) else []:
            assert f"{{#{name}.{member}}}" in page


def test_the_reference_has_methods_and_properties_however_they_are_made(site_source):
    results = read(site_source / "reference/GaussianMixtureCopulaResults.md")
    for name in ("chi", "copula", "exceedance", "plot_chi", "predict"):
        assert f"{{#GaussianMixtureCopulaResults.{name}}}" in results
    assert "GaussianMixtureCopulaResults.conf_int(alpha=0.05)" in results
    assert "[`sf`](Copula.md#Copula.sf)" in read(site_source / "reference/GaussianMixtureCopula.md")
    assert "Another name for [`RiskModel`]" in read(site_source / "reference/TailEstimator.md")


def test_the_references_links_resolve(site_source):
    pages = {path.name: read(path) for path in (site_source / "reference").glob("*.md")}
    links = set(re.findall(r"\]\((\w+\.md)#?([\w.]*)\)", "".join(pages.values())))
    assert {name for name, _ in links} <= set(pages)
    assert {anchor for name, anchor in links if f"{{#{anchor}}}" not in pages[name]} == {""}


def test_a_docstrings_sections_become_markdown():
    text = """Choose `data`'s model, as `gof_test` does not [1]_.

    Parameters
    ----------
    data, weights : DataFrame
        A table
        of rows.

    Raises
    ------
    FitError
        If none fits.

    See Also
    --------
    tails.chi, numpy.mean : Other
        things.

    References
    ----------
    .. [1] Schwarz (1978). Estimating the
       dimension of a model.

    Examples
    --------
    >>> print("`report`")
    `report`
    """
    pages = reference.Reference()
    assert pages.markdown(inspect.cleandoc(text), pages.entries["select"]).split("\n\n") == [
        "Choose `data`'s model, as [`gof_test`](gof_test.md) does not [1].",
        "**Parameters**",
        "`data, weights` : DataFrame\n:   A table\n    of rows.",
        "**Raises**",
        "[`FitError`](FitError.md)\n:   If none fits.",
        "**See Also**",
        "[`tails.chi`](tails.md#tails.chi), `numpy.mean`\n:   Other things.",
        "**References**",
        "[1] Schwarz (1978). Estimating the dimension of a model.",
        "**Examples**",
        '```python\n>>> print("`report`")\n`report`\n```',
    ]


def test_the_build_finds_broken_links(tmp_path):
    links = ["b.html#%CF%87", "#top", "https://example.org/x", "b.html#gone", "gone.html"]
    (tmp_path / "a.html").write_text("".join(f'<a id="top" href="{link}">' for link in links))
    (tmp_path / "b.html").write_text('<h2 id="χ">', encoding="utf-8")
    assert build.broken_links(tmp_path) == ["a.html: b.html#gone", "a.html: gone.html"]


def test_the_build_says_how_to_get_quarto(monkeypatch):
    monkeypatch.setattr(build.shutil, "which", lambda *args, **options: None)
    with pytest.raises(SystemExit, match="conda-forge quarto"):
        build.main()


def first_cells(page):
    return set(re.findall(r"`([^`]+)`", " ".join(re.findall(r"(?m)^\|([^|]+)\|", read(page)))))


def test_the_manual_has_every_warning_and_error():
    public = {name for name in gmcop.__all__ if name.endswith(("Warning", "Error"))}
    assert first_cells("docs/warnings.md") == public


def test_the_manual_has_gmcops_environment_variables():
    sources = [ROOT / "setup.py", ROOT / "tests/rbridge/support.py", *ROOT.glob("gmcop/**/*.py")]
    used = set(re.findall(r'"(GMCOP_\w+)"', "".join(map(read, sources))))
    used.remove("GMCOP_LANES")  # a C macro
    variables = first_cells("docs/environment.md")
    assert {name for name in variables if name.startswith("GMCOP_")} == used
