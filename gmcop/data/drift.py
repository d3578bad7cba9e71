"""Noticing trends, seasons and groups of rows that outlast the bootstrap's blocks."""

import numpy as np

from gmcop._types import Floats
from gmcop.data.columns import listed
from gmcop.data.sample import Sample
from gmcop.data.time_axis import on_clock

# Random walks of 1000 rows nearly always pass this, and autoregressions of 0.9 hardly ever do.
_LASTING = 0.4
DATED_REMEDY = "Give the risk model seasonal=True and trend=True, or analyse each season alone."


def is_sorted(column: Floats) -> bool:
    """Whether the observed values only rise, or only fall, as when a table is sorted by them."""
    steps = np.diff(column[~np.isnan(column)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def drift_note(sample: Sample, block: int) -> str:
    """Return a caution if ranks a whole block apart are still alike, and otherwise nothing."""
    if block == 1:
        return ""
    lasting = {}
    for name, column in zip(sample.names, sample.u.T, strict=True):
        if is_sorted(column):
            continue
        centred = on_clock(np.nan_to_num(column - np.nanmean(column)), sample.ticks, block)
        if (correlation := centred[block:] @ centred[:-block] / (centred @ centred)) > _LASTING:
            lasting[name] = correlation
    if not lasting:
        return ""
    remedy = (
        "Unless the rows were only sorted, analyse changes, or each season or group alone. With "
        "dates, RiskModel takes seasonal=True and trend=True."
        if sample.time is None
        else DATED_REMEDY
    )
    return (
        f"The level of {listed(lasting, most=4)} shifts over long stretches: rows {block} apart "
        f"still have a rank correlation of up to {max(lasting.values()):.2f}. Trends, seasons or "
        "groups can make unrelated variables high together, and the intervals do not allow for "
        f"that. {remedy}"
    )
