"""When a question goes to the simulator instead of the exact engines."""

from collections.abc import Callable
from typing import TypeVar

from faultflow.analysis.engines import checked_engine
from faultflow.analysis.planner import NoExactEngine
from faultflow.errors import LimitError, warn

Answer = TypeVar("Answer")


def exact_or_simulated(engine: str, exact: Callable[[], Answer], simulated: Callable[[str], Answer]) -> Answer:
    """`simulated` is told what forced it, or nothing if it was asked for."""
    forced_by = ""
    if checked_engine(engine) != "simulate":
        try:
            return exact()
        except (NoExactEngine, LimitError) as error:
            if engine != "auto":
                raise
            forced_by = str(error)
        warn(f"{forced_by}. The answer is simulated")
    return simulated(forced_by)
