"""Build the manual's site: ``python -m docs.build``, which `make docs` runs."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import gmcop
from docs.reference import Reference

ROOT = Path(__file__).resolve().parents[1]
SOURCE, SITE = ROOT / "build" / "site-source", ROOT / "build" / "site"
COPIED = [
    "*.md",
    "CITATION.cff",
    "LICENSE",
    "docs/*.css",
    "docs/*.md",
    "docs/*.png",
    "gmcop/data/tables/COPYING",
    "gmcop/data/tables/README.md",
    "vignettes/*.qmd",
]
# A docstring's quotes, dollars and angle brackets mean themselves.
DOCSTRING_FORMAT = """\
format:
  html:
    from: markdown-citations-smart-tex_math_dollars-raw_html-raw_tex-superscript-subscript
"""
NO_QUARTO = """\
The site needs Quarto, and no working one is on PATH. Install it from
https://quarto.org/docs/get-started/, or from conda-forge, whose build works only when activated:

    micromamba create -n quarto -c conda-forge quarto
    micromamba run -n quarto make docs

The pages in docs/ can also be read as they are."""
NO_R = """\
execute:
  eval: false
---

::: {.callout-note}
This site was built without R or its package evd, so the code below was not run.
:::
"""


def find_quarto() -> str:
    """Return the path of a Quarto that runs, or exit with advice."""
    path = shutil.which("quarto", path=sysconfig.get_path("scripts")) or shutil.which("quarto")
    if path is None:
        sys.exit(NO_QUARTO)
    version = subprocess.run([path, "--version"], capture_output=True, text=True, check=False)
    if not re.match(r"\d+\.\d+", version.stdout):
        sys.exit(NO_QUARTO)
    return path


def has_r() -> bool:
    """Return whether the vignette on R can run."""
    try:
        gmcop.rbridge.RCopula("logistic", 0.5).rvs(1, rng=0)
    except gmcop.RError as error:
        print(f"The vignette on R is shown without its output: {error}", file=sys.stderr)
        return False
    return True


def titled(text: str) -> str:
    """Make a page's opening heading its title, so that its contents list shows the sections."""
    return re.sub(r"\A# (.+)", lambda found: f"---\ntitle: {json.dumps(found[1])}\n---", text)


def write_source(folder: Path, *, run_r: bool) -> None:
    """Make the site's Quarto project in a new folder, laid out as the repository is."""
    for path in (path for pattern in COPIED for path in ROOT.glob(pattern)):
        copy = folder / path.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        # Quarto renders no file called README.md.
        if path.suffix in (".md", ".qmd"):
            text = re.sub(r"README\.md(?=[)#])", "index.md", path.read_text("utf-8"))
            copy.with_name(path.name.replace("README", "index")).write_text(titled(text), "utf-8")
        else:
            shutil.copy(path, copy)
    shutil.copy(ROOT / "docs" / "_quarto.yml", folder)

    reference = Reference()
    (folder / "reference").mkdir()
    (folder / "reference" / "_metadata.yml").write_text(DOCSTRING_FORMAT)
    for name, text in reference.pages().items():
        (folder / "reference" / name).write_text(titled(text), "utf-8")
    with (folder / "docs" / "api.md").open("a", encoding="utf-8") as index:
        index.write(reference.index("../reference"))

    if not run_r:
        vignette = folder / "vignettes" / "working-with-r.qmd"
        vignette.write_text(vignette.read_text("utf-8").replace("\n---\n", f"\n{NO_R}", 1), "utf-8")


class Page(HTMLParser):
    """The ids and links of a built page."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.ids: set[str] = {""}
        self.links: set[str] = set()
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        """Note the tag's id and what it points to."""
        self.ids |= {value for name, value in attrs if value and name == "id"}
        self.links |= {value for name, value in attrs if value and name in ("href", "src")}


def broken_links(site: Path) -> list[str]:
    """Return the links within the site that lead to no file or no heading."""
    pages = {path.resolve(): Page(path) for path in sorted(site.rglob("*.html"))}
    broken = []
    for path, page in pages.items():
        for link in sorted(page.links):
            parts = urlsplit(link)
            if parts.scheme or parts.netloc:
                continue
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            if not target.exists() or (
                target in pages and unquote(parts.fragment) not in pages[target].ids
            ):
                broken.append(f"{path.relative_to(site.resolve()).as_posix()}: {link}")
    return broken


def main() -> None:
    """Build the site afresh, and check its links."""
    quarto = find_quarto()
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    write_source(SOURCE, run_r=has_r())
    environment = {**os.environ, "QUARTO_PYTHON": sys.executable}
    if subprocess.run([quarto, "render"], cwd=SOURCE, env=environment, check=False).returncode:
        sys.exit("Quarto could not build the site.")
    (SOURCE / "_site").rename(SITE)
    if broken := broken_links(SITE):
        sys.exit("\n".join(["These links lead nowhere:", *broken]))
    print("Open build/site/index.html. Search needs a server: python3 -m http.server -d build/site")


if __name__ == "__main__":
    main()
