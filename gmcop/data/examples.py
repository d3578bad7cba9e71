"""The tables that ship with gmcop."""

from importlib import resources
from typing import IO

import pandas as pd

LEEDS_SEASONS = ("winter", "summer")
LEEDS_UNITS = {"O3": "ppb", "NO2": "ppb", "NO": "ppb", "SO2": "ppb", "PM10": "µg/m³"}
FORT_COLLINS_UNITS = {"tmax": "°F", "tmin": "°F", "rain": "in"}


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
    return open_example(f"leeds-{season}")


def fort_collins() -> pd.DataFrame:
    """Return the daily weather at Fort Collins, Colorado, from 1950 to 1999.

    Returns
    -------
    DataFrame
        Indexed by date: the highest and lowest temperatures, tmax and tmin, in whole °F, and the
        precipitation, rain, in inches.

    References
    ----------
    Katz, R. W., Parlange, M. B. and Naveau, P. (2002). Statistics of extremes in hydrology.
    Advances in Water Resources, 25, 1287-1304. The record is the Colorado Climate Center's, as
    given in the R package extRemes (Gilleland), licensed under GPL (>= 2).

    Examples
    --------
    >>> import gmcop
    >>> str(gmcop.datasets.fort_collins()["rain"].idxmax().date())
    '1997-07-29'
    """
    with open_example("fort-collins") as file:
        frame = pd.read_csv(file, index_col="date", parse_dates=True).astype(float)
    frame.attrs = {"source": "fort-collins", "units": dict(FORT_COLLINS_UNITS)}
    return frame


def open_example(name: str) -> IO[bytes]:
    """Open the CSV file of a table, such as "leeds-winter" or "fort-collins"."""
    return (resources.files("gmcop.data") / "tables" / f"{name}.csv").open("rb")
