from . import datasets, families, limits, plots, rbridge, studies, tails
from .data import pseudo_obs
from .distributions import (
    AveragedCopula,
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
from .fitting.search import SearchSummary
from .fitting.structure import Structure
from .inference.bootstrap import Bootstrap
from .inference.edge_tests import partial_correlations
from .inference.hypotheses import BootstrapTest, gof_test, lr_test
from .model.graphs import GraphSelection, select_graphs
from .model.model import GaussianMixtureCopulaModel
from .model.restoring import read_json
from .model.results import GaussianMixtureCopulaResults
from .model.selection import Selection, select
from .reading.table import read_table
from .reporting.api import report
from .risk.model import RiskModel, TailEstimator

__version__: str

__all__ = [
    "AccuracyWarning",
    "AveragedCopula",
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
    "RiskModel",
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
