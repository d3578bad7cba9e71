"""How often the default search reaches the best known maximum: ``python -m benchmarks.search``."""

import argparse

import numpy as np

import gmcop
from benchmarks.long_tables import LONG, RUGGED

# The best of 60 gradient-based starts of a separate implementation, by number of components.
KNOWN = {
    ("winter", "NO2, NO"): {2: 240.04},
    ("winter", "NO2, PM10"): {2: 96.11},
    ("winter", "NO, PM10"): {2: 154.44},
    ("winter", "NO2, NO, PM10"): {2: 399.50},
    ("winter", "O3, NO2, NO, SO2, PM10"): {2: 667.14, 3: 717.92, 4: None},
    ("summer", "O3, NO2, NO, SO2, PM10"): {2: 537.53, 3: 578.67, 4: None},
}


def long_tables(seeds: range) -> None:
    print("| Table | Our best ℓ at k=4 | Our worst | Seeds within 0.5 of the best |")
    print("|---|--:|--:|--:|")
    for name, load in (LONG | RUGGED).items():
        model = gmcop.GaussianMixtureCopulaModel(load(), 4)
        found = np.array([model.fit(rng=seed).llf for seed in seeds])
        best = max(found.max(), model.fit(rng=len(seeds), n_starts=400).llf)
        near = (found > best - 0.5).sum()
        print(f"| {name} | {best:.1f} | {found.min():.1f} | {near} of {len(seeds)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--long", action="store_true", help="long tables in place of Leeds")
    args = parser.parse_args()
    seeds = range(args.seeds)
    if args.long:
        long_tables(seeds)
        return
    print("| Leeds data | k | Known ℓ | Our best | Our worst | Seeds within 0.3 of the best |")
    print("|---|--:|--:|--:|--:|--:|")
    for (season, columns), values in KNOWN.items():
        data = gmcop.datasets.leeds(season)[columns.split(", ")]
        for k, known in values.items():
            model = gmcop.GaussianMixtureCopulaModel(data, k)
            found = np.array([model.fit(rng=seed).llf for seed in seeds])
            near = (found > max(found.max(), known or -np.inf) - 0.3).sum()
            print(
                f"| {season}: {columns} | {k} | {f'{known:.2f}' if known else '–'} | "
                f"{found.max():.2f} | {found.min():.2f} | {near} of {len(seeds)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
