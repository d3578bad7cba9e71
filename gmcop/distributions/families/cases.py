"""The mixtures of the parameter-recovery study of André and Tawn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gmcop._arguments import check_choice
from gmcop.distributions.mixture import GaussianMixtureCopula


class _Component(NamedTuple):
    means: Sequence[float]
    sds: Sequence[float]
    correlations: Sequence[float]  # the upper triangle, row by row


_FIRST = _Component((0, 0), (1.00, 0.61), (0.66,))
_SECOND = _Component((2, 4), (0.43, 0.72), (0.57,))
_THIRD = _Component((5, 3), (0.59, 0.57), (0.96,))
_WIDE_FIRST = _Component(
    (0,) * 5,
    (1.00, 0.60, 1.60, 0.80, 1.80),
    (0.26, -0.08, 0.34, 0.37, -0.41, 0.14, 0.19, -0.27, 0.35, -0.17),
)
_WIDE_SECOND = _Component(
    (5, 3, 2, 3, 5),
    (6.26, 4.31, 3.23, 4.01, 1.34),
    (-0.14, -0.06, -0.02, -0.04, 0.06, 0.08, -0.23, 0.68, -0.56, 0.19),
)
_GENERAL = {
    "I": ((0.20, 0.80), (_FIRST, _SECOND)),
    "II": ((0.55, 0.18, 0.27), (_FIRST, _SECOND, _THIRD)),
    "III": ((0.71, 0.29), (_WIDE_FIRST, _WIDE_SECOND)),
}

_EVEN_FIRST = _Component((0, 0), (1, 1), (0.29,))
_EVEN_SECOND = _Component((3, 3), (1.62, 1.62), (0.20,))
_EVEN_THIRD = _Component((5, 5), (2.51, 2.51), (0.02,))
_EVEN_WIDE_FIRST = _Component(
    (0,) * 5, (1,) * 5, (-0.12, 0.79, 0.03, 0.11, -0.39, -0.20, -0.24, 0.03, -0.30, -0.23)
)
_EVEN_WIDE_SECOND = _Component((2,) * 5, (0.6,) * 5, _WIDE_SECOND.correlations)
_EXCHANGEABLE = {
    "I": ((0.30, 0.70), (_EVEN_FIRST, _EVEN_SECOND)),
    "II": ((0.20, 0.53, 0.27), (_EVEN_FIRST, _EVEN_SECOND, _EVEN_THIRD)),
    "III": ((0.27, 0.73), (_EVEN_WIDE_FIRST, _EVEN_WIDE_SECOND)),
}


def paper_case(case: str, *, exchangeable: bool = False) -> GaussianMixtureCopula:
    """Return a mixture from the simulation study in André and Tawn's supplement.

    Parameters
    ----------
    case : {"I", "II", "III"}
        (d, k) is (2, 2), (2, 3) and (5, 2).
    exchangeable : bool
        Return the pairwise exchangeable version, which has parameters of its own.

    Examples
    --------
    >>> import gmcop
    >>> gmcop.families.paper_case("II").weights.tolist()
    [0.55, 0.18, 0.27]
    """
    cases = _EXCHANGEABLE if exchangeable else _GENERAL
    weights, components = cases[check_choice(case, "case", cases)]
    means = [component.means for component in components]
    return GaussianMixtureCopula(weights, means, [_covariance(each) for each in components])


def _covariance(component: _Component) -> np.ndarray:
    correlation = np.eye(len(component.sds))
    rows, columns = np.triu_indices_from(correlation, 1)
    correlation[rows, columns] = correlation[columns, rows] = component.correlations
    return correlation * np.outer(component.sds, component.sds)
