import numpy as np
import pytest

from gmcop.families import GaussianCopula, paper_case
from gmcop.studies.paper.leeds import TRIPLE, fit_analysis, gaussian_with_precisions
from gmcop.studies.paper.simulations import SCENARIOS


def test_a_correlation_matrix_is_recovered_from_its_precision_off_the_diagonal():
    truth = paper_case("III")
    rebuilt = gaussian_with_precisions(truth.precisions[0][np.triu_indices(5, 1)], truth.names)
    np.testing.assert_allclose(rebuilt.covariances[0], truth.correlations[0], atol=1e-8)


def test_the_published_gaussian_fit_of_the_triple_is_reproduced():
    fit = fit_analysis(TRIPLE, 1, folds=2)
    precision = np.linalg.inv(fit["mixture"]["arrays"][3][0])
    assert precision[np.triu_indices(3, 1)].round(2).tolist() == [-1.80, -0.09, -0.92]
    assert fit["llf"] - 40 < fit["consecutive"] < fit["llf"]
    assert fit["llf"] - 40 < fit["shuffled"] < fit["llf"]


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.label)
def test_every_statement_can_hold_and_can_fail(scenario):
    truth = scenario.truth
    weak, strong = (GaussianCopula(rho, truth.dim) for rho in (0.45, 0.99))
    trials = [
        (weak, truth, truth),
        (strong, truth, truth),
        (truth, weak, weak),
        (weak, weak, truth),
    ]
    mirrored = truth.marginal(list(range(truth.dim))[::-1])
    trials += [(truth, truth, truth), (mirrored, strong, strong)]
    for statement in scenario.statements:
        verdicts = {statement.holds(dict(enumerate(fits, 1)), truth) for fits in trials}
        assert verdicts == {True, False}, statement.published
