"""The parameter vector that users see, and its links to the mixture and to the optimiser.

A copula ignores each margin's location and scale, so the first component has zero means and unit
standard deviations, and the weights sum to one. The vector holds the other weights, the other
means, the other standard deviations, and then each correlation matrix's parameters.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gmcop._kernels.coordinates import Coordinates
from gmcop._types import Floats, Integers
from gmcop.data.columns import resolve_columns
from gmcop.distributions._latent import Mixture
from gmcop.distributions.mixture import GaussianMixtureCopula
from gmcop.exceptions import DataError
from gmcop.fitting.forms import FactorForm, Form, FreeForm, GraphForm
from gmcop.fitting.structure import Edge, Structure


class Parts(NamedTuple):
    """Views of a vector of parameters; or of coordinates, which hold logits and log sds."""

    weights: Floats
    means: Floats
    sds: Floats
    entries: list[Floats]  # of each distinct correlation matrix


class Parameterisation:
    """The parameters of ``k`` components on the named columns, under a structure: their layout."""

    def __init__(self, names: Sequence[str], k: int, structure: Structure) -> None:
        self.names, self.k, self.structure = tuple(names), k, structure
        self.d = len(self.names)
        self.forms = _forms(self.names, k, structure)
        self.n_locations = 1 if structure.exchangeable else self.d
        self.n_entries = sum(form.size for form in self.forms)
        self.size = (k - 1) * (1 + 2 * self.n_locations) + self.n_entries
        # A row has d values, so a wide table needs fewer rows than parameters.
        self.min_rows = 1 + min(self.size, 10 * k * self.d)
        # With different graphs, a component's place says which graph it has.
        self.fixed_order = (
            len({(form.rows.tobytes(), form.columns.tobytes()) for form in self.forms}) > 1
        )

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.names, self.k, self.structure)

    @cached_property
    def coordinates(self) -> Coordinates:
        """The kernel's view of the same structure."""
        entries = [np.array([form.rows, form.columns]) for form in self.forms]
        return Coordinates(
            self.k, self.d, self.structure.exchangeable, self.forms[0].kernel_name, entries
        )

    @cached_property
    def kinds(self) -> tuple[str, ...]:
        """What each parameter is: weight, mean, sd, corr, pcorr or loading."""
        n_means = (self.k - 1) * self.n_locations
        counts = {"weight": self.k - 1, "mean": n_means, "sd": n_means}
        counts[self.forms[0].kind] = self.n_entries
        return tuple(kind for kind, count in counts.items() for _ in range(count))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Each parameter's name, with components counted from one."""
        later = range(2, self.k + 1)
        columns = [""] if self.structure.exchangeable else [f"[{name}]" for name in self.names]
        labels = [f"weight_{j}" for j in later]
        labels += [f"{kind}_{j}{c}" for kind in ("mean", "sd") for j in later for c in columns]
        for j, form in enumerate(self.forms, start=1):
            stem = form.kind if self.structure.shared else f"{form.kind}_{j}"
            labels += [f"{stem}[{subscript}]" for subscript in form.subscripts(self.names)]
        return tuple(labels)

    def smaller(self) -> "Parameterisation":
        """Return the model with one component fewer that is nested in this one."""
        structure = self.structure
        if structure.graphs is not None:
            # The last component can copy the one before it only within the edges that both have.
            *kept, before, last = (_edge_set(self.names, graph) for graph in structure.graphs)
            structure = replace(structure, graphs=[*kept, before & last])
        return Parameterisation(self.names, self.k - 1, structure)

    def check_usable(self, nobs: float) -> None:
        """Refuse a model that has too few rows, or two parameters with one label."""
        if nobs < self.min_rows:
            raise DataError(
                f"data has too few rows: {nobs:g}, but n_components={self.k} on {self.d} columns "
                f"has {self.size} parameters and needs at least {self.min_rows}; use fewer "
                "components or columns, or a structure"
            )
        if repeated := [label for label, count in Counter(self.labels).items() if count > 1]:
            raise DataError(
                f"two parameters would both be labelled {repeated[0]!r}; rename the columns whose "
                "names hold commas"
            )

    def nested(self) -> list["Parameterisation"]:
        """Return the chain of nested models from one component up to this one."""
        return [*self.smaller().nested(), self] if self.k > 1 else [self]

    def room(self, params: Floats) -> Floats:
        """Return a distance for each parameter within which it stays valid and varies smoothly."""
        weights, _, sds, entries = self.split(params)
        parts = [np.minimum(weights, 1.0 - weights.sum()), np.minimum(sds, 1.0), sds]
        parts += [form.room(own) for form, own in zip(self.forms, entries, strict=True)]
        return np.concatenate(parts, axis=None)

    def mixture(self, params: Floats) -> Mixture:
        """Return the mixture; raise ValueError, naming the cause, outside the parameter space."""
        later_weights, means, sds, entries = self.split(params)
        weights = np.concatenate([[1.0 - later_weights.sum()], later_weights])
        if not np.isfinite(params).all():
            raise ValueError(f"{self.labels[np.argmin(np.isfinite(params))]} is not finite")
        if not (weights > 0.0).all():
            raise ValueError("the weights must be positive, and sum to less than one")
        if not (sds > 0.0).all():
            raise ValueError("the standard deviations must be positive")
        correlations = np.empty((self.k, self.d, self.d))
        for j, (form, own) in enumerate(zip(self.forms, entries, strict=True)):
            try:
                correlations[j:] = form.correlation(own)
            except np.linalg.LinAlgError:
                raise ValueError(
                    f"the correlation matrix of component {j + 1} is not positive definite"
                ) from None
        all_means, all_sds = np.zeros((self.k, self.d)), np.ones((self.k, self.d))
        all_means[1:], all_sds[1:] = means, sds
        return Mixture(weights, all_means, all_sds, correlations)

    def copula(self, params: Floats) -> GaussianMixtureCopula:
        """Return the copula with these parameters."""
        return GaussianMixtureCopula._from_mixture(self.mixture(params), self.names)

    def mixture_at(self, x: Floats) -> Mixture:
        """Return the mixture at the optimiser's coordinates, not normalised."""
        return Mixture(*self.coordinates.mixture(x))

    def chain(
        self,
        params: Floats,
        by_logit: Floats,
        by_mean: Floats,
        by_log_sd: Floats,
        by_correlation: Floats,
    ) -> Floats:
        """Turn the kernel's derivatives into those in ``params``, keeping any leading axes."""
        later_weights, _, sds, entries = self.split(params)
        by_weight = by_logit[..., 1:] / later_weights - by_logit[..., :1] / (
            1 - later_weights.sum()
        )
        by_location = [by_mean[..., 1:, :], by_log_sd[..., 1:, :] / sds]
        if self.structure.exchangeable:
            by_location = [part.sum(axis=-1, keepdims=True) for part in by_location]
        if self.structure.shared:
            by_correlation = by_correlation.sum(axis=-3, keepdims=True)
        parts = [by_weight, *(part.reshape(*by_logit.shape[:-1], sds.size) for part in by_location)]
        for j, (form, own) in enumerate(zip(self.forms, entries, strict=True)):
            parts.append(form.chain(own, by_correlation[..., j, :, :]))
        return np.concatenate(parts, axis=-1)

    def to_params(self, x: Floats, order: ArrayLike | None = None) -> Floats:
        """Return the parameters at coordinates ``x``, by default with the heaviest first."""
        logits, means, log_sds, entries = self.split(x)
        if order is None:
            order = np.arange(self.k) if self.fixed_order else np.argsort(-logits, kind="stable")
        places: Integers = np.asarray(order)
        weights = np.exp(logits - logits.max())[places]
        means, log_sds = means[places], log_sds[places]
        if not self.structure.shared:
            entries = [entries[j] for j in places]
        parts = [
            weights[1:] / weights.sum(),
            (means[1:] - means[0]) / np.exp(log_sds[0]),
            np.exp(log_sds[1:] - log_sds[0]),
            *(form.to_params(own) for form, own in zip(self.forms, entries, strict=True)),
        ]
        return np.concatenate(parts, axis=None)

    def to_coordinates(self, params: Floats) -> Floats:
        """Return the optimiser's coordinates of valid parameters."""
        entries = self.split(params).entries
        matrices = [form.to_coordinates(own) for form, own in zip(self.forms, entries, strict=True)]
        return self._join(self.mixture(params), matrices)

    def near(self, mixtures: Mixture) -> Floats:
        """Return coordinates close to a mixture, or to a stack of them, that obey the structure."""
        correlations = mixtures.correlations
        if self.structure.shared:
            pooled = np.einsum("...k,...kab->...ab", mixtures.weights, correlations)
            correlations = pooled[..., None, :, :]
        matrices = [form.near(correlations[..., j, :, :]) for j, form in enumerate(self.forms)]
        return self._join(mixtures, matrices)

    def embed(self, smaller: "Parameterisation", x: Floats) -> Floats:
        """Return coordinates of the same copula as the nested model's ``x``.

        Its last component is split into two equal halves.
        """
        logits, means, log_sds, entries = smaller.split(x)
        source = [*range(smaller.k), smaller.k - 1]
        logits = logits[source]
        logits[-2:] -= np.log(2.0)
        matrices = [
            smaller.forms[j].lower(entries[j])[form.rows, form.columns]
            for j, form in zip(source, self.forms, strict=False)
        ]
        return np.concatenate([logits, means[source], log_sds[source], *matrices], axis=None)

    def split(self, vector: np.ndarray) -> Parts:
        """Cut parameters, which leave out the first component, or coordinates into their parts."""
        k = self.k - 1 if len(vector) == self.size else self.k
        end = k * (1 + 2 * self.n_locations)
        means, scales = vector[k:end].reshape(2, k, self.n_locations)
        entries = []
        for form in self.forms:
            entries.append(vector[end : end + form.size])
            end += form.size
        return Parts(vector[:k], means, scales, entries)

    def _join(self, mixtures: Mixture, matrices: list[Floats]) -> Floats:
        locations = [mixtures.means, np.log(mixtures.sds)]
        if self.structure.exchangeable:
            locations = [part.mean(axis=-1) for part in locations]
        flat = (part.reshape(*mixtures.weights.shape[:-1], -1) for part in locations)
        return np.concatenate([np.log(mixtures.weights), *flat, *matrices], axis=-1)


def max_factors(d: int) -> int:
    """Return the most factors that d variables identify (Ledermann's bound)."""
    return max(q for q in range(d) if (d - q) ** 2 >= d + q)


def _forms(names: tuple[str, ...], k: int, structure: Structure) -> list[Form]:
    d, count = len(names), 1 if structure.shared else k
    if structure.graphs is not None:
        forms: list[Form] = [GraphForm(d, _edge_set(names, graph)) for graph in structure.graphs]
        if len(forms) != k:
            raise ValueError(
                f"graphs lists {len(forms)} graphs for {k} components; give one for each, "
                "or use graph= for one common to all"
            )
        return forms
    if structure.graph is not None:
        return [GraphForm(d, _edge_set(names, structure.graph))] * count
    if structure.factors is not None:
        if structure.factors > max_factors(d):
            raise ValueError(
                f"factors={structure.factors} is more than {d} columns can identify, which is "
                f"{max_factors(d)}; use fewer factors, or no structure"
            )
        return [FactorForm(d, structure.factors)] * count
    return [FreeForm(d)] * count


def _edge_set(names: tuple[str, ...], graph: Iterable[Edge]) -> set[tuple[int, int]]:
    edges = set()
    for edge in graph:
        try:
            first, second = sorted(resolve_columns(names, edge))
        except (ValueError, IndexError) as error:
            raise ValueError(f"the graph's edge {edge!r} is not valid: {error}") from None
        edges.add((first, second))
    return edges
