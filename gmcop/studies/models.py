"""What a study fits to each sample."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeAlias

import pandas as pd

from gmcop.distributions.empirical import EmpiricalCopula
from gmcop.fitting.structure import Structure, as_structure
from gmcop.limits import check_components
from gmcop.model.model import GaussianMixtureCopulaModel
from gmcop.studies.fingerprint import fingerprint
from gmcop.studies.sources import function_name, labelled

EMPIRICAL = "empirical"


@dataclass(frozen=True)
class MixtureModel:
    """A Gaussian mixture copula, fitted with the default search."""

    n_components: int
    structure: Structure

    @property
    def label(self) -> str:
        """The name in tables, such as ``"k=2, exchangeable"``."""
        constrained = self.structure != Structure()
        return f"k={self.n_components}" + (f", {self.structure.label}" if constrained else "")


Model: TypeAlias = MixtureModel | str | Callable[[pd.DataFrame], Any]


def as_models(models: Any) -> dict[str, Model]:
    """Return the checked models, by label, of one model, a list or a mapping."""
    given = labelled([models] if _is_structured(models) else models, "models", _label)
    return {label: _as_model(model) for label, model in given.items()}


def fit(model: Model, data: pd.DataFrame, *, uniform: bool) -> Any:
    """Return the model's fit, or whatever the user's function makes of the data."""
    if isinstance(model, MixtureModel):
        return GaussianMixtureCopulaModel(
            data, model.n_components, structure=model.structure, uniform=uniform
        ).fit()
    if isinstance(model, str):
        return EmpiricalCopula(data, uniform=uniform)
    # A copy, so that one function cannot change the sample that the next one sees.
    return model(data.copy())


def signature(model: Model) -> str:
    """Return a text that differs between models."""
    return fingerprint(model) if callable(model) else repr(model)


def _is_structured(model: Any) -> bool:
    return (
        isinstance(model, tuple)
        and len(model) == 2
        and isinstance(model[0], Integral)
        and (model[1] is None or isinstance(model[1], Structure | str))
        and model[1] != EMPIRICAL
    )


def _as_model(model: Any) -> Model:
    if isinstance(model, Integral):
        model = (model, None)
    if _is_structured(model):
        return MixtureModel(check_components(model[0]), as_structure(model[1]))
    if callable(model) or (isinstance(model, str) and model == EMPIRICAL):
        return model
    raise TypeError(
        "each of models must be a number of components, a pair such as (2, 'exchangeable'), "
        f"'empirical' or a function of the data, not {model!r}"
    )


def _label(given: Any) -> str:
    model = _as_model(given)
    if isinstance(model, MixtureModel):
        return model.label
    return model if isinstance(model, str) else function_name(model)
