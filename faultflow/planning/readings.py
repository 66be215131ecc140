"""Read the curves of a solution at some times, or take their mean time."""

import numpy as np

from faultflow.errors import warn
from faultflow.numerics import curves
from faultflow.planning.solution import Answer, Gap, Solution
from faultflow.questions import MeanTime
from faultflow.results.estimate import ErrorKind, Estimate
from faultflow.results.verification import Range
from faultflow.support.arrays import Floats

_SCHEDULERS = "the least and the greatest value over all orders of simultaneous events"
_MOST_RACES_NAMED = 8


def probability(
    solution: Solution, figure: str, times: Floats, rtol: float, *, is_averaged: bool = False
) -> Answer:
    """Return the probability of the top. Where that is an interval, the value is its upper end.

    Values that are only to be averaged need not each meet the tolerance.
    """
    down, up, error = curves.solve(solution.upper, times, rtol, is_averaged=is_averaged)
    if solution.is_exact:
        return Answer({figure: Estimate(down, error, solution.error_kind)}, up, solution.reports)

    least, _, least_error = curves.solve(solution.lower, times, rtol, is_averaged=is_averaged)
    interval = _interval(solution, is_wide=bool(np.any(down - least > error + least_error)))
    if solution.reasons_for(Gap.TRUNCATION):
        bounds = Range(np.maximum(least - least_error, 0), np.minimum(down + error, 1))
        found = Estimate(bounds.upper, bounds.upper - bounds.lower, ErrorKind.BOUNDS, bounds)
        return Answer({figure: found}, np.maximum(up - error, 0), solution.reports, interval)
    cases = Range(least, down) if interval else None
    found = Estimate(down, error + least_error, solution.error_kind, cases)
    return Answer({figure: found}, up, solution.reports, interval)


def mean_time(solution: Solution, rtol: float) -> Answer:
    """Return the mean time to failure. Where that is an interval, the value is its lower end."""
    least, error = curves.mean(solution.upper, rtol)
    interval = ""
    band = None
    if not solution.is_exact:
        most, most_error = curves.mean(solution.lower, rtol)
        error += most_error
        interval = _interval(solution, is_wide=most > least + error)
        band = Range(np.array([least]), np.array([most])) if interval else None
    found = Estimate(np.array([least]), np.array([error]), solution.error_kind, band)
    return Answer({MeanTime.figure: found}, np.full(1, np.nan), solution.reports, interval)


def _interval(solution: Solution, is_wide: bool) -> str:
    """Warn that the answer is an interval, and return what kind it is.

    An open order that makes no difference is no interval.
    """
    descriptions = [f"guaranteed bounds: {text}" for text in solution.reasons_for(Gap.TRUNCATION)]
    for description in descriptions:
        warn(f"the answer is the upper of two {description}")
    races = solution.reasons_for(Gap.OPEN_ORDER)
    if races and is_wide:
        named = "; ".join(races[:_MOST_RACES_NAMED])
        warn(f"the model is nondeterministic, and the answer is the worst case: {named}")
        descriptions.append(_SCHEDULERS)
    return "; ".join(descriptions)
