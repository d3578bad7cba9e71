"""Copulas named on the command line, such as ``logistic:alpha=0.6,dim=5``."""

from collections.abc import Callable
from inspect import signature
from pathlib import Path
from typing import Any

FAMILIES = """\
  logistic:alpha=A[,dim=D]               inverted-logistic:alpha=A[,dim=D]
  gaussian:rho=R[,dim=D]                 frank:theta=T[,dim=D]
  asymmetric-logistic:alpha=A,t1=T,t2=T
  weighted:alpha=A,frank=T,theta=T       a logistic tail on a Frank body
  case-I, case-II, case-III              the paper's mixtures, or case-I-exchangeable
  FIT.json                               a saved fit"""


def parse_generator(text: str) -> Any:
    """Return the copula that `text` names."""
    if text.lower().endswith(".json"):
        from gmcop import read_json

        return read_json(Path(text)).copula
    name, _, settings = text.partition(":")
    builders = _builders()
    build = builders.get(name.strip().lower())
    if build is None:
        raise ValueError(
            f"there is no generator {name!r}; give a saved fit's .json file, or one of "
            + ", ".join(builders)
        )
    values = _numbers(settings, text)
    try:
        signature(build).bind(**values)
    except TypeError as error:
        takes = ", ".join(signature(build).parameters) or "no settings"
        raise ValueError(f"in {text!r}: {error}; {name} takes {takes}") from None
    try:
        return build(**values)
    except (TypeError, ValueError) as error:
        raise ValueError(f"in {text!r}: {error}") from None


def _numbers(settings: str, text: str) -> dict[str, float]:
    values: dict[str, float] = {}
    for setting in settings.split(",") if settings else ():
        key, _, value = (part.strip() for part in setting.partition("="))
        if key in values:
            raise ValueError(f"in {text!r}: {key} is given twice")
        try:
            values[key] = int(value) if value.isdecimal() else float(value)
        except ValueError:
            raise ValueError(f"in {text!r}: write {setting!r} as NAME=NUMBER") from None
    return values


def _builders() -> dict[str, Callable[..., Any]]:
    from gmcop import families as f

    def case(numeral: str, exchangeable: bool) -> Callable[[], Any]:
        return lambda: f.paper_case(numeral, exchangeable=exchangeable)

    return {
        "logistic": lambda alpha, dim=2: f.LogisticCopula(alpha, dim),
        "inverted-logistic": lambda alpha, dim=2: f.InvertedLogisticCopula(alpha, dim),
        "asymmetric-logistic": lambda alpha, t1, t2: f.AsymmetricLogisticCopula(alpha, [t1, t2]),
        "gaussian": lambda rho, dim=2: f.GaussianCopula(rho, dim),
        "frank": lambda theta, dim=2: f.FrankCopula(theta, dim),
        "weighted": lambda alpha, frank, theta: f.WeightedCopula(
            f.LogisticCopula(alpha), f.FrankCopula(frank), theta
        ),
        **{
            f"case-{numeral.lower()}{suffix}": case(numeral, bool(suffix))
            for suffix in ("", "-exchangeable")
            for numeral in ("I", "II", "III")
        },
    }
