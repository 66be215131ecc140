"""What the benchmarks share.

Each prints ratios to a peer or a baseline measured in the same run.
"""

import math
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

CORPUS = Path(__file__).resolve().parents[2] / "shared" / "corpus"


def corpus(relative: str) -> Path:
    if not (CORPUS / relative).exists():
        sys.exit(f"this benchmark needs {CORPUS / relative}")
    return CORPUS / relative


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def best_seconds(work: Callable[[], Any], repeats: int = 7) -> float:
    work()
    return min(timed(work)[0] for _ in range(repeats))


def _with_memory(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result = function(*arguments)
    # getrusage would report the parent's peak, if that is higher.
    return result, int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The function's result, and the peak memory of its process in MB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_memory, function, *arguments).result()


def verdict(label: str, ratio: float, at_most: float) -> None:
    print(
        f"{label}: {ratio:.3g} (target: at most {at_most:g}) "
        f"{'met' if ratio <= at_most else 'MISSED'}"
    )


def summary(pairs: Sequence[tuple[float, float]], peer: str) -> float:
    """Print the totals, the median ratio and the cases lost. Returns the ratio of the totals."""
    ours = sum(own for own, _ in pairs)
    theirs = sum(other for _, other in pairs)
    median = statistics.median(own / other if other else math.inf for own, other in pairs)
    lost = sum(own > other for own, other in pairs)
    print(f"{len(pairs)} cases: {ours:.2f} s, {peer} {theirs:.2f} s")
    print(f"median ratio {median:.2f}; {peer} is faster on {lost} of {len(pairs)}")
    return ours / theirs
