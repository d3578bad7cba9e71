"""The gmcop command. Each subcommand is a module here, with `add_arguments` and `run`."""

import argparse
import importlib
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from typing import Any, NoReturn, TextIO

from gmcop import __version__
from gmcop._files import failures_named
from gmcop._signals import Terminated, termination_raised
from gmcop.exceptions import GmcopError, GmcopWarning

_COMMANDS = (
    "fit",
    "report",
    "prob",
    "level",
    "curve",
    "design",
    "simulate",
    "crosscheck",
    "study",
    "paper",
)
_FAILED, _MISUSED, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141
_SIGNALLED = 128  # shells add the number of the signal
_STDOUT = "standard output"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later release adds a similar flag.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(_MISUSED, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


class _NamedOutput:
    """Standard output, whose failures say that they are its own."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with failures_named(_STDOUT):
            return self._stream.write(text)

    def flush(self) -> None:
        with failures_named(_STDOUT):
            self._stream.flush()


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of every command."""
    parser = _Parser(
        prog="gmcop",
        description="Gaussian mixture copulas for dependence in the body and the joint tails.",
        epilog="Try: gmcop report --example leeds-winter -o report.html",
    )
    parser.add_argument("--version", action="version", version=f"gmcop {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        module = importlib.import_module(f"gmcop.cli.{name}")
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=summary, description=summary)
        module.add_arguments(command)
        command.set_defaults(run=module.run, parser=command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. ``GMCOP_TRACEBACK=1`` shows errors in full."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console's code page may lack a name's letters
            stream.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    args = build_parser().parse_args(words, argparse.Namespace(argv=words))
    try:
        with (
            termination_raised(),
            redirect_stdout(_NamedOutput(sys.stdout)),
            warnings.catch_warnings(action="default", category=GmcopWarning),
        ):
            warnings.showwarning = _show_warning
            status = args.run(args)
            sys.stdout.flush()
    except Terminated as ending:
        with suppress(OSError):  # after a hang-up there is no terminal
            _say(f"stopped by {signal.Signals(ending.number).name}")
        return _SIGNALLED + ending.number
    except KeyboardInterrupt:
        _say("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        _abandon_stdout()
        return _PIPE_CLOSED
    except (GmcopError, ValueError, OSError, MemoryError) as error:
        if os.environ.get("GMCOP_TRACEBACK") == "1":
            raise
        if isinstance(error, OSError) and error.filename == _STDOUT:
            _abandon_stdout()
        _say(f"error: {_describe(error)}")
        return _FAILED
    return int(status)


def _abandon_stdout() -> None:
    # Python flushes again on exit, and would complain of the same failure.
    with suppress(OSError):  # a stream in memory has no descriptor
        descriptor = sys.stdout.fileno()
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


def _describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; use fewer rows, columns or components"
    if isinstance(error, OSError) and error.strerror and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    _say(f"warning: {message}")


def _say(message: str) -> None:
    print(f"gmcop: {message}", file=sys.stderr)
