"""The paper's simulation studies: their settings, and what it reports of each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gmcop import families, tails
from gmcop.distributions.base import Copula

RAY_THRESHOLDS = (1.4, 2.3)


class Case(NamedTuple):
    """One parameter-recovery study."""

    numeral: str
    exchangeable: bool
    figure: str

    @property
    def label(self) -> str:
        """The case's name in tables."""
        return f"Case {self.numeral}" + (", exchangeable" if self.exchangeable else "")


CASES = (
    Case("I", False, "S2a"),
    Case("II", False, "S2b"),
    Case("III", False, "S3"),
    Case("I", True, "S5a"),
    Case("II", True, "S5b"),
    Case("III", True, "S6"),
)
CASE_ROWS, CASE_REPLICATES = 1000, 50
# How much longer than Case I a fit took on average.
EXTRA_SECONDS = {"Case II": 1.6 * 60, "Case III": 6.9 * 3600}


class Statement(NamedTuple):
    """What the paper's text reads from a plot, and a test of it on one sample's fits."""

    published: str
    test: str
    holds: Callable[[Mapping[int, Copula], Copula], bool]


@dataclass(frozen=True)
class Scenario:
    """One study of a reference family, which the paper runs on a single sample."""

    label: str
    truth: Copula
    n: int
    figures: str
    delta_aic: Mapping[int, float]  # by k, against k = 1
    statements: tuple[Statement, ...]
    last_level: float | None = None  # above it, no row is jointly extreme
    heaviest_weight: float | None = None  # at k = 2
    rays: bool = False

    @property
    def components(self) -> tuple[int, ...]:
        """The numbers of components that are fitted."""
        return (1, *self.delta_aic)


def _chi_side(published: str, k: int, side: str, *levels: float) -> Statement:
    sign = 1 if side == "above" else -1
    return Statement(
        published,
        f"{side} the truth at r = {', '.join(map(str, levels))}",
        lambda fits, truth: bool((sign * (fits[k].chi(levels) - truth.chi(levels)) > 0).all()),
    )


def _chi_near(published: str, ks: tuple[int, ...], *levels: float) -> Statement:
    def holds(fits: Mapping[int, Copula], truth: Copula) -> bool:
        return all(np.allclose(fits[k].chi(levels), truth.chi(levels), 0.2, 0) for k in ks)

    return Statement(published, f"within 20% at r = {', '.join(map(str, levels))}", holds)


def _ray_bias(fits: Mapping[int, Copula], truth: Copula) -> bool:
    errors = [
        tails.ray_probability(fits[1], [0.3, 0.7], u) - tails.ray_probability(truth, [0.3, 0.7], u)
        for u in RAY_THRESHOLDS
    ]
    return all(low < 0 < high for low, high in errors)


def _nearer(name: str, r: float, better: int, worse: int) -> Callable[..., bool]:
    def holds(fits: Mapping[int, Copula], truth: Copula) -> bool:
        values = [getattr(copula, name)(r) for copula in (fits[better], fits[worse], truth)]
        return bool(abs(values[0] - values[2]) < abs(values[1] - values[2]))

    return holds


SCENARIOS = (
    Scenario(
        "Logistic, d = 2, n = 5000",
        families.LogisticCopula(0.6),
        5000,
        "Figures 1 and S7",
        {2: -219.28, 3: -226.18},
        (
            _chi_side("χ of k = 1 is too low beyond r = 0.6", 1, "below", 0.7, 0.9, 0.99),
            _chi_near("χ of k = 2 stays near the truth far into the tail", (2,), 0.99, 0.999),
            _chi_near("χ of k = 3 does too", (3,), 0.99, 0.999),
        ),
        last_level=0.998,
    ),
    Scenario(
        "Logistic, d = 2, n = 1000",
        families.LogisticCopula(0.6),
        1000,
        "Figure S8",
        {2: 11.69, 3: -43.18},
        (
            Statement(
                "k = 3 follows the tail and k = 2 does not",
                "χ of k = 3 is the nearer at r = 0.99",
                _nearer("chi", 0.99, 3, 2),
            ),
        ),
    ),
    # The paper does not give α again for five dimensions.
    Scenario(
        "Logistic, d = 5, n = 1000",
        families.LogisticCopula(0.6, 5),
        1000,
        "Figures 1 and S7",
        {2: -148.69},
        (
            _chi_near("χ of k = 2 is good from r = 0.9 to 0.99", (2,), 0.9, 0.95, 0.99),
            _chi_side("χ of k = 2 is too low at lower levels", 2, "below", 0.6, 0.8),
        ),
        last_level=0.996,
        heaviest_weight=0.98,
    ),
    Scenario(
        "Asymmetric logistic, n = 5000",
        families.AsymmetricLogisticCopula(0.2, [0.2, 0.8]),
        5000,
        "Figures 2 and S9",
        {2: -978.76, 3: -1020.02},
        (
            _chi_side("χ of k = 1 misses the tail", 1, "below", 0.99, 0.999),
            _chi_near("χ of k = 2 stays near the truth far into the tail", (2,), 0.99, 0.999),
            _chi_near("χ of k = 3 does too", (3,), 0.99, 0.999),
            Statement(
                "Ray probabilities of k = 1 are too low up to w = 0.5, and too high beyond",
                "so at w = 0.3 and 0.7, for both thresholds",
                _ray_bias,
            ),
        ),
        rays=True,
    ),
    Scenario(
        "Inverted logistic, d = 2, n = 5000",
        families.InvertedLogisticCopula(0.6),
        5000,
        "Figures S10 and S11",
        {2: -171.77, 3: -222.06},
        (
            _chi_side("χ of k = 1 is a little too high at high levels", 1, "above", 0.9, 0.99),
            _chi_near("χ of k = 2 and of k = 3 fits well", (2, 3), 0.9, 0.99),
        ),
        last_level=0.966,
    ),
    Scenario(
        "Inverted logistic, d = 2, n = 1000",
        families.InvertedLogisticCopula(0.6),
        1000,
        "Figure S12",
        {2: -29.47, 3: -32.15},
        (_chi_near("χ fits well for k = 1, 2 and 3", (1, 2, 3), 0.5, 0.9),),
    ),
    Scenario(
        "Inverted logistic, d = 5, n = 1000",
        families.InvertedLogisticCopula(0.3, 5),
        1000,
        "Figures S10 and S11",
        {2: -1221.46},
        (
            _chi_side("χ of k = 1 is too low under r = 0.75", 1, "below", 0.25, 0.5),
            _chi_near("χ of k = 2 fits well at all levels", (2,), 0.5, 0.9, 0.99),
            Statement(
                "η of k = 1 is nearer the truth than that of k = 2 as r → 1",
                "so at r = 0.9999",
                _nearer("eta", 0.9999, 1, 2),
            ),
        ),
        last_level=0.99,
    ),
    Scenario(
        "Weighted copula, n = 5000",
        families.WeightedCopula(families.LogisticCopula(0.3), families.FrankCopula(2), 1.5),
        5000,
        "Figures S13 and S14",
        {2: -974.27, 3: -1017.67},
        (
            _chi_side("χ of k = 1 is too low beyond r = 0.5", 1, "below", 0.6, 0.9, 0.99),
            _chi_near("χ of k = 2 stays near the truth far into the tail", (2,), 0.99, 0.999),
            _chi_near("χ of k = 3 does too", (3,), 0.99, 0.999),
        ),
        last_level=0.9975,
    ),
)
