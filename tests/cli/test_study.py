import pandas as pd
import pytest

import gmcop
from gmcop import families
from gmcop.cli import main
from gmcop.cli.generators import parse_generator
from gmcop.studies import run_study
from gmcop.studies.design import Design

SMALL = ["-n", "200", "-k", "1", "--replicates", "3", "-r", "0.9"]


@pytest.fixture(autouse=True)
def _in_a_private_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_an_interrupted_command_resumes_and_matches_the_library(tmp_path, monkeypatch, capsys):
    done, run = [], Design.run

    def interrupted_once(design, key):
        done.append(key[2])
        if done == [0, 1, 2]:
            raise KeyboardInterrupt
        return run(design, key)

    monkeypatch.setattr(Design, "run", interrupted_once)
    command = ["study", "frank:theta=3", *SMALL, "--empirical", "--table", "t.csv"]
    assert main(command) == 130
    assert "the same command resumes" in capsys.readouterr().err
    assert main([*command, "--seed", "1"]) == 1
    assert "different study" in capsys.readouterr().err
    assert main(command) == 0
    assert "empirical" in capsys.readouterr().out
    assert done == [0, 1, 2, 2]
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]
    study = run_study({"frank:theta=3": families.FrankCopula(3)}, 200, [1, "empirical"], 3, r=0.9)
    written = pd.read_csv("t.csv", converters={"estimate": float})
    assert written["estimate"].tolist() == study.table["estimate"].tolist()


def test_the_report_tabulates_choices_and_parameters(tmp_path):
    options = ["-n", "300", "--replicates", "2", "-r", "0.9", "--checkpoint", "kept"]
    report = ["-o", "s.html", "--engine", "builtin", "--keep-source", "source"]
    assert main(["study", "case-I", *options, *report]) == 0
    assert pd.read_csv("source/tables/choice-1.csv")["AIC"].tolist() == [0, 1]
    assert len(pd.read_csv("source/tables/other-1.csv")) == 7
    assert (tmp_path / "kept").exists()


def test_a_study_in_which_every_fit_fails_exits_with_an_error(capsys):
    assert main(["study", "case-I", "-n", "4", "-k", "3", "--replicates", "1"]) == 1
    assert "1 of 1 fits failed" in capsys.readouterr().err


def test_a_saved_fit_is_a_generator():
    fit = gmcop.GaussianMixtureCopulaModel(gmcop.datasets.leeds(), 1).fit()
    fit.to_json("fit.json")
    assert parse_generator("fit.json").chi(0.9) == fit.copula.chi(0.9)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("logistic:alpha=0.6,dim=5", "LogisticCopula(0.6, dim=5)"),
        ("Inverted-Logistic: alpha = 0.3", "InvertedLogisticCopula(0.3, dim=2)"),
        ("asymmetric-logistic:t2=0.8,t1=0.2,alpha=0.2", "(0.2, [0.2, 0.8])"),
        ("gaussian:rho=-0.5", "GaussianCopula(-0.5, dim=2)"),
        ("weighted:alpha=0.3,frank=2,theta=1.5", "(0.3, dim=2), FrankCopula(2.0, dim=2), 1.5)"),
        ("case-III-exchangeable", "weights [0.27, 0.73]"),
    ],
)
def test_generators_are_built_as_named(text, expected):
    assert expected in repr(parse_generator(text))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gumbel"], "one of logistic"),
        (["logistic"], "takes alpha, dim"),
        (["logistic:0.6"], "NAME=NUMBER"),
        (["logistic:alpha=0.6,dim=2.5"], "whole number"),
        (["logistic:alpha=2"], "alpha must lie"),
        (["case-I", "case-I"], "twice"),
        (["case-I", "-n", "many"], "--sizes"),
        (["case-I", "--structure", "full,sparse"], "structure must be"),
        (["case-I", "--table", "absent/t.csv"], "does not exist"),
        (["case-I", "--table", "t.csv", "--checkpoint", "t.csv"], "file of their own"),
        (["case-I", "--jobs", "0"], "n_jobs"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_nothing(arguments, message, tmp_path, capsys):
    assert main(["study", *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())
