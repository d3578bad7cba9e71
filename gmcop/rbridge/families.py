"""Copulas whose samples and probabilities come from R's packages evd and copula."""

from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from gmcop import limits
from gmcop._arguments import as_floats, check_choice, check_count, check_number
from gmcop._types import Floats, Seed
from gmcop._warn import warn
from gmcop.distributions._inputs import check_names
from gmcop.distributions.base import Copula
from gmcop.distributions.box import Box
from gmcop.exceptions import AccuracyWarning
from gmcop.rbridge._session import Script

# A probability is a sum over 2^d vertices, and evd's asymmetric model has 2^d terms at each.
_MOST_SUMMED = 10
_LARGEST_ERROR = 1e-4


class _Model(NamedTuple):
    """A family's name in its package, and the range over which R's formulas hold up."""

    package: str
    name: str
    symbol: str
    least: float
    greatest: float
    most_columns: int = limits.MAX_COLUMNS


_EXTREME_VALUE = {
    "logistic": _Model("evd", "log", "α", 0.01, 1),
    "asymmetric_logistic": _Model("evd", "alog", "α", 0.01, 0.999, _MOST_SUMMED),
    "husler_reiss": _Model("evd", "hr", "dep", 0.2, 30, 2),
}
_MODELS = {
    **_EXTREME_VALUE,
    **{f"inverted_{family}": model for family, model in _EXTREME_VALUE.items()},
    "normal": _Model("copula", "normal", "ρ", -0.999, 0.999),
    "t": _Model("copula", "t", "ρ", -0.999, 0.999),
    "gumbel": _Model("copula", "gumbel", "θ", 1.001, 30),
    "clayton": _Model("copula", "clayton", "θ", 0.001, 30),
    "frank": _Model("copula", "frank", "θ", -30, 30),
    "joe": _Model("copula", "joe", "θ", 1.001, 30),
}


class RCopula(Copula):
    """A copula that R simulates and evaluates: a known truth that owes nothing to gmcop.

    It has `rvs`, `chi`, `eta`, `sf`, `cdf` and `marginal`, and serves wherever a reference family
    does. R starts when it is first needed.

    Parameters
    ----------
    family : str
        From evd: "logistic", "asymmetric_logistic" and "husler_reiss", each also with the prefix
        "inverted_". From copula: "normal", "t", "gumbel", "clayton", "frank" and "joe".
    parameter : float
        evd's ``dep`` or copula's ``param``. For "normal" and "t", the correlation of every pair.
    dim : int, optional
        The number of columns: 2 by default, or the length of `asymmetry`.
    asymmetry : array_like of shape (d,), optional
        For the asymmetric logistic, each column's share in the dependent part, in (0, 1].
    df : float, optional
        For "t", the degrees of freedom, at least 1.
    names : list of str, optional

    Notes
    -----
    ``rvs(size, rng=7)`` draws what R draws after ``set.seed(7)``. A probability whose estimated
    relative error is above 1e-4 is NaN, with an `AccuracyWarning`.

    See Also
    --------
    gmcop.families : Reference copulas that need no R.
    """

    def __init__(
        self,
        family: str,
        parameter: float,
        dim: int | None = None,
        *,
        asymmetry: ArrayLike | None = None,
        df: float | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        self._family = check_choice(family, "family", _MODELS)
        self._model = _MODELS[family]
        self._inverted = family.startswith("inverted_")
        self._asymmetry = _check_asymmetry(family, asymmetry)
        self._df = _check_df(family, df)
        self._width = _check_dim(family, dim, self._asymmetry)
        self._parameter = _check_parameter(family, parameter, self._width)
        self._names = check_names(names, self._width)
        self._columns = list(range(self._width))

    def __repr__(self) -> str:
        extra = f", df={self._df:g}" if self._df else ""
        if self._asymmetry is not None:
            extra = f", asymmetry={self._asymmetry[self._columns].tolist()}"
        return f"RCopula({self._family!r}, {self._parameter}, dim={self.dim}{extra})"

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the columns."""
        return self._names

    def rvs(self, size: int, *, rng: Seed = None) -> Floats:
        """Draw `size` points in R, as an array (size, d)."""
        limits.check_shape(check_count(size, "size", minimum=0), self._width, what="the sample")
        if size == 0:
            return np.empty((0, self.dim))
        u = self._call("draw", range(self._width), size, rng=rng)
        return u[:, self._columns]

    def _marginal(self, indices: list[int]) -> Self:
        marginal = copy(self)
        marginal._names = tuple(self._names[j] for j in indices)
        marginal._columns = [self._columns[j] for j in indices]
        return marginal

    def _log_box(self, box: Box) -> Floats:
        if self.dim > _MOST_SUMMED:
            raise ValueError(
                f"R computes joint probabilities of at most {_MOST_SUMMED} columns, not "
                f"{self.dim}; choose some with columns= or marginal()"
            )
        box = box.reflected(self._inverted)
        edges = box.lower.minus_log(), box.upper.minus_log()
        value, error = self._call("log_boxes", self._columns, *edges).T
        # No rectangle is impossible in these families, so a probability of zero is underflow.
        lost = ~(np.isfinite(value) & (error <= _LARGEST_ERROR))
        if lost.any():
            warn(
                f"rounding in R swamps {lost.sum()} of {len(lost)} probabilities of {self!r}, so "
                "they are NaN; use less extreme levels or fewer columns",
                AccuracyWarning,
            )
        return np.where(lost, np.nan, value)

    def _call(self, function: str, columns: Sequence[int], *arguments: Any, rng: Seed = 0) -> Any:
        spec = {
            "model": self._model.name,
            "parameter": self._parameter,
            "dim": len(columns),
            "inverted": self._inverted,
            "asymmetry": [] if self._asymmetry is None else self._asymmetry[list(columns)],
            "df": self._df or [],
        }
        package = self._model.package
        script = Script.bundled("boxes", f"{package}_models", package=package)
        return script.call(function, spec, *arguments, rng=rng)


def _is_given(family: str, name: str, value: object, *, needed: bool) -> bool:
    if needed and value is None:
        raise ValueError(f"the family {family!r} needs {name}=")
    if not needed and value is not None:
        raise ValueError(f"the family {family!r} has no {name}; leave it out")
    return needed


def _check_asymmetry(family: str, asymmetry: Any) -> Floats | None:
    if not _is_given(family, "asymmetry", asymmetry, needed=_MODELS[family].name == "alog"):
        return None
    shares = as_floats(asymmetry, "asymmetry").copy()
    if shares.ndim != 1 or len(shares) < 2 or not ((shares > 0) & (shares <= 1)).all():
        raise ValueError(
            f"asymmetry must hold a number in (0, 1] for each of two or more columns: {asymmetry!r}"
        )
    return shares


def _check_df(family: str, df: object) -> float | None:
    if not _is_given(family, "df", df, needed=family == "t"):
        return None
    degrees = check_number(df, "df")
    if degrees < 1:
        raise ValueError(f"df must be at least 1, not {degrees:g}")
    return degrees


def _check_dim(family: str, dim: int | None, asymmetry: Floats | None) -> int:
    implied = 2 if asymmetry is None else len(asymmetry)
    width = check_count(implied if dim is None else dim, "dim", minimum=2)
    if asymmetry is not None and width != implied:
        raise ValueError(f"dim is {width}, but asymmetry has {implied} entries")
    if width > (most := _MODELS[family].most_columns):
        raise ValueError(f"the family {family!r} has at most {most} columns, not {width}")
    return width


def _check_parameter(family: str, parameter: object, dim: int) -> float:
    model, value = _MODELS[family], check_number(parameter, "parameter")
    what = f"parameter, the {model.symbol} of {family!r},"
    if not model.least <= value <= model.greatest:
        raise ValueError(f"{what} must lie from {model.least} to {model.greatest}, not {value:g}")
    if value < 0 and dim > 2:
        raise ValueError(f"{what} may be negative only with two columns")
    if family == "frank" and abs(value) < 0.001:
        raise ValueError(f"{what} must be at least 0.001 in size; 'normal' with 0 is independence")
    return value
