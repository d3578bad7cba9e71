"""The arguments that say where long work runs and where it keeps its progress."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


def add_running_options(parser: argparse.ArgumentParser) -> None:
    """Add --seed, --checkpoint, and --jobs or --scheduler."""
    group = parser.add_argument_group("running")
    group.add_argument("--seed", type=int, default=0, help="the random seed (default: 0)")
    group.add_argument(
        "--checkpoint",
        metavar="FILE",
        help="keep finished work in this file, and resume from it (default: a file beside the "
        "output, which is removed once all is written)",
    )
    workers = group.add_mutually_exclusive_group()
    workers.add_argument(
        "-j",
        "--jobs",
        type=int,
        default=1,
        metavar="N",
        help="worker processes, or -1 for one on each core (default: 1)",
    )
    workers.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


@contextmanager
def running(args: argparse.Namespace, *outputs: str | None) -> Iterator[dict[str, Any]]:
    """Yield the library's options for these arguments, and tidy the checkpoint afterwards."""
    named = [Path(output).expanduser() for output in outputs if output]
    path = Path(args.checkpoint or f"{named[0] if named else 'study'}.checkpoint").expanduser()
    if len({each.resolve() for each in (path, *named)}) <= len(named):
        raise ValueError("the checkpoint and each output need a file of their own")
    try:
        yield {
            "checkpoint": path,
            "n_jobs": args.jobs,
            "scheduler": args.scheduler,
            "progress": None,
        }
    except KeyboardInterrupt:
        if path.exists():
            print(f"Finished work is in {path}; the same command resumes it.", file=sys.stderr)
        raise
    if not args.checkpoint:
        path.unlink(missing_ok=True)
