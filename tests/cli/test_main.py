import subprocess
import sys

import pytest

import gmcop
from gmcop import cli


@pytest.mark.parametrize("command", [[], *([name] for name in cli._COMMANDS)])
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main([*command, "--help"])
    assert capsys.readouterr().out.startswith(" ".join(["usage: gmcop", *command]))


@pytest.mark.parametrize("argv", [[], ["fti"], ["fit"], ["fit", "a.csv", "--col", "a"]])
def test_misuse_takes_one_line(argv, capsys):
    with pytest.raises(SystemExit, match="2"):
        cli.main(argv)
    (line,) = capsys.readouterr().err.splitlines()
    assert "--help" in line


def test_an_error_takes_one_line_unless_a_traceback_is_wanted(tmp_path, capsys, monkeypatch):
    argv = ["fit", str(tmp_path / "absent.csv")]
    assert cli.main(argv) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("gmcop: error: ")
    assert "absent.csv" in line
    monkeypatch.setenv("GMCOP_TRACEBACK", "1")
    with pytest.raises((OSError, gmcop.DataError)):
        cli.main(argv)


def test_the_module_runs_and_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "gmcop", "--version"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == f"gmcop {gmcop.__version__}"
    assert "pandas" not in done.stderr
