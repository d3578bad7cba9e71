"""A document with every part of a report, at awkward sizes and with awkward names.

``python tests/reporting/demonstration.py OUTPUT [ENGINE]`` writes it, to be looked at.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gmcop.reporting import Document, check_target, markdown

TEMPLATE = Path(__file__).with_suffix(".qmd")
JAPANESE = "東京の雨量"
NAMES = [
    "<b>",
    "$x$",
    "a|b",
    "@fig-1",
    "#let",
    "{{< meta title >}}",
    "=1+1",
    "µg/m³",
    JAPANESE,
    "Температура",
    'say "a\\b"',
    "*a*_b_`c`",
    "&amp;",
    "a--b...",
]
ALL_NAMES = " ".join(NAMES)
STATIONS = [f"River Wharfe at gauging station number {i:02d}" for i in range(15)]
STATIONS[3] = "nitrogen_dioxide_hourly_maximum_at_the_roadside"
COMMAND = "gmcop report '/data/" + "long-folder/" * 9 + "a  b.csv' --columns A,B -o report.html"


def curve(power, size=(6.5, 2.8)):
    figure = Figure(figsize=size, layout="constrained")
    ax = figure.subplots()
    r = np.linspace(0.5, 0.999, 100)
    ax.fill_between(r, 0.8 * (1 - r) ** power, 1.1 * (1 - r) ** power, alpha=0.2)
    ax.plot(r, (1 - r) ** power)
    ax.set(xlabel="r", ylabel="χ(r)")
    return figure


def add_tables(document, names):
    rng = np.random.default_rng(0)
    choice = pd.DataFrame(
        {
            "parameters": [10, 31, 52],
            "llf": [601.24, 702.91, 715.5],
            "AIC": [-1182.48, -1343.82, -1327.0],
            "p-value": [np.nan, 2.1e-9, 0.31],
            "converged": [True, True, False],
        },
        index=pd.Index([1, 2, 3], name="k"),
    )
    document.add_table(
        "choice",
        choice,
        caption="Models compared.",
        labels={"llf": markdown(r"$\ell$")},
        highlight=[2],
    )
    matrix = pd.DataFrame(np.corrcoef(rng.normal(size=(15, 20))), STATIONS, STATIONS)
    document.add_table("matrix", matrix, caption="Correlations.", formats=2)
    wide = pd.DataFrame(1000 * rng.normal(size=(3, 15)), ["least", "median", "most"], STATIONS)
    document.add_table("wide", wide, caption="A column for each station.")
    notes = pd.DataFrame({"column": STATIONS[2:5], "note": ["It was read. " * 14, "W" * 120, None]})
    document.add_table("notes", notes, caption="Notes on the columns.", index=False)
    rows = [f"corr[{i // 105 + 1}]({STATIONS[i % 15]}, site {i})" for i in range(270)]
    parameters = pd.DataFrame(rng.normal(size=(270, 4)), rows, ["estimate", "se", "lower", "upper"])
    document.add_table("parameters", parameters, caption="All the parameters.")
    joined = " ".join(names)
    awkward = pd.DataFrame({joined: names}, index=names)
    document.add_table("names", awkward, caption=f"Table caption {joined}")


def build(names=NAMES, curves=3):
    document, joined = Document("demonstration.qmd"), " ".join(names)
    add_tables(document, names)
    for i in range(1, curves + 1):
        document.add_figure(
            f"curve-{i}",
            curve(0.1 * i, (3.2, 2.4) if i in (2, 3) else (6.5, 2.8)),
            caption=markdown(r"The curve $\chi_{D}(r)$ for {{ name }}.", name=STATIONS[i]),
            alt="A curve that falls as r nears 1.",
        )
    document.add_figure("names", curve(1), caption=f"Figure caption {joined}", alt=f"Alt {joined}")
    document.add_file("fit.json", '{"format": 1}')
    return document


def render(document, output, names=NAMES, title=None, **options):
    return document.render(
        check_target(output, template=TEMPLATE, **options),
        title=title or " ".join(names),
        author="<i> $y$",
        file="#a_b*.csv",
        rows=532,
        names=names,
        command=COMMAND,
    )


if __name__ == "__main__":
    engine = sys.argv[2] if len(sys.argv) > 2 else "auto"
    render(build(), sys.argv[1], title="Extremal dependence of river flows", engine=engine)
