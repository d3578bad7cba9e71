"""Promises that the package makes as a whole."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import gmcop

PACKAGE = Path(gmcop.__file__).parent
# A layer may import, at module level, only from its own rank and from those before it.
RANKS = [
    {"_kernels"},
    {"data"},
    {"distributions"},
    {"tails"},
    {"fitting"},
    {"plots", "rbridge", "studies"},
    {"reporting"},
    {"cli"},
]
RANK_OF = {layer: rank for rank, layers in enumerate(RANKS) for layer in layers}


@pytest.mark.parametrize("name", gmcop.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(gmcop, name).__doc__


def test_importing_and_fitting_load_neither_matplotlib_nor_r():
    script = (
        "import sys, gmcop\n"
        "assert 'numpy' not in sys.modules\n"
        "gmcop.GaussianMixtureCopulaModel(gmcop.datasets.leeds(), 1).fit().bse\n"
        "print([name for name in ('matplotlib', 'rpy2', 'dask') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


@pytest.mark.parametrize("layer", sorted(RANK_OF))
def test_data_flows_one_way(layer):
    sources = list((PACKAGE / layer).rglob("*.py"))
    assert sources
    backwards = [
        f"{source.name} imports {node.module}"
        for source in sources
        for node in ast.parse(source.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ImportFrom)
        and node.module.startswith("gmcop.")
        and RANK_OF.get(node.module.split(".")[1], -1) > RANK_OF[layer]
    ]
    assert backwards == []
