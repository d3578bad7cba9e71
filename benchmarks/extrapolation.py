"""Error and coverage of the recommended χ(r) far in the tail, beside other estimators.

`select(data).chi` depends only on the data, so the samples skip the selection; the first sample
of each size is put through it to check that. A run resumes from its cache.
"""

import argparse
from collections.abc import Callable
from importlib.metadata import version

import numpy as np

import gmcop
from benchmarks.extrapolation_cases import (
    add_run_options,
    all_cases,
    main_cases,
    print_table,
    run_cached,
    simulate,
)
from benchmarks.texmex_peer import has_texmex, texmex_chi
from gmcop import tails
from gmcop._parallel import collect_warnings

LEVELS = np.array([0.99, 0.999, 0.9999])


def quick(case: str, n: int, index: int) -> np.ndarray:
    """Return rows of the estimate, its limits, the empirical χ and Hill's."""
    data = simulate(case, n, index)
    ours = gmcop.RiskModel(data).chi(LEVELS).to_numpy().T
    return np.vstack([ours, np.nan_to_num(tails.chi(data, LEVELS)), tails.hill_chi(data, LEVELS)])


def slow(case: str, n: int, index: int) -> np.ndarray:
    """Return χ of pyvinecopulib's chosen family, and of the mixture that BIC chooses."""
    import pyvinecopulib

    data = simulate(case, n, index)
    pair = pyvinecopulib.Bicop.from_data(np.asfortranarray(gmcop.pseudo_obs(data)))
    both = 1 - 2 * LEVELS + pair.cdf(np.asfortranarray(np.column_stack([LEVELS, LEVELS])))
    mixture = gmcop.select(data, [1, 2, 3], criterion="bic", n_starts=8).best.copula
    return np.array([np.clip(both / (1 - LEVELS), 0, 1), mixture.chi(LEVELS)])


def heffernan_tawn(case: str, n: int, index: int) -> np.ndarray:
    return texmex_chi(simulate(case, n, index), LEVELS)[None]


def check_selection(n: int, expected: np.ndarray) -> None:
    with collect_warnings():
        found = gmcop.select(simulate(next(iter(main_cases())), n, 0)).chi(LEVELS)
    np.testing.assert_allclose(found.to_numpy().T, expected[:3], rtol=1e-9)


def errors(truth: float, estimates: np.ndarray) -> str:
    """Return the RMSE, and the median factor by which an estimate is out."""
    with np.errstate(divide="ignore"):
        factor = np.exp(np.median(np.abs(np.log(estimates / truth))))
    return f"{np.sqrt(((estimates - truth) ** 2).mean()):.3f}, ×{factor:.3g}".replace("inf", "∞")


def cells(truth: float, found: np.ndarray, peers: list[np.ndarray]) -> list[str]:
    """Summarise one level, from samples (samples, 5) of `quick` and (fewer, any) of the peers."""
    ours, lower, upper, empirical, hill = found.T
    others = [empirical, hill, *(each for peer in peers for each in peer.T)]
    return [
        f"{truth:.2g}" if truth < 0.01 else f"{truth:.3f}",
        f"{((lower <= truth) & (truth <= upper)).mean():.0%}",
        f"{(truth > upper).mean():.0%}",
        f"{np.median(upper - lower):.3f}",
        *(errors(truth, each) for each in (ours, *others)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_run_options(parser, samples=200)
    parser.add_argument("--peer-samples", type=int, default=100, help="for the vine and mixture")
    parser.add_argument("--texmex-samples", type=int, default=100, help="if R has texmex")
    args = parser.parse_args()
    peers = {
        ("Vine", "Mixture"): (slow, args.peer_samples),
        ("Heffernan–Tawn",): (heffernan_tawn, args.texmex_samples if has_texmex() else 0),
    }
    peers = {names: peer for names, peer in peers.items() if peer[1]}
    header = ["Copula", "χ", "Covers", "Too low", "Width", "gmcop", "Empirical", "Hill"]
    header += [name for names in peers for name in names]

    def run(function: Callable, case: str, n: int, count: int) -> np.ndarray:
        tasks = [(case, n, i) for i in range(count)]
        return np.array(run_cached(function, tasks, args, ours=function is quick))

    for n in args.n:
        results = {
            case: (
                run(quick, case, n, args.samples),
                [run(f, case, n, count) for f, count in peers.values() if case in main_cases()],
            )
            for case in all_cases()
        }
        check_selection(n, next(iter(results.values()))[0][0])
        for i, r in enumerate(LEVELS):
            print(f"\n### n = {n}, r = {r}\n")
            rows = (
                [case, *cells(all_cases()[case].chi(r), found[..., i], [p[..., i] for p in others])]
                for case, (found, others) in results.items()
            )
            print_table(header, (row + [""] * (len(header) - len(row)) for row in rows))
    counts = "".join(f", {count} for {' and '.join(names)}" for names, (_, count) in peers.items())
    print(f"\n{args.samples} samples{counts}. An error is the RMSE, and then the median factor.")
    if args.peer_samples:
        print(f"pyvinecopulib {version('pyvinecopulib')}.")


if __name__ == "__main__":
    main()
