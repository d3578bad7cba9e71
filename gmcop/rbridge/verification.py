"""Running the cross-checks against R."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gmcop import __version__
from gmcop._parallel import progress_bar
from gmcop.data.columns import find_name
from gmcop.exceptions import RError
from gmcop.rbridge._session import package_version, r_version
from gmcop.rbridge.checks.base import Check

PASSED, FAILED, NOT_RUN = "pass", "FAIL", "not run"
_NUMBERS = {"gmcop": ".10g", "R": ".10g", "difference": ".1e", "tolerance": ".0e"}
_COLUMNS = ["package", *_NUMBERS, "scale", "verdict", "compared", "reason", "problem"]


@dataclass(frozen=True, repr=False, eq=False)
class CrossCheck:
    """The outcome of `crosscheck`. Printing it gives the table of ``gmcop crosscheck``.

    Attributes
    ----------
    table : DataFrame
        A row for each check. Of the `compared` pairs of values, `gmcop` and `R` are the pair with
        the largest `difference`, on the absolute or relative `scale` of the `tolerance`. `verdict`
        is "pass", "FAIL" or "not run". `reason` justifies the tolerance, and `problem` says why a
        check gave no values.
    versions : dict
        Of gmcop, R and the R packages that were found.
    """

    table: pd.DataFrame
    versions: dict[str, str]

    @property
    def passed(self) -> bool:
        """Whether at least one check ran, and none failed."""
        verdicts = set(self.table["verdict"])
        return PASSED in verdicts and FAILED not in verdicts

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        counts = self.table["verdict"].value_counts()
        passed, failed, not_run = (counts.get(key, 0) for key in (PASSED, FAILED, NOT_RUN))
        problems = dict.fromkeys(
            f"Not run: {row.problem}" if row.verdict == NOT_RUN else f"{row.Index}: {row.problem}"
            for row in self.table.itertuples()
            if row.problem
        )
        versions = ", ".join(f"{name} {version}" for name, version in self.versions.items())
        total = f"{passed} passed, {failed} failed, {not_run} not run ({versions})"
        return "\n".join([*_table_lines(self.table), "", *problems, total])


def crosscheck(
    *, packages: Iterable[str] | None = None, progress: bool | None = False
) -> CrossCheck:
    """Compute the same quantities in gmcop and in R, and compare them.

    A check that lacks R or its package is listed as not run, with the remedy.

    Parameters
    ----------
    packages : list of str, optional
        Some of "mvtnorm", "evd", "copula", "ggm" and "GMCM"; by default all.
    progress : bool or None
        Whether to show a progress bar; None shows one in a terminal.
    """
    from gmcop.rbridge.checks import CHECKS

    known = list(CHECKS)
    wanted = known if packages is None else [packages] if isinstance(packages, str) else packages
    chosen = {known[find_name(known, name, kind="package")]: None for name in wanted}
    if not chosen:
        raise ValueError(f"packages is empty; choose from {', '.join(known)}")

    versions, rows = {"gmcop": __version__}, {}
    with progress_bar(sum(len(CHECKS[name]) for name in chosen), "checks", progress) as bar:
        for package in chosen:
            absent = None
            try:
                versions["R"] = r_version()
                versions[package] = package_version(package)
            except RError as error:
                absent = {"verdict": NOT_RUN, "compared": 0, "problem": str(error)}
            for check in CHECKS[package]:
                limit, scale, reason = check.tolerance
                stated = {"package": package, "tolerance": limit, "scale": scale, "reason": reason}
                rows[check.name] = stated | (absent or _outcome(check))
                bar.update()
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="check"), _COLUMNS)
    return CrossCheck(table, versions)


def _outcome(check: Check) -> dict[str, Any]:
    try:
        ours, theirs, difference, size = check.worst()
    except Exception as error:  # whatever goes wrong fails this check, and the rest still run
        return {"verdict": FAILED, "compared": 0, "problem": f"{type(error).__name__}: {error}"}
    verdict = PASSED if difference <= check.tolerance.limit else FAILED
    values = {"gmcop": ours, "R": theirs, "difference": difference, "compared": size}
    return values | {"verdict": verdict, "problem": ""}


def _table_lines(table: pd.DataFrame) -> list[str]:
    rows = [["check", *_NUMBERS, "verdict"]]
    for package, checks in table.groupby("package", sort=False):
        rows.append([str(package)])
        for name, row in checks.iterrows():
            cells = ["-" if pd.isna(row[key]) else f"{row[key]:{n}}" for key, n in _NUMBERS.items()]
            cells[-1] += f" {row['scale'][:3]}"
            rows.append([f"  {name}", *cells, row["verdict"]])
    widths = [max(_width(row[j]) for row in rows if j < len(row)) for j in range(len(rows[0]))]
    lines = []
    for first, *rest in rows:
        cells = [cell.rjust(width) for cell, width in zip(rest[:-1], widths[1:], strict=False)]
        lines.append("  ".join([first + " " * (widths[0] - _width(first)), *cells, *rest[-1:]]))
    return [line.rstrip() for line in lines]


def _width(text: str) -> int:
    """Count the characters that take up room, which the bar of χ̄ does not."""
    return sum(not unicodedata.combining(character) for character in text)
