"""Error and coverage of the recommended χ(r) far in the tail, beside other estimators.

`select(data).chi` depends only on the data, so the samples skip the selection; the first sample
of each size is put through it to check that. A run resumes from its cache.
"""

import argparse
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


def check_selection(n: int, expected: np.ndarray) -> None:
    with collect_warnings():
        found = gmcop.select(simulate(next(iter(main_cases())), n, 0)).chi(LEVELS)
    np.testing.assert_allclose(found.to_numpy().T, expected[:3], rtol=1e-9)


def cells(truth: float, found: np.ndarray, peers: np.ndarray | None) -> list[str]:
    """Summarise one level, from samples (samples, 5) of `quick` and (fewer, 2) of `slow`."""
    _, lower, upper, _, _ = found.T
    ours, _, _, empirical, hill = np.sqrt(((found - truth) ** 2).mean(axis=0))
    others = [] if peers is None else np.sqrt(((peers - truth) ** 2).mean(axis=0))
    return [
        f"{truth:.2g}" if truth < 0.01 else f"{truth:.3f}",
        *(f"{error:.3f}" for error in (ours, empirical, hill)),
        *([f"{error:.3f}" for error in others] or ["", ""]),
        f"{ours / empirical:.2f}",
        f"{((lower <= truth) & (truth <= upper)).mean():.0%}",
        f"{(truth > upper).mean():.0%}",
        f"{np.median(upper - lower):.3f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_run_options(parser, samples=200)
    parser.add_argument("--peer-samples", type=int, default=100, help="for the vine and mixture")
    args = parser.parse_args()
    for n in args.n:
        results = {}
        for case in all_cases():
            tasks = [(case, n, i) for i in range(max(args.samples, args.peer_samples))]
            peers = None
            if args.peer_samples and case in main_cases():
                peers = np.array(run_cached(slow, tasks[: args.peer_samples], args, ours=False))
            results[case] = (
                np.array(run_cached(quick, tasks[: args.samples], args, ours=True)),
                peers,
            )
        check_selection(n, next(iter(results.values()))[0][0])
        for i, r in enumerate(LEVELS):
            print(f"\n### n = {n}, r = {r}\n")
            header = ["Copula", "χ", "RMSE", "Empirical", "Hill", "Vine", "Mixture", "Ratio"]
            rows = (
                [case, *cells(all_cases()[case].chi(r), found[..., i], _level(peers, i))]
                for case, (found, peers) in results.items()
            )
            print_table([*header, "Covers", "Too low", "Width"], rows)
    peer = f", {args.peer_samples} for the vine and the mixture" if args.peer_samples else ""
    print(f"\n{args.samples} samples{peer}.")
    if args.peer_samples:
        print(f"pyvinecopulib {version('pyvinecopulib')}.")


def _level(peers: np.ndarray | None, i: int) -> np.ndarray | None:
    return None if peers is None else peers[..., i]


if __name__ == "__main__":
    main()
