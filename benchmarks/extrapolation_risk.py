"""Coverage and error of the recommended exceedance probabilities, with margins that are fitted.

The columns are gamma and log-normal in turn. Levels are set by their true tail probabilities.
"""

import argparse

import numpy as np
from scipy import stats

import gmcop
from benchmarks.extrapolation_cases import (
    add_run_options,
    all_cases,
    main_cases,
    print_table,
    run_cached,
    simulate,
)
from gmcop.distributions.joint import JointDistribution

MARGINS = (stats.gamma(2, scale=10), stats.lognorm(0.6, scale=30))
# Tail probabilities of the levels and of the condition, and how many levels must be exceeded.
PAIR_QUESTIONS = {
    "Both, 0.01": ({0: 0.01, 1: 0.01}, {}, "all"),
    "Both, 0.001": ({0: 0.001, 1: 0.001}, {}, "all"),
    "Both, 0.05 and 0.001": ({0: 0.05, 1: 0.001}, {}, "all"),
    "Either, 0.001": ({0: 0.001, 1: 0.001}, {}, "any"),
    "0.02 given 0.002": ({1: 0.02}, {0: 0.002}, "all"),
}
FIVE = dict(enumerate([0.002, 0.004, 0.004, 0.008, 0.016]))
WIDE_QUESTIONS = {
    "All five": (FIVE, {}, "all"),
    "Any of five": (FIVE, {}, "any"),
    "Two of three": ({j: FIVE[j] for j in (0, 2, 4)}, {}, 2),
    "One given two": ({0: 0.01}, {1: 0.01, 2: 0.02}, "all"),
}


def questions(case: str) -> dict[str, dict]:
    """Return each question as the arguments of `exceedance`."""

    def levels(tails: dict[int, float]) -> dict[int, float]:
        return {j: MARGINS[j % 2].isf(q) for j, q in tails.items()}

    chosen = PAIR_QUESTIONS if all_cases()[case].dim == 2 else WIDE_QUESTIONS
    return {
        name: {"levels": levels(event), "given": levels(given) or None, "how": how}
        for name, (event, given, how) in chosen.items()
    }


def answers(case: str, n: int, index: int) -> np.ndarray:
    u = simulate(case, n, index)
    data = np.column_stack([MARGINS[j % 2].ppf(column) for j, column in enumerate(u.T)])
    estimator, rows = gmcop.RiskModel(data), []
    for question in questions(case).values():
        try:
            rows.append(estimator.exceedance(**question).to_numpy()[0])
        except ValueError:  # the condition is past a fitted end point: count it as a miss
            rows.append(np.zeros(3))
    return np.array(rows)


def summary(case: str, found: np.ndarray) -> list[str]:
    copula = all_cases()[case]
    joint = JointDistribution(copula, [MARGINS[j % 2] for j in range(copula.dim)])
    truth = np.array([joint.exceedance(**question) for question in questions(case).values()])
    estimate, lower, upper = np.moveaxis(found, -1, 0)
    covers = ((lower <= truth) & (truth <= upper)).mean(axis=0)
    with np.errstate(divide="ignore"):
        errors = np.exp(np.median(np.abs(np.log(estimate / truth)), axis=0))
    reaches = np.median(upper / truth, axis=0)
    return [
        f"{cover:.0%}, ×{error:.2f}, ×{reach:.1f}"
        for cover, error, reach in zip(covers, errors, reaches, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_run_options(parser, samples=100)
    args = parser.parse_args()
    wide = [case for case, copula in all_cases().items() if copula.dim == 5]
    for n in args.n:
        for cases in (list(main_cases()), wide):
            rows = []
            for case in cases:
                tasks = [(case, n, i) for i in range(args.samples)]
                found = np.array(run_cached(answers, tasks, args, ours=True))
                rows.append([case, *summary(case, found)])
            print()
            print_table([f"n = {n}", *questions(cases[0])], rows)
    print(
        f"\n{args.samples} samples. Each cell has the coverage of the 95% interval, the median "
        "factor by which the estimate is out, and the median upper limit over the truth."
    )


if __name__ == "__main__":
    main()
