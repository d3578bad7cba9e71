"""The label, colour and dashes of each model in a plot."""

import re
from collections import Counter
from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple

from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.plots._style import DASHES, OTHER_COLORS, color_for
from gmcop.tails.sources import copula_of


class Series(NamedTuple):
    """Something to draw, and how."""

    label: str
    source: Any
    color: str
    dashes: Any


def style_series(sources: Any) -> list[Series]:
    """Style one source, a list of them or a mapping from labels; a repeated colour gets dashes."""
    if isinstance(sources, Mapping):
        items = list(sources.items())
    elif isinstance(sources, list | tuple):
        items = [(None, source) for source in sources]
    else:
        items = [] if sources is None else [(None, sources)]
    styled, others = [], 0
    used: Counter[str] = Counter()
    seen: Counter[str] = Counter()
    for key, source in items:
        k = _components(key, source)
        color = color_for(k) if k else OTHER_COLORS[others % len(OTHER_COLORS)]
        others += not k
        unlabelled = key is None or isinstance(key, Integral)
        label = (f"k = {k}" if k else _family_name(source)) if unlabelled else str(key)
        seen[label] += 1
        label += f" ({seen[label]})" if seen[label] > 1 else ""
        styled.append(Series(label, source, color, DASHES[used[color] % len(DASHES)]))
        used[color] += 1
    return styled


def _family_name(source: Any) -> str:
    """Return "Inverted logistic" for an InvertedLogisticCopula, and so on."""
    kind = type(source).__name__
    if not kind.endswith("Copula"):
        return "Model"
    return " ".join(re.findall("[A-Z][a-z]*", kind)[:-1]).capitalize() or "Model"


def _components(key: Any, source: Any) -> int | None:
    """Return the number of components that a label or a copula states."""
    if isinstance(key, Integral):
        return int(key)
    if match := re.search(r"\bk ?= ?([1-9]\d*)\b(?![-–])", str(key)):
        return int(match[1])
    copula = copula_of(source)
    return copula.n_components if isinstance(copula, GaussianMixtureCopula) else None
