"""Unwinding when the process is told to end, so that workers and temporary files are removed."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
# `timeout` and job schedulers signal twice, and the second must not cut the tidying short.
_TIDYING_SECONDS = 5.0


class Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP arrived. Whatever tidies up after Ctrl-C does so after this too."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number


@contextmanager
def termination_raised() -> Iterator[list[int]]:
    """Raise `Terminated` in the block for the signals, yielded, that would kill the process.

    A signal that the program handles or ignores is left to it. Only the main thread gets signals.
    """
    last = -math.inf

    def interrupt(number: int, frame: object) -> None:
        nonlocal last
        if time.monotonic() - last > _TIDYING_SECONDS:
            last = time.monotonic()
            raise Terminated(number)

    is_main = threading.current_thread() is threading.main_thread()
    taken = [each for each in _ENDING if is_main and signal.getsignal(each) == signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, interrupt)
        yield taken
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def unwinding_before_termination() -> Iterator[None]:
    """Let the block tidy up before a signal kills the process, as it then still does."""
    taken: list[int] = []
    try:
        with termination_raised() as taken:
            yield
    except Terminated as ending:
        if ending.number in taken:
            signal.raise_signal(ending.number)
        raise
