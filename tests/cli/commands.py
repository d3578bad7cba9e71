"""Running a command in this process."""

import contextlib
import io
import json
import shlex
from typing import NamedTuple

import pytest

import gmcop
from gmcop import cli

LEEDS = gmcop.datasets.leeds("winter")[["NO2", "NO", "PM10"]]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    def error(self):
        """Return the one line of a refusal."""
        assert self.status != 0
        assert not self.out
        (line,) = (line for line in self.err.splitlines() if " error: " in line)
        return line


def run(command, *more):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = cli.main([*shlex.split(command), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
    return Outcome(status, out.getvalue(), err.getvalue())
