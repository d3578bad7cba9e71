from . import datasets, families, limits, plots, rbridge, studies, tails
from .data import pseudo_obs, read_table
from .distributions import (
    Copula,
    EmpiricalCopula,
    EmpiricalMargin,
    GaussianMixtureCopula,
    JointDistribution,
)
from .exceptions import (
    AccuracyWarning,
    DataError,
    DataWarning,
    ExtrapolationWarning,
    FitError,
    FitWarning,
    GmcopError,
    GmcopWarning,
    RenderError,
    RError,
)
from .fitting.bootstrap import Bootstrap
from .fitting.edge_tests import partial_correlations
from .fitting.graphs import GraphSelection, select_graphs
from .fitting.hypotheses import BootstrapTest, gof_test, lr_test
from .fitting.model import GaussianMixtureCopulaModel
from .fitting.results import GaussianMixtureCopulaResults
from .fitting.saving import read_json
from .fitting.search import SearchSummary
from .fitting.selection import Selection, select
from .fitting.structure import Structure
from .fitting.tail_estimator import TailEstimator
from .reporting.api import report

__version__: str

__all__ = [
    "AccuracyWarning",
    "Bootstrap",
    "BootstrapTest",
    "Copula",
    "DataError",
    "DataWarning",
    "EmpiricalCopula",
    "EmpiricalMargin",
    "ExtrapolationWarning",
    "FitError",
    "FitWarning",
    "GaussianMixtureCopula",
    "GaussianMixtureCopulaModel",
    "GaussianMixtureCopulaResults",
    "GmcopError",
    "GmcopWarning",
    "GraphSelection",
    "JointDistribution",
    "RError",
    "RenderError",
    "SearchSummary",
    "Selection",
    "Structure",
    "TailEstimator",
    "datasets",
    "families",
    "gof_test",
    "limits",
    "lr_test",
    "partial_correlations",
    "plots",
    "pseudo_obs",
    "rbridge",
    "read_json",
    "read_table",
    "report",
    "select",
    "select_graphs",
    "studies",
    "tails",
]
