"""The models that `select` compares, and how far it follows each structure."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from gmcop.data.sample import Sample
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.search import Found, Search
from gmcop.fitting.structure import Structure, as_structure
from gmcop.limits import check_components

# docs/model-choice.md has the evidence for these.
_DEFAULT_STRUCTURES = ("full", "exchangeable", "shared")
_MOST_COMPONENTS = 6
# On a table with more values than this the criterion seldom turns, and each further k is slow.
_LARGE = 500_000
_MOST_COMPONENTS_IF_LARGE = 4
# A table this wide, with too few rows for a free correlation matrix, is given factors instead.
_WIDE = 10
_WIDE_STRUCTURES = ("factors=1", "factors=2", "factors=3")
# The first structure goes this far in any case: three components can help where two do not.
_ALWAYS_UP_TO = 3
# Further rounds of starts seldom add this much to a log-likelihood.
_REACH = 15.0
# A structure is outclassed if it loses this many times the likelihood that its thrift is worth.
_OUTCLASSED = 2.0


class Candidates:
    """A chain of models, by increasing k, for each structure.

    A model that the caller named is fitted or refused. Others are left out, with a sentence in
    `notes`, if the data cannot support them.
    """

    def __init__(self, sample: Sample, n_components: Any, structures: Any) -> None:
        self.sample = sample
        sizes = None if n_components is None else _as_sizes(n_components)
        self._is_open = sizes is None
        self._most = _MOST_COMPONENTS_IF_LARGE if sample.u.size > _LARGE else _MOST_COMPONENTS
        if structures is None:
            structures = "auto" if sizes is None else "full"
        is_auto = isinstance(structures, str) and structures == "auto"
        self._chains = [
            [Parameterisation(sample.names, k, each) for k in sizes or self._sizes(each)]
            for each in _as_structures(_default_structures(sample) if is_auto else structures)
        ]
        # Each named structure needs some k, and each named k some structure.
        groups = [[each for row in self._chains for each in row]] if is_auto else self._chains
        if sizes is not None:
            groups = [[each for each in group if each.k == k] for group in groups for k in sizes]
        for group in groups:
            least = min(group, key=lambda each: each.min_rows)
            if least.min_rows > sample.nobs:
                least.check_usable(sample.nobs)
        self.notes: list[str] = []

    def __len__(self) -> int:
        return sum(map(len, self._chains))

    def fit(self, search: Search, criterion: str, advance: Callable[[int], Any]) -> list[Found]:
        """Return the fits, each model once, calling `advance` with the number dealt with."""
        # BIC stands in for cross-validation, whose choices are far closer to it than to AIC's.
        penalty = 2.0 if criterion == "aic" else np.log(self.sample.nobs)
        fits: dict[tuple[int, Structure], Found] = {}
        unsupported, lowest = [], np.inf
        for chain in self._chains:
            losses: list[float] = []
            for layout in chain:
                may_stop = self._is_open and (
                    chain is not self._chains[0] or layout.k > _ALWAYS_UP_TO
                )
                if may_stop and (
                    _is_hopeless(losses, lowest, len(chain) - len(losses))
                    or (len(losses) > 1 and _is_outclassed(layout.smaller(), fits, search, penalty))
                ):
                    break
                if layout.min_rows > self.sample.nobs:
                    unsupported.append(f"{layout.structure.label} from k={layout.k}")
                    break
                if (key := _identity(layout)) not in fits:
                    to_beat = (penalty * layout.size - lowest) / 2 - _REACH
                    fits[key] = search.fit(layout, to_beat if self._is_open else -np.inf)
                losses.append(penalty * layout.size - 2.0 * fits[key].best.value)
                lowest = min(lowest, losses[-1])
                advance(1)
            advance(len(chain) - len(losses))
        if unsupported:
            self.notes.append(
                f"Left out, because {self.sample.nobs:.10g} rows are too few for them: "
                f"{', '.join(unsupported)}."
            )
        return list(fits.values())

    def note_limit(self, chosen: Parameterisation) -> None:
        """Add a note if it was the default range of k, and not the data, that ended the search."""
        if self._is_open and chosen.k == self._most and chosen.structure.graphs is None:
            self.notes.append(
                f"No more than {chosen.k} components are tried by default, and more may fit "
                "better; ask for them by number."
            )

    def _sizes(self, structure: Structure) -> Iterable[int]:
        if structure.graphs is not None:
            return [check_components(len(tuple(structure.graphs)))]
        return range(1, self._most + 1)


def describe(k: int, structure: str) -> str:
    """Return a model's name for a sentence."""
    return f"k={k}" if structure == "full" else f"k={k} ({structure})"


def _is_hopeless(losses: list[float], lowest: float, steps_left: int) -> bool:
    """Whether a chain has turned upward, or cannot take the lead at the pace of its last step."""
    if len(losses) < 2:
        return False
    return losses[-1] - steps_left * (losses[-2] - losses[-1]) >= lowest


def _is_outclassed(
    last: Parameterisation,
    fits: dict[tuple[int, Structure], Found],
    search: Search,
    penalty: float,
) -> bool:
    """Whether a structure costs far more likelihood than it can save, on a long table.

    Its own last fit must show that, and so must the best free fit when it is given the structure:
    free correlations can stand in for a further component.
    """
    free = {k: fit for (k, kind), fit in fits.items() if kind == Structure()}
    if not search.is_long or last.k not in free:
        return False
    leader = min(free.values(), key=lambda fit: penalty * fit.layout.size - 2.0 * fit.best.value)
    rival = Parameterisation(last.names, max(leader.layout.k, last.k), last.structure)
    allowed = _OUTCLASSED * penalty / 2 * (free[rival.k].layout.size - rival.size) + _REACH
    if free[last.k].best.value - fits[_identity(last)].best.value <= allowed:
        return False
    return (
        rival.k == last.k
        or leader.best.value - search.probe(rival, leader.copula._mixture) > allowed
    )


def _identity(layout: Parameterisation) -> tuple[int, Structure]:
    """Return what is equal for two names of one model, such as "full" and "shared" at k=1."""
    if layout.k > 1:
        return layout.k, layout.structure
    return 1, replace(layout.structure, exchangeable=False, shared=False)


def _default_structures(sample: Sample) -> tuple[str, ...]:
    is_short = sample.nobs < Parameterisation(sample.names, 1, Structure()).min_rows
    return _DEFAULT_STRUCTURES + (_WIDE_STRUCTURES if is_short and sample.dim >= _WIDE else ())


def _as_sizes(n_components: Any) -> list[int]:
    sizes = sorted({check_components(k) for k in _several(n_components)})
    if not sizes:
        raise ValueError("n_components is empty; give a number, or several, such as [1, 2, 3]")
    return sizes


def _as_structures(structures: Any) -> list[Structure]:
    wanted = list(dict.fromkeys(map(as_structure, _several(structures))))
    if not wanted:
        raise ValueError("structures is empty; give one or several, such as ['full', 'shared']")
    return wanted


def _several(value: Any) -> Iterable[Any]:
    return value if np.iterable(value) and not isinstance(value, str) else [value]
