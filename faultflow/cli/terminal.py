"""Warnings and progress, on standard error."""

import os
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from faultflow import progress
from faultflow.errors import FaultflowWarning, InputError

_QUIET_SECONDS = 2.0
_MOST_WARNINGS = 50


class _StatusLine:
    """One line that appears once a run has lasted two seconds, and is redrawn by a thread of its own."""

    def __init__(self) -> None:
        self._text, self._shown = "working", 0
        self._started = time.monotonic()
        self._stopped, self._lock = threading.Event(), threading.Lock()

    def start(self) -> None:
        self._started = time.monotonic()
        self._stopped = threading.Event()
        if sys.stderr.isatty():
            threading.Thread(target=self._redraw, args=[self._stopped], daemon=True).start()

    def update(self, what: str, done: int, total: int | None) -> None:
        self._text = f"{what}: {done:,}" + (f" of {total:,}" if total else "")

    def stop(self) -> None:
        self._stopped.set()
        self.clear()

    def clear(self) -> None:
        with self._lock:
            self._write("")

    def _redraw(self, stopped: threading.Event) -> None:
        stopped.wait(_QUIET_SECONDS)
        while True:
            with self._lock:
                if stopped.is_set():
                    return
                self._write(f"[{time.monotonic() - self._started:.0f} s] {self._text}")
            stopped.wait(0.2)

    def _write(self, line: str) -> None:
        if line or self._shown:
            print(f"\r{line.ljust(self._shown)}\r", end="", file=sys.stderr, flush=True)
        self._shown = len(line)


_status = _StatusLine()


@contextmanager
def reporting() -> Iterator[None]:
    told: set[str] = set()

    def show_warning(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in told and len(told) <= _MOST_WARNINGS:
            told.add(str(message))
            _status.clear()
            print(f"warning: {message if len(told) <= _MOST_WARNINGS else 'no more are shown'}", file=sys.stderr)

    with warnings.catch_warnings(), progress.reporting_to(_status.update):
        warnings.simplefilter("always", FaultflowWarning)
        warnings.showwarning = show_warning
        _status.start()
        try:
            yield
        finally:
            _status.stop()


def output(text: str) -> None:
    """Print a result. A terminal that lacks a character of some name gets an escape for it."""
    _status.stop()
    encoding = sys.stdout.encoding or "utf-8"
    printable = text.removesuffix("\n").encode(encoding, "backslashreplace").decode(encoding)
    try:
        print(printable, flush=True)
    except BrokenPipeError:
        raise  # The reader has seen enough, and typer ends quietly.
    except OSError as error:
        # Python would try again to flush what is left, on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise InputError(f"standard output cannot be written: {error.strerror}") from None
