"""Warnings and progress, on standard error."""

import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from faultflow.errors import FaultflowWarning, InputError
from faultflow.support import progress

_QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.2
_MOST_WARNINGS = 50


class _StatusLine:
    """A progress bar that appears once a run has lasted two seconds.

    A short run does not even load its library.
    """

    def __init__(self) -> None:
        self._latest: tuple[str, int, int | None] = "working", 0, None
        self._bar: Any = None
        self._stopped = threading.Event()
        self._lock = threading.Lock()

    def start(self) -> None:
        self._stopped = threading.Event()
        if sys.stderr.isatty():
            threading.Thread(target=self._redraw, args=[self._stopped], daemon=True).start()

    def update(self, what: str, done: int, total: int | None) -> None:
        self._latest = what, done, total

    def stop(self) -> None:
        self._stopped.set()
        with self._lock:
            if self._bar:
                self._bar.stop()
                self._bar = None

    def print(self, line: str) -> None:
        """Write a line above the bar."""
        with self._lock:
            if self._bar:
                self._bar.console.out(line, highlight=False)
            else:
                print(line, file=sys.stderr)

    def _redraw(self, stopped: threading.Event) -> None:
        shown = None
        pause = _QUIET_SECONDS
        while not stopped.wait(pause):
            with self._lock:
                if stopped.is_set():
                    return
                self._bar = self._bar or _started_bar()
                what, done, total = self._latest
                # Each kind of work gets a task of its own, since the time remaining comes from its
                # speed.
                if shown != (what, total):
                    for old in self._bar.task_ids:
                        self._bar.remove_task(old)
                    task = self._bar.add_task(what, total=total, completed=done)
                    shown = what, total
                count = f"{done:,} of {total:,}" if total else f"{done:,}"
                self._bar.update(task, completed=done, description=f"{what}: {count}", refresh=True)
            pause = _REDRAW_SECONDS


def _started_bar() -> Any:
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        Progress,
        TextColumn,
        TimeElapsedColumn,
        TimeRemainingColumn,
    )

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
    )
    bar = Progress(
        *columns,
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.start()
    bar.console.show_cursor()  # Ctrl-C may end the process before the bar could bring it back.
    return bar


_status = _StatusLine()


@contextmanager
def reporting() -> Iterator[None]:
    told: set[str] = set()

    def show_warning(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in told and len(told) <= _MOST_WARNINGS:
            told.add(str(message))
            _status.print(
                f"warning: {message if len(told) <= _MOST_WARNINGS else 'no more are shown'}"
            )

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
