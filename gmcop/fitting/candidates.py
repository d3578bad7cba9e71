"""The models that `select` compares."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from gmcop.data.sample import Sample
from gmcop.fitting.model import GaussianMixtureCopulaModel
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.structure import Structure, as_structure
from gmcop.limits import check_components

MOST_COMPONENTS = 4


@dataclass(frozen=True)
class Chain:
    """One structure's models, by increasing k. With `stops`, the later ones may be skipped."""

    layouts: tuple[Parameterisation, ...]
    stops: bool = False


def plan(sample: Sample, n_components: Any, structures: Any) -> tuple[list[Chain], list[str]]:
    """Return the candidates, and sentences on the default ones that the data cannot support."""
    sizes = None if n_components is None else _as_sizes(n_components)
    if structures is None:
        structures = "auto" if sizes is None else "full"
    is_auto = isinstance(structures, str) and structures == "auto"
    wanted = list(_default_structures(sample.dim)) if is_auto else _as_structures(structures)
    layouts = [
        [Parameterisation(sample.names, k, structure) for k in sizes or _default_sizes(structure)]
        for structure in wanted
    ]
    supported = [[each for each in row if each.min_rows <= sample.nobs] for row in layouts]
    # Whatever was named must be fitted: each k in some structure, and each structure with some k.
    groups = [sum(layouts, [])] if is_auto else layouts
    if sizes is not None:
        groups = [[each for each in group if each.k == k] for group in groups for k in sizes]
    for group in groups:
        least = min(group, key=lambda each: each.min_rows)
        if least.min_rows > sample.nobs:
            GaussianMixtureCopulaModel(sample, least.k, structure=least.structure)  # raises
    notes = []
    if short := [row[len(kept)] for row, kept in zip(layouts, supported, strict=True) if row != kept]:
        models = "; ".join(f"{each.structure.label} from k={each.k}" for each in short)
        notes.append(f"Left out, as {sample.nobs:.10g} rows are too few for them: {models}.")
    return [Chain(tuple(row), sizes is None) for row in supported if row], notes


def identity(layout: Parameterisation) -> tuple[int, Structure]:
    """Return what is equal for two names of one model, such as "full" and "shared" at k=1."""
    if layout.k > 1:
        return layout.k, layout.structure
    return 1, replace(layout.structure, exchangeable=False, shared=False)


def describe(k: int, structure: Structure) -> str:
    """Return a model's name for a sentence."""
    return f"k={k}" if structure.label == "full" else f"k={k} ({structure.label})"


def _default_structures(d: int) -> Iterator[Structure]:
    yield Structure()
    yield Structure(exchangeable=True)
    yield Structure(shared=True)


def _default_sizes(structure: Structure) -> Iterable[int]:
    if structure.graphs is not None:
        return [len(tuple(structure.graphs))]
    return range(1, MOST_COMPONENTS + 1)


def _as_sizes(n_components: Any) -> list[int]:
    several = isinstance(n_components, Iterable) and not isinstance(n_components, str)
    sizes = sorted({check_components(k) for k in (n_components if several else [n_components])})
    if not sizes:
        raise ValueError("n_components is empty; give a number, or several, such as [1, 2, 3]")
    return sizes


def _as_structures(structures: Any) -> list[Structure]:
    several = isinstance(structures, Iterable) and not isinstance(structures, str)
    wanted = list(dict.fromkeys(map(as_structure, structures if several else [structures])))
    if not wanted:
        raise ValueError("structures is empty; give one or several, such as ['full', 'shared']")
    return wanted
