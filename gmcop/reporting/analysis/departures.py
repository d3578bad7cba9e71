"""Where the chosen model departs from the data."""

import pandas as pd
from matplotlib.figure import Figure

from gmcop import plots
from gmcop.reporting.analysis.checks import Check, run_checks
from gmcop.reporting.analysis.pairs import drawn_columns
from gmcop.reporting.analysis.sections import Section
from gmcop.reporting.analysis.significance import established
from gmcop.reporting.analysis.subject import Subject
from gmcop.reporting.analysis.wording import count, counted, share, top
from gmcop.reporting.markup import listed
from gmcop.reporting.numbers import fixed, number

_LISTED = 8
_MOST_DRAWN_COLUMNS = 5
# A count within this share of the model's is no practical fault, however sure the difference.
_SMALL_GAP = 0.1
# The normal score beyond which one check alone would be rejected at the 1% level.
_SUGGESTIVE = 2.576


def describe_departures(section: Section, subject: Subject) -> None:
    """Add the checks that the model fits worst, and say whether they are more than chance."""
    checks = sorted(run_checks(subject), key=lambda check: -abs(check.z))
    failed = int(established([check.z for check in checks]).sum())
    section.find("Fit to the data", *_verdict(subject, checks, failed), is_adverse=failed > 0)
    shown = checks[:_LISTED]
    table = pd.DataFrame(
        {
            "Event": [_event(subject, check) for check in shown],
            "Observed": [check.observed for check in shown],
            "Expected": [check.expected for check in shown],
            "z": [check.z for check in shown],
            "Beyond chance": [place < failed for place in range(len(shown))],
        }
    )
    section.table(
        "checks",
        table,
        f"The {len(shown)} of {number(len(checks))} counts that the chosen model fits worst. z is "
        "the gap in standard errors, and “beyond chance” allows for the number of checks.",
        index=False,
        formats={"Observed": count, "Expected": _expected, "z": 1},
    )


def draw_scatter(section: Section, subject: Subject) -> None:
    """Add each pair's points under the model's contours."""
    columns, which = drawn_columns(subject, _MOST_DRAWN_COLUMNS)
    figure = Figure(figsize=(3.4, 3.0) if len(columns) == 2 else (4.4, 3.9))
    plots.plot_pairs(subject.fit, columns=columns, ax=figure)
    section.figure(
        "scatter",
        figure,
        f"Each pair{which} on normal scores, with the contours of the chosen model. A single "
        "Gaussian copula would give ellipses.",
        f"Scatter plots of the ranks of {subject.label(columns)}, under the model's contours.",
    )


def _expected(value: float) -> str:
    return number(value, 2) if value < 1 else fixed(value, int(value < 100))


def _event(subject: Subject, check: Check) -> str:
    if len(check.cuts) > 3:
        typical = sorted(cut.mass for cut in check.cuts)[len(check.cuts) // 2]
        return f"all {len(check.cuts)} variables in about their top {share(typical)}"
    return listed(
        subject.condition(cut.column, ">" if cut.high else "≤", cut.value) for cut in check.cuts
    )


def _gap(subject: Subject, check: Check) -> str:
    return (
        f"{_event(subject, check)} occurred in {counted(check.observed, subject.noun)}, where the "
        f"model expects {_expected(check.expected)}"
    )


def _verdict(subject: Subject, checks: list[Check], failed: int) -> list[str]:
    total = f"{number(len(checks))} counts of joint highs and lows"
    if not failed:
        worst = checks[0]
        hint = f"The largest gap, which may be chance, is that {_gap(subject, worst)}."
        beyond = counted(round(subject.nobs * (1 - subject.level)), subject.noun)
        return [
            f"The model is not shown to depart from the data in any of {total}.",
            hint if abs(worst.z) > _SUGGESTIVE else "",
            (
                f"With about {beyond} in a {top(subject.level)}, only a large error in the "
                "tail would show."
                if subject.nobs * (1 - subject.level) < 100
                else ""
            ),
        ]
    large = [c for c in checks[:failed] if abs(c.observed - c.expected) > _SMALL_GAP * c.expected]
    said = [f"The model departs from the data in {failed} of {total}."]
    if not large:
        return [*said, f"Each gap is under {share(_SMALL_GAP)} of its count, so it matters little."]
    said.append(f"Most clearly, {_gap(subject, large[0])}.")
    upper = [c for c in large if c.is_upper and max(cut.mass for cut in c.cuts) < 0.15]
    if not upper:
        return [*said, "None of these is in the joint upper tail."]
    worst = upper[0]
    fault = "understates" if worst.z > 0 else "overstates"
    example = "" if worst is large[0] else f": {_gap(subject, worst)}"
    return [
        *said,
        f"It also {fault} the joint upper tail{example}."
        if example
        else f"So it {fault} the joint upper tail.",
        "For such risks use the recommended estimates, and not the model's own.",
    ]
