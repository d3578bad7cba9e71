"""The calls with which the release wrote `files/`, and which the tests repeat.

    python tests/release/saving.py tests/release/files

Those files stand for users' own, so never write them again. Give a later release another folder.
"""

import json
import shutil
import sys
import tarfile
import tempfile
from contextlib import chdir
from functools import partial
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

import gmcop
from gmcop.cli import main

PAPER_KEYS = [["Winter: NO2, NO", 1], ["Logistic, d = 2, n = 1000", 200, 0]]


def table():
    values = gmcop.families.LogisticCopula(0.6).rvs(150, rng=1)
    days = pd.date_range("2020-01-01", periods=150, name="day")
    return pd.DataFrame(-np.log1p(-values), days, ["rain", "tide"]).round(6)


def fits():
    data = table()
    gappy = data.assign(flow=(data.sum(axis=1) + data["rain"].shift()).round(1))
    model = gmcop.GaussianMixtureCopulaModel
    return {
        "weighted": model(gappy, 1, weights=np.arange(150) % 3, ties="random", rng=5).fit(),
        "uniform": model(
            gmcop.pseudo_obs(data), 2, structure="exchangeable+shared", uniform=True
        ).fit(),
    }


def answers(fit):
    return {
        "llf": fit.llf,
        "nobs": fit.nobs,
        "params": fit.params.to_dict(),
        "bse": fit.bse.to_dict(),
        "chi": float(fit.copula.chi(0.9, columns=[0, 1])),
    }


def first_half(data):
    return gmcop.GaussianMixtureCopulaModel(data[: len(data) // 2], 1).fit()


def study(replicates=2, **options):
    """Run a study with each kind of model: built in, the user's function, and one of gmcop's."""
    plan = {
        "generator": [gmcop.families.LogisticCopula(0.6), gmcop.families.paper_case("I")],
        "models": [1, (2, "exchangeable"), "empirical", first_half],
        "statistics": {"ray": partial(gmcop.tails.ray_dependence, w=0.3, r=0.9)},
    }
    return gmcop.studies.run_study(sizes=300, replicates=replicates, r=0.9, **plan | options)


def write(folder):
    expected = {}
    for name, fit in fits().items():
        fit.to_json(folder / f"{name}.json")
        gmcop.rbridge.to_rds(fit, folder / f"{name}.rds")
        expected[name] = answers(fit)

    gmcop.report(table(), "r.html", n_components=1, keep_source="project")
    expected["project"] = answers(gmcop.read_json("project/fit.json"))
    with tarfile.open(folder / "project.tar.xz", "w:xz") as archive:
        archive.add("project", ".")
    shutil.copyfile(resources.files("gmcop.templates") / "analysis.qmd", folder / "analysis.qmd")
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")

    study(checkpoint=folder / "study.checkpoint").table.to_csv(folder / "study.csv", index=False)
    main(["paper", "--small", "-o", "p.html", "--checkpoint", "paper"])
    header, *lines = Path("paper").read_text().splitlines(keepends=True)
    kept = [line for line in lines if json.loads(line)["key"] in PAPER_KEYS]
    (folder / "paper.checkpoint").write_text("".join([header, *kept]))


if __name__ == "__main__":
    destination = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        write(destination)
