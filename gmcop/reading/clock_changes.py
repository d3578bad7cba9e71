"""Local times without a zone, in which an hour repeats each autumn."""

import numpy as np
import pandas as pd

# Between them, these change their clocks on the days and at the hours that most countries do.
_ZONES = (
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "America/New_York"),
    *("Australia/Sydney", "Pacific/Auckland"),
)


def without_summer_time(times: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """Return the times on a winter clock if changes of clock explain every repeat, or else None.

    Which country it is stays unknown, so the result has no zone.
    """
    repeats = times[times.duplicated()]
    if times.tz is not None or not len(repeats) or (repeats.hour > 4).any():
        return None
    if times[0] > times[-1]:
        forwards = without_summer_time(times[::-1])
        return None if forwards is None else forwards[::-1]
    # A stamp at the end of its interval may have the offset of the moment before it.
    for lead in (pd.Timedelta(0), pd.Timedelta(seconds=1)):
        for zone in _ZONES:
            try:
                zoned = (times - lead).tz_localize(zone, ambiguous="infer")
            except Exception:
                continue
            if zoned.is_unique:
                utc = zoned.tz_convert(None) + lead
                return utc + np.min(times - utc)
    return None
