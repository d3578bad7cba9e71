"""The tables that ship with gmcop."""

from importlib import resources
from typing import IO

import pandas as pd

LEEDS_SEASONS = ("winter", "summer")
LEEDS_UNITS = {"O3": "ppb", "NO2": "ppb", "NO": "ppb", "SO2": "ppb", "PM10": "µg/m³"}


def leeds(season: str = "winter") -> pd.DataFrame:
    """Return daily maxima of five air pollutants in Leeds city centre, 1994 to 1998.

    Parameters
    ----------
    season : {"winter", "summer"}
        November to February (532 days), or April to July (578 days).

    Returns
    -------
    DataFrame
        O3, NO2, NO and SO2 in parts per billion, and PM10 in µg/m³.

    References
    ----------
    Heffernan, J. E. and Tawn, J. A. (2004). A conditional approach for multivariate extreme
    values. Journal of the Royal Statistical Society B, 66, 497-546. The tables are those of the
    R package texmex (Southworth, Heffernan and Metcalfe), licensed under GPL (>= 2).
    """
    with open_leeds(season) as file:
        frame = pd.read_csv(file, dtype=float)
    frame.attrs = {"source": f"leeds-{season}", "units": dict(LEEDS_UNITS)}
    return frame


def open_leeds(season: str) -> IO[bytes]:
    """Open the CSV file of one season."""
    if season not in LEEDS_SEASONS:
        raise ValueError(f"season must be 'winter' or 'summer', not {season!r}")
    return (resources.files("gmcop.data") / "tables" / f"leeds-{season}.csv").open("rb")
