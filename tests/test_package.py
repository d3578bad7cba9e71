"""Promises that the package makes as a whole."""

import subprocess
import sys

import pytest

import gmcop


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
