import argparse

import pytest

from gmcop.cli.report_options import add_report_options, report_target
from gmcop.reporting import Document
from gmcop.reporting.target import ENGINES


def parse(*arguments, **options):
    parser = argparse.ArgumentParser()
    add_report_options(parser, **options)
    return parser.parse_args([str(argument) for argument in arguments])


def test_every_option_reaches_the_report(tmp_path):
    template, output, kept = tmp_path / "own.qmd", tmp_path / "r.html", tmp_path / "kept"
    template.write_text("---\ntitle: {{ title }}\n---\n\nText.\n")
    common = ["-o", output, "--engine", "builtin", "--template", template]
    for extra, title in [([], "Usual"), (["--title", "Mine", "--keep-source", kept], "Mine")]:
        Document("unused.qmd").render(report_target(parse(*common, *extra)), title="Usual")
        assert f"<h1>{title}</h1>" in output.read_text(encoding="utf-8")
    assert "Mine" in (kept / "report.qmd").read_text()


def test_without_an_output_there_is_no_report(capsys):
    assert report_target(parse()) is None
    with pytest.raises(ValueError, match="--keep-source applies to a report; add -o"):
        report_target(parse("--keep-source", "kept"))
    with pytest.raises(SystemExit):
        parse(required=True)
    assert "-o/--output" in capsys.readouterr().err


def test_an_empty_title_is_refused(tmp_path):
    with pytest.raises(ValueError, match="title must not be empty"):
        report_target(parse("-o", tmp_path / "r.pdf", "--title", " "))


@pytest.mark.parametrize("engine", ENGINES)
def test_every_engine_can_be_asked_for(engine):
    assert parse("--engine", engine).engine == engine
