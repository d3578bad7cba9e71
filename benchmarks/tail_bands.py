"""Coverage of the empirical χ(r)'s bootstrap band, by the number of rows expected beyond r."""

import argparse

import numpy as np
from scipy.optimize import brentq

from gmcop import tails
from gmcop.distributions import Copula
from gmcop.families import FrankCopula, InvertedLogisticCopula, LogisticCopula

FAMILIES = (LogisticCopula(0.6), InvertedLogisticCopula(0.6), FrankCopula(2))
EXPECTED_ROWS = (100, 30, 10, 3, 1)


def level_expecting(copula: Copula, rows: float, n: int) -> float:
    return brentq(lambda r: n * copula.sf([r, r]) - rows, 0.01, 1 - 1e-9)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=1000, help="rows in a sample")
    parser.add_argument("--samples", type=int, default=400)
    args = parser.parse_args()
    print(f"| Rows expected beyond r | {' | '.join(map(str, EXPECTED_ROWS))} |")
    print("|---" * (len(EXPECTED_ROWS) + 1) + "|")
    for copula in FAMILIES:
        r = [level_expecting(copula, rows, args.n) for rows in EXPECTED_ROWS]
        truth, rng = copula.chi(r), np.random.default_rng(0)
        covered, defined = np.zeros((2, len(r)))
        for _ in range(args.samples):
            band = tails.band(tails.chi, copula.rvs(args.n, rng=rng), r, rng=rng)
            covered += ((band["lower"] <= truth) & (truth <= band["upper"])).to_numpy()
            defined += band["estimate"].notna().to_numpy()
        cells = (
            f"{hits / count:.0%}" + f" ({1 - count / args.samples:.0%})" * int(count < args.samples)
            for hits, count in zip(covered, defined, strict=True)
        )
        print(f"| `{copula!r}` | {' | '.join(cells)} |")
    print("\nCoverage where the band is defined, with the share undefined in brackets.")


if __name__ == "__main__":
    main()
