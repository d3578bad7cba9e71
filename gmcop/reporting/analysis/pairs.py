"""Which pairs of variables are extreme together, how strongly and how surely."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from gmcop import plots
from gmcop.reporting.analysis.sections import Rank, Section
from gmcop.reporting.analysis.significance import Z, contrast, established
from gmcop.reporting.analysis.subject import WIDE, Pair, Subject
from gmcop.reporting.analysis.wording import (
    ESTIMATE_FORMATS,
    INTERVAL,
    count,
    counted,
    share,
    share_between,
    some,
    top,
)
from gmcop.reporting.numbers import number

MORE, LESS, UNCLEAR = "more often", "less often", "unclear"
_MOST_DRAWN_COLUMNS = 60
_AT_ODDS = 0.005


def judge_pairs(subject: Subject) -> pd.Series:
    """Say of each pair whether it is high together more or less often than by chance."""
    z = contrast(subject.pair_chi, 1 - subject.level)
    # In a small sample the estimator leans towards dependence, so the ranks must bear it out.
    backed = [
        min(own, _rank_evidence(subject, pair)) if own > Z else own
        for pair, own in zip(subject.pairs, z, strict=True)
    ]
    sure = established(backed, among=len(subject.all_pairs))
    sides = np.where(z > 0, MORE, LESS)
    hints = np.where(np.abs(z) > Z, np.char.add("perhaps ", sides), UNCLEAR)
    return pd.Series(np.where(sure, sides, hints), subject.pair_chi.index)


def _rank_evidence(subject: Subject, pair: Pair) -> float:
    """Return a normal score for a positive link, from all the ranks or from the highest alone."""
    (a, b), level = pair, subject.level
    both, total = subject.observed({a: level, b: level}, ranks=True)
    highs = [subject.observed({i: level, j: 0.0}, ranks=True)[0] for i, j in (pair, pair[::-1])]
    chance = stats.hypergeom.sf(round(both) - 1, *map(round, (total, *highs)))
    overall = subject.spearman[pair] * np.sqrt(max(total - 1, 0))
    return float(np.nanmax([0.0, overall, stats.norm.isf(chance)]))


def describe_pairs(section: Section, subject: Subject) -> None:
    """Add χ for every pair at the level of the findings, with what stands out."""
    verdicts = judge_pairs(subject)
    section.find("Extreme together", *_together(subject, verdicts))
    _offer_link(section, subject, verdicts)
    if len(subject.pairs) < len(subject.all_pairs):
        section.say(
            f"Of {number(len(subject.all_pairs))} pairs, the tables list the "
            f"{len(subject.pairs)} with the highest χ in the chosen model."
        )
    _add_table(section, subject, verdicts)
    with section.attempt("the lower and opposite tails"):
        _other_corners(section, subject)


def _offer_link(section: Section, subject: Subject, verdicts: pd.Series) -> None:
    """Offer the first page the link between the two columns of its figure."""
    first, second = pair = min(subject.lead), max(subject.lead)
    row = subject.estimates("chi", subject.level, [pair]).iloc[0]
    verdict = verdicts.get(pair, MORE if row["lower"] > 1 - subject.level else UNCLEAR)
    section.brief(
        Rank.LINK,
        {MORE: "Extreme together", LESS: "Seldom together"}.get(verdict, "No clear link"),
        f"When {subject.said[first]} is in its {top(subject.level)}, so is {subject.said[second]} "
        f"in {share_between(row)} of cases, against {share(1 - subject.level)} by chance.",
        "Tied values make this rough." * subject.is_blurred(pair),
    )


def draw_pairs(section: Section, subject: Subject) -> None:
    """Add the heat map of χ, for three or more columns."""
    if len(subject.names) == 2:
        return
    columns, which = drawn_columns(subject, _MOST_DRAWN_COLUMNS)
    if len(columns) > WIDE:
        columns = [j for j in subject.clustered if j in columns]
        which += ", with linked variables side by side"
    figure = Figure(figsize=(5.8, 5.0)) if len(columns) > WIDE else Figure()
    plots.plot_chi_matrix(subject.fit, r=subject.level, columns=columns, ax=figure)
    section.figure(
        "pairs",
        figure,
        f"χ({subject.level:g}) for each pair{which}, in the chosen model and in the data. A dash "
        "means that the two were never high together"
        + (", or that ties hide it." if subject.tied_at(subject.level) else "."),
        f"A heat map of χ by pair of variables, darkest near {subject.label(subject.pairs[0])}.",
    )


def drawn_columns(subject: Subject, most: int) -> tuple[list[int], str]:
    """Return as many columns as a figure can show, and the words for its caption if not all."""
    if len(subject.names) <= most:
        return list(range(len(subject.names))), ""
    strongest = list(dict.fromkeys(j for pair in subject.pairs for j in pair))[:most]
    which = f" of the {len(strongest)} variables that are most often high together"
    return sorted(strongest), which


def both_high(subject: Subject, pair: Pair) -> tuple[float, float]:
    """Count the observations with both columns high, and those with the first high.

    Both are undefined if a tie straddles the level.
    """
    if subject.is_blurred(pair):
        return np.nan, np.nan
    first, second = pair
    both = subject.observed(dict.fromkeys(pair, subject.level), ranks=True)[0]
    return both, subject.observed({first: subject.level, second: 0.0}, ranks=True)[0]


def _add_table(section: Section, subject: Subject, verdicts: pd.Series) -> None:
    pairs, level = subject.pairs, subject.level
    table = pd.DataFrame(
        {
            "spearman": [subject.spearman[pair] for pair in pairs],
            "both_high": [both_high(subject, pair)[0] for pair in pairs],
            **{name: column.to_numpy() for name, column in subject.pair_chi.items()},
            "verdict": verdicts.to_numpy(),
        },
        pd.Index([subject.label(pair) for pair in pairs], name="Pair"),
    )
    section.table(
        "pairs",
        table,
        f"How often each pair is in its {top(level)} together: the count in the data, and the "
        f"recommended χ({level:g}), which is {1 - level:.6g} for unrelated variables."
        + " “Perhaps” marks a result that chance could give among this many pairs."
        * any(verdict.startswith("perhaps") for verdict in verdicts),
        preview=True,
        formats={"spearman": 2, "both_high": count, **ESTIMATE_FORMATS},
        labels={
            "spearman": "Rank correlation",
            "both_high": "Both high",
            "estimate": f"χ({level:g})",
            "verdict": "Against chance",
            **INTERVAL,
        },
    )


def _together(subject: Subject, verdicts: pd.Series) -> list[str]:
    chi, total = subject.pair_chi, len(subject.all_pairs)
    more, less = (list(verdicts.index[verdicts == side]) for side in (MORE, LESS))
    lead = more[0] if more else subject.pairs[0]
    if total == 1:
        said = [_lone_verdict(subject.label(lead), verdicts.iloc[0])]
    elif not more:
        is_top = chi.loc[lead, "estimate"] == chi["estimate"].max()
        among = f"of the {total}" if is_top else "that ties do not blur"
        said = [
            f"No pair of variables is shown to be high together more often than by chance. The "
            f"highest estimate {among} is for {subject.label(lead)}."
        ]
    else:
        which = f"All {total}" if len(more) == total else f"{len(more)} of the {total}"
        which = f"At least {which}" if len(chi) < total else which
        verb = "is" if len(more) == 1 else "are"
        said = [f"{which} pairs {verb} shown to be high together more often than by chance."]
    said.append(_in_numbers(subject, lead))
    if others := more[1:3]:
        listing = [f"{subject.label(pair)}, at {share_between(chi.loc[pair])}" for pair in others]
        overlap = contrast(chi.loc[[lead]], chi.loc[others[:1]])[0] < Z
        said.append(f"Next come{'s' if len(others) == 1 else ''} {', and '.join(listing)}.")
        said.append("The data do not settle which pair is the strongest." if overlap else "")
    if less and total > 1:
        names = some(map(subject.label, reversed(less)), 2, separator="; ")
        said.append(f"High together less often than by chance: {names}.")
    return said


def _lone_verdict(label: str, verdict: str) -> str:
    if verdict == UNCLEAR:
        return f"The data do not show whether {label} are high together more often than by chance."
    return f"{label} are high together {verdict} than by chance."


def _in_numbers(subject: Subject, pair: Pair) -> str:
    first, second = (subject.said[j] for j in pair)
    both, one = both_high(subject, pair)
    seen = "tied values make this rough"
    if not np.isnan(both):
        seen = f"in the data it was in {count(both)} of {counted(one, subject.noun)}"
        binomial = stats.binom(round(one), subject.pair_chi.loc[pair, "estimate"])
        if 2 * min(binomial.cdf(round(both)), binomial.sf(round(both) - 1)) < _AT_ODDS:
            seen += ", which is far enough from the estimate to cast doubt on it"
    return (
        f"When {first} is in its {top(subject.level)}, so is {second} in an estimated "
        f"{share_between(subject.pair_chi.loc[pair], named=True)} of cases, against "
        f"{share(1 - subject.level)} by chance; {seen}."
    )


def _other_corners(section: Section, subject: Subject) -> None:
    """Report the strongest pair in the other corners, as a finding if it clearly leads."""
    level, tail = subject.level, top(subject.level).removeprefix("top ")
    tied_low = subject.tied_at(1 - level)
    ordered = subject.all_pairs + [pair[::-1] for pair in subject.all_pairs]
    for sides, pairs in (("lower", "lower"), subject.all_pairs), (("upper", "lower"), ordered):
        usable = [
            pair
            for pair in pairs
            if not any(
                j in tied_low for j, side in zip(pair, sides, strict=True) if side == "lower"
            )
        ]
        corner = "both are low" if sides[0] == "lower" else "one is high and the other low"
        if not usable:
            section.say(f"Ties among the lowest values hide how often {corner}.")
            continue
        pair = max(usable, key=lambda p: subject.copula.chi(level, columns=p, tail=sides))
        row = subject.estimator.chi(level, columns=list(pair), tail=list(sides))
        first, second = (subject.said[j] for j in pair)
        text = (
            f"When {first} is in its {'bottom' if sides[0] == 'lower' else 'top'} {tail}, {second} "
            f"is in its bottom {tail} in an estimated {share_between(row.iloc[0])} of cases."
        )
        strongest = f"The cases where {corner} are commonest for {subject.label(pair)}."
        section.say(strongest * (len(subject.names) > 2), text)
        z = contrast(row, 1 - level)
        outdoes = row["estimate"].iloc[0] > subject.pair_chi["upper"].iloc[0]
        if z[0] > 0 and established(z, among=len(pairs))[0] and outdoes:
            heading = "Low together" if sides[0] == "lower" else "Opposite extremes"
            section.find(heading, text, "That exceeds the estimate for any two high values.")
