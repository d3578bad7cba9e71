"""How far an answer rises when one level is made rarer, which no distribution allows.

Each figure is the largest rise over random levels, with tail probabilities from 0.8 to 0.001, and
over steps of 0.02 and 0.3 in the log of one of them. Episodes are counted at Fort Collins.
"""

import argparse
import warnings

import numpy as np

import gmcop
from benchmarks.extrapolation_cases import print_table
from gmcop.risk.extrapolation.event import Event

STEPS = np.array([0.0, 0.02, 0.3])
# Leeds' columns are O3, NO2, NO, SO2 and PM10. In winter ozone is opposed to the others.
EVENTS = {
    "All of three": Event((1, 2, 4)),
    "All of three, opposed": Event((0, 1, 4)),
    "Two of three": Event((), (1, 2, 4), 2),
    "Any of three": Event((), (1, 2, 4), 1),
    "All of four": Event((1, 2, 3, 4)),
    "All of four, opposed": Event((0, 1, 2, 4)),
    "Two of four": Event((), (1, 2, 3, 4), 2),
    "Any of four": Event((), (1, 2, 3, 4), 1),
    "All of five": Event((~0, 1, 2, 3, 4)),
    "Any of five": Event((), (0, 1, 2, 3, 4), 1),
}


def sweeps(count: int, d: int) -> np.ndarray:
    """Return tail probabilities (count × steps, d)."""
    rng = np.random.default_rng(0)
    raised = np.eye(d)[rng.integers(d, size=count), None] * STEPS[:, None]
    return np.exp(-rng.uniform(0.2, 7, (count, 1, d)) - raised).reshape(-1, d)


def cells(found: np.ndarray) -> list[str]:
    found = found.reshape(-1, len(STEPS))
    rises = np.maximum(found[:, 1:].max(axis=1) / found[:, 0] - 1, 0.0)
    return [f"{(rises > 1e-3).mean():.0%}", f"{rises.max():.1%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=100)
    count = parser.parse_args().points
    warnings.simplefilter("ignore")  # many of the levels are far beyond the data on purpose
    leeds = gmcop.RiskModel(gmcop.datasets.leeds("winter"))._dependence
    rows = [
        [name, *cells(leeds.estimator(event).estimate(sweeps(count, len(event.sides))))]
        for name, event in EVENTS.items()
    ]
    weather = gmcop.datasets.fort_collins()[["tmax", "tmin"]]
    risk, q = gmcop.RiskModel(weather, n_resamples=20), sweeps(count, 2)
    levels = {
        name: risk.return_level(name, 1 / (365.25 * each), per_year=365.25)["estimate"].to_numpy()
        for name, each in zip(weather, q.T, strict=True)
    }
    for how, name in (("all", "Episodes of both"), ("any", "Episodes of either")):
        rare = np.maximum if how == "all" else np.minimum
        kept = np.repeat(rare(*-np.log(q[:: len(STEPS)]).T) > 3, len(STEPS))  # common ones merge
        periods = risk.return_period({key: x[kept] for key, x in levels.items()}, how=how)
        rows.append([name, *cells(1 / periods["estimate"].to_numpy())])
    print_table(["Event", "Rises by over 0.1%", "Largest rise"], rows)
    print(f"\n{count} points.")


if __name__ == "__main__":
    main()
