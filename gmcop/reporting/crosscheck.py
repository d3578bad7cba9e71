"""The report of the cross-check against R."""

from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gmcop.plots._style import INK, NEGATIVE, POSITIVE, TICK_SIZE, add_grid, get_axes
from gmcop.rbridge.verification import FAILED, NOT_RUN, PASSED, CrossCheck
from gmcop.reporting.document import Document
from gmcop.reporting.numbers import number
from gmcop.reporting.target import Target

# Shares of a tolerance beyond these are drawn at the ends of the axis.
_LEAST_SHARE, _GREATEST_SHARE = 1e-8, 1e2


def write_report(result: CrossCheck, target: Target, *, command: str) -> Path:
    """Write the report, whatever the verdicts are, and return its path."""
    table, document = result.table, Document("crosscheck.qmd")
    measured = table.dropna(subset="difference")
    if len(measured):
        document.add_figure(
            "margins",
            _margins(measured),
            caption="Each check's largest difference, as a share of its tolerance. A check fails "
            "to the right of the line.",
            alt=f"A dot for each of {len(measured)} checks, on a logarithmic scale. "
            f"{(measured['verdict'] == FAILED).sum()} lie beyond their tolerance.",
        )
    sections = [
        _section(document, str(package), checks)
        for package, checks in table.groupby("package", sort=False)
    ]
    versions = pd.Series(result.versions, name="Version").rename_axis("Software")
    document.add_table("versions", versions.to_frame(), caption="The software that ran.")
    skipped = table[table["verdict"] == NOT_RUN]
    return document.render(
        target,
        title="gmcop checked against R",
        date=date.today().isoformat(),
        total=len(table),
        passed=int((table["verdict"] == PASSED).sum()),
        compared=int(table["compared"].sum()),
        failures=table[table["verdict"] == FAILED].reset_index().to_dict("records"),
        not_run=len(skipped),
        remedies=list(skipped["problem"].unique()),
        sections=sections,
        command=command,
    )


def _section(document: Document, package: str, checks: pd.DataFrame) -> dict[str, Any]:
    key, ran = package.lower(), bool((checks["verdict"] != NOT_RUN).any())
    if ran:
        shown = checks[["verdict", "gmcop", "R", "difference", "tolerance"]].assign(
            scale=checks["scale"].str[:3] + "."
        )
        document.add_table(
            key,
            shown,
            caption=f"gmcop against {package}: the pair of values that differ most in each check.",
            formats={
                "gmcop": lambda value: number(value, 6),
                "R": lambda value: number(value, 6),
                "difference": lambda value: number(value, 2),
                "tolerance": lambda value: number(value, 1),
            },
            labels={name: name.capitalize() for name in ("check", *shown) if name != "gmcop"},
            highlight=list(checks.index[checks["verdict"] == FAILED]),
        )
    reasons = [(list(part.index), text) for text, part in checks.groupby("reason", sort=False)]
    names = list(checks.index)
    return {"package": package, "key": key, "ran": ran, "checks": names, "reasons": reasons}


def _margins(checks: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(6.5, 0.6 + 0.155 * len(checks)))
    ax = get_axes(figure)
    shares = (checks["difference"] / checks["tolerance"]).clip(_LEAST_SHARE, _GREATEST_SHARE)
    rows, failed = np.arange(len(checks)), (checks["verdict"] == FAILED).to_numpy()
    ax.plot(shares[~failed], rows[~failed], "o", ms=4.5, color=NEGATIVE)
    ax.plot(shares[failed], rows[failed], "X", ms=7, color=POSITIVE)
    ax.axvline(1, color=INK, lw=1)
    ax.set(xscale="log", xlim=(_LEAST_SHARE / 2, _GREATEST_SHARE * 2), ylim=(len(rows) - 0.4, -0.6))
    ticks = ["≤ $10^{-8}$", "$10^{-6}$", "$10^{-4}$", "0.01", "1", "≥ 100"]
    ax.set_xticks(np.geomspace(_LEAST_SHARE, _GREATEST_SHARE, len(ticks)), ticks)
    ax.minorticks_off()
    ax.set_yticks(rows, [f"{name} ({package})" for name, package in checks["package"].items()])
    ax.set_xlabel("Difference ÷ tolerance", fontsize=TICK_SIZE + 1, color=INK)
    add_grid(ax)
    return figure
