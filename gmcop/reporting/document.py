"""Collecting a report's tables, figures and files, and rendering them with a template."""

import re
import shutil
from collections.abc import Collection, Hashable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from gmcop._files import atomic_path, private_folder
from gmcop._warn import warn
from gmcop.exceptions import GmcopWarning
from gmcop.reporting import engines, source
from gmcop.reporting.figures import svg_bytes
from gmcop.reporting.fonts import warn_of_missing_glyphs
from gmcop.reporting.markup import Markdown, escape
from gmcop.reporting.tables import Format, csv_bytes, pipe_table
from gmcop.reporting.target import Target
from gmcop.reporting.templating import fill, load_template

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAME = re.compile(r"[a-z0-9]+(?:[-_][a-z0-9]+)*")


class Document:
    """A report in the making.

    Captions, labels, cells and the values given to the template are text, whatever characters
    they hold, unless they come from :func:`markdown`.

    Parameters
    ----------
    template : str
        The name of one of gmcop's templates. A target's own template takes its place.
    """

    def __init__(self, template: str) -> None:
        self._template = template
        self._tables: dict[str, Markdown] = {}
        self._figures: dict[str, Markdown] = {}
        self._files: dict[str, bytes] = {}

    def add_table(
        self,
        name: str,
        frame: pd.DataFrame,
        *,
        caption: str,
        index: bool = True,
        formats: Format | Mapping[Any, Format] | None = None,
        labels: Mapping[Any, str] | None = None,
        highlight: Collection[Hashable] = (),
    ) -> None:
        """Add a table, placed by ``{{ table(name) }}`` and cited as ``@tbl-name``.

        Parameters
        ----------
        name : str
            Lower-case letters, digits and hyphens. It also names the CSV file.
        frame : DataFrame
            Of any size. Missing cells are shown as undefined. Cells from :func:`markdown` need
            ``dtype=object``, since pandas' own string type makes plain text of them.
        caption : str
            What the table shows.
        index : bool
            Whether the row labels are part of the table.
        formats : int, callable or mapping, optional
            A count of decimals or a function from a number to text, for all columns or by
            column. By default it is chosen from each column's values.
        labels : mapping, optional
            Headings to show in place of column or index names. The CSV file keeps the names.
        highlight : collection
            Index labels of the rows to set in bold.
        """
        _check_part(name, self._tables, caption=caption)
        if frame.shape[1] == 0:
            raise ValueError(f"the table {name!r} has no columns")
        body, has_gaps = pipe_table(
            frame, index=index, formats=formats, labels=labels or {}, highlight=highlight
        )
        path = f"tables/{name}.csv"
        self.add_file(path, csv_bytes(frame, index=index))
        note = " A dash marks an undefined value." if has_gaps else ""
        stubs = frame.index.nlevels if index else 1
        self._tables[name] = Markdown(
            f'\n::: {{#tbl-{name} stubs="{stubs}" csv="{path}"}}\n'
            f"{body}\n\n{escape(caption)}{note}\n:::\n"
        )

    def add_figure(self, name: str, figure: "Figure", *, caption: str, alt: str) -> None:
        """Draw a figure now, to be placed by ``{{ figure(name) }}`` and cited as ``@fig-name``.

        Parameters
        ----------
        name : str
            Lower-case letters, digits and hyphens. It also names the SVG file.
        figure : matplotlib.figure.Figure
            Shown at its own size, or reduced if that exceeds 6.7 by 8 inches.
        caption : str
            What the figure shows.
        alt : str
            A plain description for a reader who cannot see it.
        """
        _check_part(name, self._figures, caption=caption, alt=alt)
        path = f"figures/{name}.svg"
        self.add_file(path, svg_bytes(figure))
        self._figures[name] = Markdown(
            f'\n::: {{#fig-{name}}}\n![]({path}){{fig-alt="{escape(alt).strip()}"}}\n\n'
            f"{escape(caption)}\n:::\n"
        )

    def add_file(self, path: str, content: str | bytes) -> None:
        """Add a file, such as the saved fit, to the project that ``keep_source`` leaves."""
        reserved = (source.SOURCE, source.SETTINGS, source.STYLE)
        if not source.is_inside(path) or Path(path).parts[0] in reserved:
            raise ValueError(f"path must be a free place inside the project, not {path!r}")
        if path in self._files:
            raise ValueError(f"the report already has a file {path!r}")
        self._files[path] = content.encode() if isinstance(content, str) else content

    def render(self, target: Target, /, **context: Any) -> Path:
        """Fill the template in with ``context``, write the report and return its path.

        The target's title, if it has one, takes the place of ``title`` in the context.

        Raises
        ------
        RenderError
            If the template or the engine fails. An existing output is then left as it was, and
            after an engine's failure the source is still kept, if that was asked for.
        """
        if target.title is not None:
            context["title"] = target.title
        files = self._project(target, context)
        if target.format == "pdf":
            warn_of_missing_glyphs(files[source.SOURCE].decode())
        if target.keep_source is not None:
            target.keep_source.mkdir(parents=True, exist_ok=True)
        run = engines.render_quarto if target.engine == "quarto" else engines.render_builtin
        try:
            with private_folder(target.output) as private:
                source.write_project(files, private)
                result = run(private, target.format)
                with atomic_path(target.output) as scratch:
                    shutil.copyfile(result, scratch)
        except BaseException:
            try:
                _keep_source(files, target)
            except OSError as error:  # the report's own failure is the one to raise
                warn(f"the source was not kept: {error}", GmcopWarning)
            raise
        # Last, so that a clash in the user's folder does not cost them the report.
        _keep_source(files, target)
        return target.output

    def _project(self, target: Target, context: Mapping[str, Any]) -> dict[str, bytes]:
        parts = {
            "table": partial(_look_up, "table", self._tables),
            "figure": partial(_look_up, "figure", self._figures),
            "tables": tuple(self._tables),
            "figures": tuple(self._figures),
        }
        if taken := parts.keys() & context.keys():
            raise ValueError(f"the context may not use the name {min(taken)!r}")
        text = fill(load_template(target.template or self._template), {**context, **parts})
        images = source.linked_images(text, target.template.parent) if target.template else {}
        return {**images, **source.style_files(), **self._files, source.SOURCE: text.encode()}


def _keep_source(files: Mapping[str, bytes], target: Target) -> None:
    if target.keep_source is not None:
        source.keep_project(files, target.keep_source)


def _check_part(name: str, taken: Collection[str], **texts: str) -> None:
    if not _NAME.fullmatch(name):
        raise ValueError(f"name must be lower-case letters, digits and hyphens, not {name!r}")
    if name in taken:
        raise ValueError(f"the name {name!r} is already in use")
    for argument, text in texts.items():
        if not text.strip():
            raise ValueError(f"{argument} of {name!r} must not be empty")


def _look_up(kind: str, parts: Mapping[str, Markdown], name: str) -> Markdown:
    if name not in parts:
        raise LookupError(
            f"there is no {kind} {name!r}; the report has {', '.join(parts) or 'none'}"
        )
    return parts[name]
