"""Run tasks on any executor, with results that do not depend on which."""

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import AbstractContextManager, contextmanager, nullcontext
from types import ModuleType
from typing import Any, TypeVar

from faultflow.errors import InputError, LimitError

_WORTH_PROCESSES = 1.5
"""Seconds of work after which local processes are started."""

_MAIN_LOCK = threading.Lock()

Answer = TypeVar("Answer")


class LocalWorkers(Executor):
    """Runs tasks in this process at first, and in a pool of processes once they have taken
    a while.
    """

    def __init__(self, workers: int | None = None, patience: float = _WORTH_PROCESSES) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._workers = workers or cores or 1
        self._patience = patience
        self._pool: Any = None

    @property
    def _max_workers(self) -> int:
        """How many tasks are worth having under way; the standard executors name it so."""
        return self._workers if self._patience <= 0 else 1

    def submit(
        self, task: Callable[..., Answer], /, *arguments: Any, **keywords: Any
    ) -> "Future[Answer]":
        if self._max_workers > 1:
            self._pool = self._pool or _pool_of(self._workers)
            with _without_main_script():  # The pool starts its processes as tasks arrive.
                return self._pool.submit(task, *arguments, **keywords)
        future: Future[Answer] = Future()
        started = time.monotonic()
        future.set_result(task(*arguments, **keywords))
        self._patience -= time.monotonic() - started
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if self._pool:
            for process in list(self._pool._processes.values()):
                process.terminate()  # Whatever still runs is no longer wanted.
            self._pool.shutdown(cancel_futures=True)


def _pool_of(workers: int) -> Executor:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    # Forking is the quicker, but only Linux does it safely.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    return ProcessPoolExecutor(workers, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))


@contextmanager
def _without_main_script() -> Iterator[None]:
    """A spawned process runs the main script again, unless there is none.

    Our tasks need nothing from it.
    """
    with _MAIN_LOCK:
        script = sys.modules["__main__"]
        sys.modules["__main__"] = ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = script


@contextmanager
def executor_for(workers: int | None, scheduler: str | None) -> Iterator[Executor]:
    if scheduler is None:
        with LocalWorkers(workers) as local:
            yield local
        return
    if workers:
        raise InputError("give --workers or --scheduler, not both")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs dask: pip install 'faultflow[dask]'") from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{scheduler}: no dask scheduler answers: {str(error).splitlines()[0]}"
        ) from None
    with client:
        yield client.get_executor(pure=False)


def provided(executor: Executor | None) -> AbstractContextManager[Executor]:
    """The caller's executor, which stays open, or else local workers for the block."""
    return nullcontext(executor) if executor else LocalWorkers()


def in_order(
    executor: Executor, task: Callable[..., Answer], arguments: Iterable[tuple[Any, ...]]
) -> Iterator[Answer]:
    """The results in the order of the arguments, which may be endless.

    Some tasks run ahead of the reader.
    """
    pending: deque[Future[Answer]] = deque()
    try:
        for given in arguments:
            pending.append(executor.submit(task, *given))
            workers = getattr(executor, "_max_workers", 16)
            while len(pending) >= (2 * workers if workers > 1 else 1):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BrokenExecutor:
        raise LimitError("a worker process died, perhaps for lack of memory") from None
    finally:
        for future in pending:
            future.cancel()
