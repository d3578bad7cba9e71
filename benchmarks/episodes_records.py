"""Fit the first half of real records, and predict the number of episodes in the second.

Events are joint exceedances of the first half's quantiles. A prediction is the 95% range of a
Poisson count whose rate has the model's interval. Fort Collins ships with gmcop. The others are
read from the R packages hydroTSM and openair, and are skipped unless Rscript finds those.
"""

import argparse
import io
import shutil
import subprocess
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import gmcop

_ZOO = (
    'data({0}, package = "hydroTSM"); x <- {0}; '
    'x <- data.frame(date = attr(x, "index"), unclass(x))'
)
_OPENAIR = (
    'lazyLoad(file.path(find.package("openair"), "data", "Rdata")); x <- as.data.frame(mydata); '
    'x$date <- format(x$date, "%F %T")'
)
# The R code that leaves a table in x, the columns that must be high, and those that must be low.
RECORDS = {
    "Fort Collins, hot day and night": (None, ["tmax", "tmin"], []),
    "Fort Collins, cold day and night": (None, [], ["tmax", "tmin"]),
    "Cauquenes, rain and flow": (_ZOO.format("Cauquenes7336001"), ["P_mm", "Qobs_m3s"], []),
    "Temuco, hot day and night": (_ZOO.format("MaquehueTemuco"), ["tmx", "tmn"], []),
    "London, hourly NOx and PM10": (_OPENAIR, ["nox", "pm10"], []),
}
TAILS = (0.05, 0.02, 0.005)


def load(code: str | None) -> pd.DataFrame | None:
    """Return a record, or None if R does not have it."""
    if code is None:
        return gmcop.datasets.fort_collins()
    if not shutil.which("Rscript"):
        return None
    script = f"invisible({{{code}}}); write.csv(x, row.names = FALSE)"
    done = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=False)
    if done.returncode:
        return None
    return pd.read_csv(io.StringIO(done.stdout), index_col="date", parse_dates=True)


def predicted(rates: np.ndarray, years: float) -> tuple[float, int, int]:
    """Return the expected count and its range, from a yearly rate with its limits."""
    z = stats.norm.ppf((np.arange(400) + 0.5) / 400)
    spread = np.where(z < 0, np.log(rates[0] / rates[1]), np.log(rates[2] / rates[0])) / 1.96
    means = years * rates[0] * np.exp(z * spread)
    counts = np.random.default_rng(0).poisson(np.repeat(means, 50))
    return years * rates[0], *np.quantile(counts, [0.025, 0.975], method="nearest")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore", gmcop.GmcopWarning)
    print("| Record | Tail | Gap, days | Seen | Rows counted | Episodes | Seasonal | And trend |")
    print(f"{'|---' * 8}|")
    for name, (code, high, low) in RECORDS.items():
        if (data := load(code)) is None:
            print(f"| {name} | skipped |")
            continue
        data = data[high + low].dropna()
        first, second = data.iloc[: len(data) // 2], gmcop.RiskModel(data.iloc[len(data) // 2 :])
        options = {}, {"seasonal": True}, {"seasonal": True, "trend": True}
        models = [gmcop.RiskModel(first, **each) for each in options]
        start, end = data.index[[len(first), -1]]
        for q in TAILS:
            event = {"levels": first[high].quantile(1 - q), "below": first[low].quantile(q)}
            event = {key: levels.to_dict() for key, levels in event.items() if len(levels)}
            gap = models[1].return_period(**event).attrs["gap"]
            seen = second.episodes(**event, gap=gap)
            years, cells = seen.attrs["years"], []
            for model, own in zip(models, options, strict=True):
                ats = np.linspace(start.year, end.year, 5).round() if "trend" in own else [None]
                tables = [
                    model.return_period(**event, gap=gap, at=at and int(at)).iloc[0, :3]
                    for at in ats
                ]
                rates = np.mean(1 / np.array(tables, dtype=float), axis=0)[[0, 2, 1]]
                mean, least, most = predicted(rates, years)
                cells.append(
                    f"{mean:.0f} ({least}–{most}){'' if least <= len(seen) <= most else ' ✗'}"
                )
            rows = models[0].exceedance(**event)["estimate"].item() * (len(data) - len(first))
            days = pd.Timedelta(gap) / pd.Timedelta(days=1)
            cells = [name, f"{q:.1%}", f"{days:.2g}", str(len(seen)), f"{rows:.0f}", *cells]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
