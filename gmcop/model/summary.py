"""The printed summary of a fit."""

import csv
import html
import io
import re
import textwrap
import unicodedata
from collections.abc import Sequence

import numpy as np
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from gmcop.data.columns import listed
from gmcop.data.resampling import block_length
from gmcop.data.sample import Sample
from gmcop.inference.covariance import METHODS
from gmcop.inference.fit import Fit
from gmcop.inference.intervals import parameter_limits

Rows = list[list[str]]

_WIDTH = 78
_HIDING_SHARE = 0.5
# A maximum this close in log-likelihood is inside a 95% likelihood interval of any parameter.
_RIVAL_GAP = 1.92
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


class FitSummary(Summary):
    """A statsmodels summary in which names of any length or script stay whole, and stay text."""

    def __init__(self, title: str, facts: Rows, parameters: Rows, notes: Sequence[str]) -> None:
        super().__init__()
        self._title, self._facts, self._parameters, self._notes = title, facts, parameters, notes
        self.tables = [SimpleTable(facts, title=title), SimpleTable(parameters[1:], parameters[0])]
        self.extra_txt = "\n".join(notes)

    def add_extra_txt(self, etext: Sequence[str] | str) -> None:
        """Add lines of text below the notes, which statsmodels would replace."""
        lines = [etext] if isinstance(etext, str) else etext
        self.extra_txt = "\n".join(filter(None, [self.extra_txt, *lines]))

    @property
    def _added(self) -> list[str]:
        """The lines that the user has put in `extra_txt`."""
        own = "\n".join(self._notes)
        return (self.extra_txt or "").removeprefix(own).strip("\n").splitlines()

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        """Return the summary as plain text."""
        header, *rows = _aligned(self._parameters, "<>>>><")
        facts = _aligned(self._facts, "<<<>")
        width = max(_WIDTH, *map(_length, [header, *rows, *facts]))
        lines = [self._title.center(width).rstrip(), "=" * width, *facts, "=" * width]
        lines += [header, "-" * width, *rows, "=" * width]
        for number, note in enumerate(self._notes, start=1):
            lines += textwrap.wrap(f"[{number}] {note}", width, subsequent_indent="    ")
        return "\n".join([*lines, *self._added])

    def as_html(self) -> str:
        """Return the summary as HTML tables and paragraphs."""

        def row(cells: Sequence[str], tag: str = "td") -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

        header, *rows = self._parameters
        lines = [f'<table class="simpletable"><caption>{html.escape(self._title)}</caption>']
        lines += [*map(row, self._facts), '</table>\n<table class="simpletable">']
        lines += [row(header, "th"), *map(row, rows), "</table>"]
        lines += [f"<p>{html.escape(note)}</p>" for note in (*self._notes, *self._added)]
        return "\n".join(lines)

    def as_latex(self) -> str:
        """Return the summary as LaTeX tables and paragraphs."""
        parts = [_latex(self._title)]
        for rows, alignment in ((self._facts, "lllr"), (self._parameters, "lrrrrl")):
            # The braces keep a leading "[" from being read as an option of the line break.
            body = "".join("{}" + " & ".join(map(_latex, row)) + " \\\\\n" for row in rows)
            parts.append(
                f"\\begin{{tabular}}{{{alignment}}}\n\\hline\n{body}\\hline\n\\end{{tabular}}"
            )
        return "\n\n".join([*parts, *map(_latex, [*self._notes, *self._added])])

    def as_csv(self) -> str:
        """Return the summary as comma-separated text."""
        text = io.StringIO()
        rows = [[self._title], *self._facts, *self._parameters]
        rows += [[note] for note in (*self._notes, *self._added)]
        csv.writer(text, lineterminator="\n").writerows(rows)
        return text.getvalue()


def summarise(fit: Fit, aic: float, bic: float, title: str | None, alpha: float) -> FitSummary:
    """Return the summary of a fit, with intervals that miss with probability `alpha`."""
    errors = fit.covariance.errors
    limits = parameter_limits(fit.layout, fit.params, fit.covariance, alpha)
    flags = fit.flags.to_dict()
    ends = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    parameters = [["", "estimate", "std err", *ends, "flag" if flags else ""]]
    for label, value, error, (lower, upper) in zip(
        fit.layout.labels, fit.params, errors, limits, strict=True
    ):
        numbers = (_number(each, error) for each in (value, error, lower, upper))
        parameters.append([label, *numbers, flags.get(label, "")])
    notes = [*fit.cautions(), *_remarks(fit)]
    return FitSummary(title or "Gaussian mixture copula", _facts(fit, aic, bic), parameters, notes)


def _facts(fit: Fit, aic: float, bic: float) -> Rows:
    layout, search, sample = fit.layout, fit.search, fit.sample
    ties = sample.ties
    if ties == "auto":
        ties = "average" if sample.marks is None else "auto"
    margins = "declared uniform" if sample.uniform else f"ranks (ties: {ties})"
    starts = f"{search.n_at_best} of {search.n_starts}"
    return [
        ["Components:", str(layout.k), "Log-Likelihood:", f"{fit.heights[0]:.3f}"],
        ["Structure:", layout.structure.label, "AIC:", f"{aic:.3f}"],
        ["Variables:", str(sample.dim), "BIC:", f"{bic:.3f}"],
        ["Margins:", margins, "No. Observations:", f"{sample.nobs:.10g}"],
        ["Covariance:", METHODS[fit.cov_type], "No. Parameters:", str(layout.size)],
        ["Search:", search.status, "Starts at best value:", starts],
    ]


def _remarks(fit: Fit) -> list[str]:
    """Return what else helps to read the table, beyond the doubts about its errors."""
    layout, sample, remarks = fit.layout, fit.sample, []
    if layout.k > 1:
        remarks.append(
            f"Component 1 has weight {fit.copula.weights[0]:.4f}, zero means and unit standard "
            "deviations."
        )
    if layout.structure.exchangeable or not layout.size:
        remarks.append(f"The variables are {listed(sample.names)}.")
    gaps = fit.heights[0] - np.array(fit.heights[1:])
    if (gaps < _RIVAL_GAP).any():
        remarks.append(
            f"Another maximum is only {gaps.min():.2f} lower in log-likelihood (see maxima). "
            "These intervals ignore it; those of bootstrap() do not."
        )
    if fit.search.n_at_best == 1 < fit.search.n_starts:
        remarks.append("Only one start reached this maximum; a larger n_starts may find a higher.")
    if fit.cov_type == "hessian" and not sample.uniform:
        remarks.append("The inverse Hessian ignores ranking, so these intervals are too narrow.")
    if fit.cov_type == "hac":
        remarks.append(
            f"Errors allow for {'' if sample.uniform else 'ranking, and for '}serial dependence "
            f"by a Bartlett kernel of {fit.covariance.window} rows."
        )
    elif block_length(sample) > 1:
        remarks.append(
            "Neighbouring rows are dependent, which these errors ignore. For rows in time order, "
            "use cov_type='hac' or a block bootstrap."
        )
    if (sample.weights % 1 != 0).any():
        remarks.append(
            "Weights count as numbers of observations. For sampling weights, use bootstrap()."
        )
    if incomplete := int(np.isnan(sample.u).any(axis=1).sum()):
        remarks.append(f"Incomplete rows count through their observed values: {incomplete} here.")
    if note := sample.interval_note():
        remarks.append(note)
    if layout.k > 1 and _widest_interval(sample) >= _HIDING_SHARE:
        remarks.append(
            "A component can lie hidden in a tie that fills half of a column, and quite different "
            "ones then fit as well. Rely on probabilities and χ beyond the tie, not on parameters."
        )
    return remarks + [f"When the data were read: {said.rstrip('.')}." for said in sample.warnings]


def _widest_interval(sample: Sample) -> float:
    ends = sample.ends
    return 0.0 if ends is None else float(np.nanmax(ends.upper - ends.lower))


def _number(value: float, error: float) -> str:
    """Format with four decimals, or as many as show two digits of the error."""
    decimals = int(np.clip(1 - np.floor(np.log10(max(error, 1e-10))), 4, 10))
    return f"{value:.{decimals}f}" if abs(value) < 1e5 else f"{value:.1e}"


def _aligned(rows: Rows, sides: str) -> list[str]:
    """Return lines of at least the full width, in which each column keeps to its side."""
    widths = [max(map(_length, column)) for column in zip(*rows, strict=True)]
    gaps = sum(width > 0 for width in widths) - 1
    gap = " " * max(2, (_WIDTH - sum(widths)) // gaps)
    lines = []
    for row in rows:
        cells = []
        for cell, width, side in zip(row, widths, sides, strict=True):
            padding = " " * (width - _length(cell))
            cells.append(cell + padding if side == "<" else padding + cell)
        lines.append(re.sub(r"\s", " ", gap.join(cells)).rstrip())
    return lines


def _length(text: str) -> int:
    """Return the columns that text takes in a terminal."""
    return sum(
        1 + (unicodedata.east_asian_width(each) in "WF") - bool(unicodedata.combining(each))
        for each in text
    )


def _latex(text: str) -> str:
    return re.sub(r"[\\~^<>|&%$#_{}]", lambda found: _LATEX.get(found[0], "\\" + found[0]), text)
