"""Guaranteed bounds on the unreliability, by failure distances."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultflow import markov
from faultflow.analysis.by_bounds import curve_of, problem_of, widening
from faultflow.arrays import Floats
from faultflow.bounds import Truncated
from faultflow.errors import InputError, LimitError, warn
from faultflow.metamodel import Model
from faultflow.presentation import Chart, Result, Sheet
from faultflow.presentation.result import time_label
from faultflow.times import checked_rtol, checked_times


@dataclass(frozen=True, repr=False, eq=False)
class Bounds(Result):
    failure: str
    times: Floats
    lower: Floats
    upper: Floats
    trivial_upper: Floats
    """That of T-SC-BM, which counts every state beyond the generated ones as down."""
    states: int
    """The generated up states."""
    max_failed: int
    method: str
    time_unit: str = ""

    @property
    def band(self) -> Floats:
        """(upper - lower) / lower."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.upper == self.lower, 0, self.upper / self.lower - 1)

    def _columns(self) -> dict[str, Any]:
        return {"lower": self.lower, "upper": self.upper, "trivial_upper": self.trivial_upper, "band": self.band}

    def fields(self) -> dict[str, Any]:
        work = {"states": self.states, "max_failed": self.max_failed, "method": self.method}
        return {"failure": self.failure, "times": self.times, **self._columns(), **work}

    def sheet(self) -> Sheet:
        note = f"{self.method}, from the {self.states:,} up states with at most {self.max_failed} failed components"
        return Sheet.of(
            f"Bounds on the unreliability of '{self.failure}'", {"time": self.times, **self._columns()}, [note]
        )

    def charts(self) -> list[Chart]:
        series = {"lower": self.lower, "upper": self.upper, "trivial upper": self.trivial_upper}
        title, x_label = f"'{self.failure}' with K = {self.max_failed}", time_label(self.time_unit)
        return [Chart(title, self.times, series, x_label, "unreliability", (self.lower, self.upper), "band")]


def reliability_bounds(
    model: Model,
    times: ArrayLike,
    *,
    max_failed: int | None = None,
    rtol: float | None = None,
    failure: str | None = None,
    distances: str = "auto",
    max_states: int | None = None,
) -> Bounds:
    """With `rtol`, K rises until the relative band is that narrow, and at most to `max_failed`.

    `distances` is `exact` (BM-1), `estimated` (SC-BM), or `auto` for exact ones where they are affordable.
    """
    if (max_failed is None and rtol is None) or (max_failed or 0) < 0:
        raise InputError("give the most failed components (--max-failed K, at least 0), or the band to reach (--rtol)")
    points, name = checked_times(times), model.target(failure)
    problem = problem_of(model, name, distances)

    def result(most_failed: int, found: Truncated) -> Bounds:
        return Bounds(
            name, points, *_values(found, points), found.up_states, most_failed, problem.method, model.time_unit
        )

    if rtol is None or max_failed == 0:
        return result(max_failed or 0, problem.truncated(max_failed or 0, max_states))
    best, tolerance = None, checked_rtol(rtol)
    try:
        for most_failed, found in widening(problem, max_states):
            best = result(most_failed, found)
            if best.band.max() <= tolerance or most_failed == max_failed:
                break
    except LimitError as error:
        reached = f"; with K = {best.max_failed} the band is {best.band.max():.2g}" if best else ""
        raise LimitError(f"{str(error).partition(';')[0]}{reached}") from None
    assert best is not None
    if best.band.max() > tolerance:
        warn(f"the band is still {best.band.max():.2g} at K = {best.max_failed}")
    return best


def _values(found: Truncated, times: Floats) -> tuple[Floats, Floats, Floats]:
    masks = found.failed, found.may_have_failed, found.failed_or_beyond
    if found.decisions.has_choices:
        lower, upper, trivial = (
            np.exp(curve_of(found, mask, sign).log_values(times)[0]) for mask, sign in zip(masks, (-1, 1, 1))
        )
    else:
        lower, upper, trivial = markov.Transient(found.decisions.chain(), np.array(masks)).at(times)
    return lower, np.clip(upper, lower, 1), np.clip(trivial, np.maximum(lower, upper), 1)
