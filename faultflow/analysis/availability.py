"""How much of the time a repairable system is down. A value that the engine cannot give is NaN."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultflow.analysis.results import IntervalResult, described_interval
from faultflow.metamodel import Model
from faultflow.planning.answering import answer
from faultflow.planning.solution import (
    COST,
    DOWNTIME,
    FAILURES,
    FREQUENCY,
    HIDDEN_FAILURES,
    Answer,
)
from faultflow.questions import AtTimes, Options
from faultflow.results import Chart
from faultflow.results.estimate import ErrorKind, Estimate
from faultflow.support.arrays import Floats


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Availability(IntervalResult):
    """Each figure has one value for each time. All errors are absolute."""

    times: Floats
    unavailability: Floats
    availability: Floats
    error: Floats
    """The error of `unavailability`."""
    downtime: Floats
    """The mean time spent down from 0 to each time."""
    downtime_error: Floats
    mean_unavailability: Floats
    """The share of that time which is spent down."""
    mean_unavailability_error: Floats
    frequency: Floats
    """Failures per unit of time."""
    frequency_error: Floats
    failures: Floats
    """The expected number of times that the top has begun to hold, planned outages included."""
    failures_error: Floats
    hidden_failures: Floats
    """The failures that the occurrence of a hidden fault caused. NaN if the engine cannot say."""
    hidden_failures_error: Floats
    cost: Floats
    """The expected cost from 0 to each time."""
    cost_error: Floats
    cost_error_kind: ErrorKind

    @property
    def title(self) -> str:
        return self.titled("Unavailability of")

    def figures(self) -> dict[str, Any]:
        return {
            "times": self.times,
            "unavailability": self.unavailability,
            "error": self.error,
            **self.band(),
            "downtime": self.downtime,
            "frequency": self.frequency,
            "mean_unavailability": self.mean_unavailability,
            "failures": self.failures,
            **({"cost": self.cost} if self.cost.any() else {}),
        }

    def details(self) -> dict[str, Any]:
        return super().details() | {
            "cost": self.cost,
            "downtime_error": self.downtime_error,
            "frequency_error": self.frequency_error,
            "failures_error": self.failures_error,
            "cost_error": self.cost_error,
            "cost_error_kind": self.cost_error_kind,
        }

    def remarks(self) -> list[str]:
        return [*super().remarks(), *self.cost_remarks(self.cost_error_kind)]

    def charts(self) -> list[Chart]:
        title = f"'{self.failure}' is down"
        return [self.chart_of(title, self.times, "unavailability", self.unavailability)]


def availability(
    model: Model,
    times: ArrayLike | None = None,
    *,
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
    verify: bool = False,
) -> Availability:
    """How much of the time a repairable system is down.

    Parameters
    ----------
    model
        The system.
    times
        When to report: numbers in the model's unit, or texts such as `10y`. They have no effect on
        accuracy. A model in which nothing depends on time needs none.
    failure
        The event to analyse. By default, the model's top.
    engine
        `auto`, or the name of the one engine to use. That one really runs, or refuses.
    rtol
        The relative tolerance: by default 1e-6, and 0.01 for a simulation.
    seed, executor
        For a simulation: its seed, by default a random one that is reported, and where it runs.
    verify
        Whether to answer again by an independent method, and say in `verified` whether the two
        agree.

    Returns
    -------
    At each time the `unavailability`, the `frequency` of failures, and so far the `downtime`,
    `mean_unavailability`, `failures` and `cost`, each with its error.

    Examples
    --------
    >>> import faultflow as ff
    >>> bulb = {"name": "Bulb", "law": "dirac(90)", "repair": "dirac(10)"}
    >>> lamp = ff.Model(name="Lamp", faults=[bulb])
    >>> ff.availability(lamp, [95, 350]).downtime.round(6).tolist()
    [5.0, 30.0]
    """
    points = model.times(times)
    name = model.target(failure)
    options = Options(engine, rtol, seed, executor, verify)
    (found,) = answer(model, [name], AtTimes(points, with_totals=True), options)
    mean = mean_unavailability(found, points)
    cost = found.column_or_zero(COST)
    return Availability(
        **described_interval(model, name, found, is_single=False),
        times=points,
        unavailability=found.leading.value,
        availability=found.complement,
        downtime=found[DOWNTIME].value,
        downtime_error=found[DOWNTIME].error,
        mean_unavailability=mean.value,
        mean_unavailability_error=mean.error,
        frequency=found[FREQUENCY].value,
        frequency_error=found[FREQUENCY].error,
        failures=found[FAILURES].value,
        failures_error=found[FAILURES].error,
        hidden_failures=found[HIDDEN_FAILURES].value,
        hidden_failures_error=found[HIDDEN_FAILURES].error,
        cost=cost.value,
        cost_error=cost.error,
        cost_error_kind=cost.kind,
    )


def mean_unavailability(found: Answer, times: Floats) -> Estimate:
    """Return the downtime as a share of each time. At time 0 that is the unavailability."""
    downtime = found[DOWNTIME]
    value = np.divide(downtime.value, times, found.leading.value.copy(), where=times > 0)
    error = np.divide(downtime.error, times, found.leading.error.copy(), where=times > 0)
    return Estimate(value, error, downtime.kind)
