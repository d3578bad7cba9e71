"""Where a study's samples come from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gmcop.data.columns import default_names
from gmcop.data.containers import in_pandas
from gmcop.distributions.base import Copula
from gmcop.tails.sources import copula_of

_PROBE_ROWS = 64


@dataclass(frozen=True)
class Source:
    """A generator, with the copula that it draws from if that is known."""

    generator: Copula | Callable[[int, np.random.Generator], Any]
    truth: Copula | None

    def draw(self, n: int, seed: np.random.SeedSequence | int) -> pd.DataFrame:
        """Return a sample of `n` rows."""
        rng = np.random.default_rng(seed)
        if isinstance(self.generator, Copula):
            return pd.DataFrame(self.generator.rvs(n, rng=rng), columns=list(self.generator.names))
        drawn = in_pandas(self.generator(n, rng))
        if np.ndim(drawn) != 2 or len(drawn) != n or np.shape(drawn)[1] < 2:
            raise ValueError(
                f"generator({n}, rng) must return {n} rows of two or more columns, not shape "
                f"{np.shape(drawn)}"
            )
        dim = np.shape(drawn)[1]
        if self.truth is not None and self.truth.dim != dim:
            raise ValueError(f"truth has {self.truth.dim} columns, but the generator gives {dim}")
        if isinstance(drawn, pd.DataFrame):
            return drawn.rename(columns=str)
        return pd.DataFrame(drawn, columns=list(default_names(dim)))

    def probe(self) -> pd.DataFrame:
        """Return a small sample that is always the same, by which the generator is recognised."""
        return self.draw(_PROBE_ROWS, 0)

    def signature(self) -> dict[str, str]:
        """Return a summary of `probe` that rounding on another processor does not change."""
        ramp = np.arange(1, _PROBE_ROWS + 1)
        totals = self.probe().astype(float).mul(ramp, axis=0).sum()
        return {str(name): f"{total:.7g}" for name, total in totals.items()}


def as_sources(generator: Any, truth: Any) -> dict[str, Source]:
    """Return the checked sources, by label, of one generator, a list or a mapping."""
    generators = labelled(generator, "generator", _label)
    truths = dict(truth) if isinstance(truth, Mapping) else dict.fromkeys(generators, truth)
    if unknown := truths.keys() - generators.keys():
        raise ValueError(f"truth names {min(map(repr, unknown))}, which labels no generator")
    sources = {}
    for label, each in generators.items():
        each, known = (copula_of(one) or one for one in (each, truths.get(label)))
        if not isinstance(each, Copula) and (not callable(each) or isinstance(each, type)):
            raise TypeError(
                "generator must be a copula, such as gmcop.families.LogisticCopula(0.6), or a "
                f"function of (n, rng), not {each!r}"
            )
        if known is not None and not isinstance(known, Copula):
            raise TypeError(f"truth must be a copula, not {known!r}")
        if isinstance(each, Copula):
            if known is not None:
                raise ValueError(
                    f"truth is for functions; {label!r} is a copula, and its own truth"
                )
            known = each
        source = sources[label] = Source(each, known)
        if not source.probe().equals(source.probe()):
            raise ValueError(
                f"the generator {label!r} gave two samples for one seed, so the study could not "
                "be repeated; draw all random numbers from its argument rng"
            )
    return sources


def labelled(given: Any, argument: str, label_of: Callable[[Any], str]) -> dict[str, Any]:
    """Return one item, a sequence of items or a mapping as a dict by label."""
    if isinstance(given, Mapping):
        pairs = [(str(label), item) for label, item in given.items()]
    else:
        items = given if isinstance(given, list | tuple | range | np.ndarray) else [given]
        pairs = [(label_of(item), item) for item in items]
    labels = [label for label, _ in pairs]
    if not labels:
        raise ValueError(f"{argument} is empty; give at least one")
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise ValueError(
            f"{argument} has two entries called {repeated[0]!r}; remove one, or give a dict with "
            "a label for each"
        )
    return dict(pairs)


def function_name(function: Any) -> str:
    """Return the name of a function, or of what a partial wraps."""
    function = function.func if isinstance(function, partial) else function
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def _label(generator: Any) -> str:
    copula = copula_of(generator) or generator
    if not isinstance(copula, Copula):
        return function_name(generator)
    # Angle brackets mark a repr that is a description, perhaps with a memory address.
    return type(copula).__name__ if repr(copula).startswith("<") else repr(copula)
