"""Integration rules that are held fixed, so that probabilities can be differenced."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from gmcop._kernels.orthant import Plan
from gmcop.distributions._rectangles import LogProbability, latent_bounds, warn_if_inaccurate
from gmcop.distributions.box import Box
from gmcop.distributions.mixture import GaussianMixtureCopula


@dataclass(frozen=True, eq=False)
class FixedRule:
    """The integration rules that suit one copula, for use on copulas close to it.

    Adaptive point counts and orders make a probability jump, within its tolerance, as parameters
    move. Under one rule it is smooth. The rules are found once for each call's rectangles, so
    these must be the same on both sides of a difference, and the components must keep their order.
    """

    centre: GaussianMixtureCopula
    plans: dict[tuple[tuple[str, ...], bytes], Plan | None] = field(default_factory=dict)

    def bind(self, copula: GaussianMixtureCopula) -> GaussianMixtureCopula:
        """Return `copula`, made to use these rules for itself and its marginals."""
        if (copula.names, copula.n_components) != (self.centre.names, self.centre.n_components):
            raise ValueError("copula must have the columns and components of the rule's centre")
        return _Bound._from_mixture(copula._mixture, copula.names, self.centre.rtol)._under(self)

    def plan(self, names: tuple[str, ...], box: Box) -> Plan | None:
        """Return the rules for `box` in the columns `names`."""
        key = names, np.array([*box.lower, *box.upper]).tobytes()
        if key not in self.plans:
            centre, rtol = self.centre._select(names)._centred, self.centre.rtol
            found = centre.log_rectangle(*latent_bounds(centre, box), rtol, keep_plan=True)
            warn_if_inaccurate(found)
            self.plans[key] = found.plan
        return self.plans[key]


class _Bound(GaussianMixtureCopula):
    _rule: FixedRule | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__(), {"_rule": self._rule}

    def _under(self, rule: FixedRule | None) -> Self:
        vars(self)["_rule"] = rule
        return self

    def _marginal(self, indices: list[int]) -> Self:
        return super()._marginal(indices)._under(self._rule)

    def _integrate(self, box: Box) -> LogProbability:
        if self._rule is None or self.dim <= 2:  # a pair's quadrature is smooth as it is
            return super()._integrate(box)
        bounds, plan = latent_bounds(self._centred, box), self._rule.plan(self.names, box)
        found = self._centred.log_rectangle(*bounds, self.rtol, plan)
        return LogProbability(found.log_value, found.error)
