"""χ(r) and η(r) from the body to beyond the data, for the strongest pairs and jointly."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gmcop import plots, tails
from gmcop._types import Floats
from gmcop.reporting.analysis.pairs import MORE, judge_pairs
from gmcop.reporting.analysis.panels import THIN_DATA_NOTE, panel_grid, share_legend, tint_thin_data
from gmcop.reporting.analysis.sections import Section
from gmcop.reporting.analysis.subject import MOST_JOINT_COLUMNS, Subject
from gmcop.reporting.analysis.wording import (
    INTERVAL,
    coefficient,
    count,
    counted,
    share,
    share_between,
    top,
)
from gmcop.reporting.numbers import number

_DRAWN_PAIRS = 3
_POINTS = 17
_FEWEST_DRAWN = 3
# Even a lasting link loses about this factor between the level of the findings and its limit.
_PERSISTING = 0.75


def describe_far_tail(section: Section, subject: Subject) -> None:
    """Add each pair's η, and its χ beyond the data."""
    pairs, level, far = subject.pairs, subject.level, subject.far_level
    chi, eta = subject.estimates("chi", far, pairs), subject.estimates("eta", level, pairs)
    table = pd.concat([eta.add_prefix("eta_"), chi.add_prefix("chi_")], axis=1)
    table["eta_limit"] = [subject.copula.eta_limit(columns=list(pair)) for pair in pairs]
    section.table(
        "far-tails",
        table.set_axis(pd.Index([subject.label(pair) for pair in pairs], name="Pair")),
        f"The recommended η({level:g}) and χ({far:g}) for each pair, and the chosen model's limit "
        f"of η. The level {far:g} is at or beyond the edge of the data, so the last four columns "
        "are extrapolations.",
        preview=True,
        formats=coefficient,
        labels={
            "eta_estimate": f"η({level:g})",
            "chi_estimate": f"χ({far:g})",
            "eta_limit": "Limit of η",
            **{f"{name}_{end}": text for name in ("eta", "chi") for end, text in INTERVAL.items()},
        },
    )
    verdicts = judge_pairs(subject)
    if more := [
        pair for pair in verdicts.index[verdicts == MORE] if not subject.is_blurred(pair, far)
    ]:
        section.find("Beyond the data", *_extrapolation(subject, more[0], chi.loc[more[0]]))


def draw_pair_curves(section: Section, subject: Subject) -> None:
    """Add the curves of the strongest pairs."""
    drawn = subject.pairs[:_DRAWN_PAIRS]
    which = "the pair" if len(drawn) == 1 else f"the {len(drawn)} strongest pairs"
    _add_curves(section, subject, "pair-curves", drawn, which)


def describe_joint_tail(section: Section, subject: Subject) -> None:
    """Add χ and η for three or more columns at once."""
    if len(subject.names) > MOST_JOINT_COLUMNS:
        section.say(
            f"All {len(subject.names)} variables at once are not shown, as gmcop reports a joint "
            f"tail for at most {MOST_JOINT_COLUMNS}; choose fewer columns to see one."
        )
    if not (sets := subject.joint_sets):
        return
    level, rows = subject.level, []
    for columns in sets:
        seen, total = subject.observed(dict.fromkeys(columns, level), ranks=True)
        chi = subject.estimator.chi(level, columns=list(columns)).iloc[0]
        eta = subject.estimator.eta(level, columns=list(columns)).iloc[0]
        chance = (1 - level) ** (len(columns) - 1)
        seen = np.nan if subject.is_blurred(columns) else seen
        rows.append({"all_high": seen, **chi, "chance": chance, "eta": eta["estimate"]})
        if not seen:
            section.say(
                f"In none of the {counted(total, subject.noun)} that hold them were "
                f"{subject.label(columns)} in their {top(level)} at once, so that estimate is an "
                "extrapolation."
            )
    section.table(
        "joint",
        pd.DataFrame(rows, pd.Index(map(subject.title, sets), name="Variables")),
        f"Several variables in their {top(level)} at once: the count in the data, and the "
        "recommended χ and η.",
        formats={
            **dict.fromkeys(("estimate", "lower", "upper", "chance"), lambda x: number(x, 2)),
            "all_high": count,
            "eta": 3,
        },
        labels={
            "all_high": "All high",
            "estimate": f"χ({level:g})",
            "chance": "χ by chance",
            "eta": f"η({level:g})",
            **INTERVAL,
        },
    )
    _add_curves(section, subject, "joint-curves", sets, "several variables at once")


def curve_levels(subject: Subject, columns: Sequence[int], far: float) -> Floats:
    """Return levels from the median to `far`, or from above a heavy tie such as dry days."""
    ends = [high for j in columns for _, high in subject.heavy_ties(j) if high < subject.level]
    start = max([0.5, *(end for end in ends if end > 0.55)])
    return 1 - np.geomspace(1 - start, 1 - far, _POINTS)


def fitted_models(subject: Subject) -> dict[str, Any]:
    """Return the chosen copula and, beside a mixture, the Gaussian one, by their labels."""
    k = subject.copula.n_components
    models = {f"Chosen model, k = {k}": subject.copula}
    if k > 1 and subject.gaussian is not None:
        models["Gaussian, k = 1"] = subject.gaussian.copula
    return models


def draw_curve(ax: Axes, subject: Subject, name: str, columns: Sequence[int]) -> None:
    """Draw "chi" or "eta" of some columns: the data, the models and the recommended estimate."""
    levels = curve_levels(subject, columns, subject.far_level)
    recommended = getattr(subject.estimator, name)(levels, columns=list(columns))
    nobs = subject.observed(dict.fromkeys(columns, 0.0))[1]
    empirical = subject.band(getattr(tails, name), columns, levels)
    # Where a row or two decide it, the empirical curve only leaps between 0 and 1.
    empirical.loc[nobs * (1 - levels) < _FEWEST_DRAWN] = np.nan
    getattr(plots, f"plot_{name}")(
        {**fitted_models(subject), "Recommended, 95% interval": recommended},
        empirical=empirical,
        columns=list(columns),
        r=levels,
        zoom=True,
        legend=False,
        ax=ax,
    )
    tint_thin_data(ax, nobs)
    if subject.far_level > 0.9995:  # long labels would touch
        for label in ax.get_xticklabels()[-2:0:-2]:
            label.set_visible(False)
    if ax.get_ylim()[1] > 0.5:  # one scale for the panels, unless it would flatten the curves
        ax.set_ylim(0, 1.03)
    plots.set_title(ax, subject.title(columns))


def _add_curves(
    section: Section, subject: Subject, name: str, sets: Sequence[Sequence[int]], which: str
) -> None:
    is_lone = len(sets) == 1
    figure, grid = panel_grid(1, 2) if is_lone else panel_grid(2, len(sets))
    for (above, below), columns in zip(grid if is_lone else grid.T, sets, strict=True):
        draw_curve(above, subject, "chi", columns)
        draw_curve(below, subject, "eta", columns)
        if not is_lone:
            above.set_xlabel("")
            below.set(title="", xlabel="Level r")
    share_legend(figure)
    section.figure(
        name,
        figure,
        f"χ(r) and η(r) for {which}. The empirical curve stops where the data run out. "
        f"{THIN_DATA_NOTE}",
        f"Curves of χ and η against the level, for {'; '.join(map(subject.label, sets))}. Each "
        "panel compares the data with the recommended estimate and the fitted models.",
    )
    if apart := [subject.label(columns) for columns in sets if _disagrees(subject, columns)]:
        section.say(
            f"At some levels the chosen model lies outside the recommended interval, for "
            f"{'; '.join(apart)}. Rely on the recommended estimate there."
        )


def _disagrees(subject: Subject, columns: Sequence[int]) -> bool:
    """Tell whether the chosen model's χ visibly leaves the recommended interval in the tail."""
    levels = 1 - np.geomspace(1 - subject.level, 1 - subject.far_level, 4)
    _, lower, upper = subject.estimator.chi(levels, columns=list(columns)).to_numpy().T
    fitted, slack = subject.copula.chi(levels, columns=list(columns)), 0.1 * (upper - lower)
    return bool(((fitted < lower - slack) | (fitted > upper + slack)).any())


def _extrapolation(subject: Subject, pair: Any, far: pd.Series) -> list[str]:
    near = subject.pair_chi.loc[pair]
    if far["upper"] < min(near["lower"], _PERSISTING * near["estimate"]):
        trend = "The link therefore appears to weaken as events grow rarer."
    elif far["lower"] > near["upper"]:
        trend = "The link therefore appears to strengthen as events grow rarer."
    elif far["lower"] > _PERSISTING * near["estimate"]:
        trend = "The link therefore appears to persist that far."
    else:
        trend = "The data do not settle whether the link persists or fades."
    fitted = subject.copula.chi(subject.far_level, columns=pair)
    side = "only " if fitted < far["lower"] else ""
    rows = counted(subject.nobs, subject.noun)
    is_apart = not far["lower"] <= fitted <= far["upper"]
    place = "beyond" if subject.nobs * (1 - subject.far_level) < 1 else "at the edge of"
    first, second = (subject.said[j] for j in pair)
    return [
        f"For the {top(subject.far_level)}, {place} what {rows} can show, the share of cases in "
        f"which {second} is high with {first} extrapolates to {share_between(far)}.",
        trend,
        (
            f"The fitted model gives {side}{share(fitted)} there, and should not be used so "
            "far out."
            if is_apart
            else ""
        ),
        "The model's own share always falls to zero in the limit, whatever the data.",
    ]
