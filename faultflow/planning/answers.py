"""From the curves of a top to numbers with their errors."""

from dataclasses import dataclass

import numpy as np

from faultflow.errors import warn
from faultflow.numerics import curves
from faultflow.planning.solution import Gap, ModuleReport, Solution
from faultflow.support.arrays import Floats

_BOUNDS = "guaranteed bounds"
_SCHEDULERS = "the least and the greatest value over all orders of simultaneous events"


@dataclass(frozen=True)
class Answer:
    """One value for each time, or a single one for a mean."""

    value: Floats
    complement: Floats
    """1 - value, computed on its own."""
    error: Floats
    modules: tuple[ModuleReport, ...]
    band: tuple[Floats, Floats] | None = None
    interval: str = ""
    """What the band is."""


def answered(
    solution: Solution, times: Floats, rtol: float, *, is_averaged: bool = False
) -> Answer:
    """The probability of the top. Where that is an interval, the value is its upper end."""
    down, up, error = curves.solve(solution.upper, times, rtol, is_averaged=is_averaged)
    if solution.is_exact:
        return Answer(down, up, error, solution.reports)
    least, _, slack = curves.solve(solution.lower, times, rtol, is_averaged=is_averaged)
    interval = _interval(solution, is_wide=bool(np.any(down - least > error + slack)))
    if solution.reasons_for(Gap.TRUNCATION):
        lower = np.maximum(least - slack, 0)
        upper = np.minimum(down + error, 1)
        return Answer(
            upper,
            np.maximum(up - error, 0),
            upper - lower,
            solution.reports,
            (lower, upper),
            interval,
        )
    return Answer(
        down, up, error + slack, solution.reports, (least, down) if interval else None, interval
    )


def mean_of(solution: Solution, rtol: float) -> Answer:
    """The mean time to failure. Where that is an interval, the value is its lower end."""
    value, error = curves.mean(solution.upper, rtol)
    most, slack = (value, 0.0) if solution.is_exact else curves.mean(solution.lower, rtol)
    interval = (
        "" if solution.is_exact else _interval(solution, is_wide=most > value + error + slack)
    )
    band = (np.array([value]), np.array([most])) if interval else None
    return Answer(
        np.array([value]),
        np.full(1, np.nan),
        np.array([error + slack]),
        solution.reports,
        band,
        interval,
    )


def _interval(solution: Solution, is_wide: bool) -> str:
    """What the interval is, after a warning that there is one.

    An order that makes no difference is no interval.
    """
    descriptions = [f"{_BOUNDS}: {text}" for text in solution.reasons_for(Gap.TRUNCATION)]
    for description in descriptions:
        warn(f"the answer is the upper of two {description}")
    races = solution.reasons_for(Gap.OPEN_ORDER)
    if races and is_wide:
        warn(
            "the model is nondeterministic, and the answer is the worst case: "
            f"{'; '.join(races[:8])}"
        )
        descriptions.append(_SCHEDULERS)
    return "; ".join(descriptions)
