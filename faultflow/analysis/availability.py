"""How much of the time a repairable system is down. A value that the engine cannot give is NaN."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultflow.analysis.results import IntervalResult, answered_and_checked, interval_fields
from faultflow.metamodel import Model
from faultflow.numerics.curves import Solver
from faultflow.numerics.curves.downtime import integral
from faultflow.numerics.curves.frequency import frequency
from faultflow.numerics.curves.solver import accuracy_for, warn_if_unresolved
from faultflow.planning.answers import Answer, answered
from faultflow.planning.contract import Module, Question
from faultflow.planning.engines.simulate import Simulation
from faultflow.planning.inquiry import Inquiry, request_for
from faultflow.planning.solution import Solution
from faultflow.results import Chart, Sheet
from faultflow.results.result import time_label
from faultflow.results.verification import Range
from faultflow.support.arrays import Floats


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Availability(IntervalResult):
    times: Floats
    unavailability: Floats
    availability: Floats
    error: Floats
    """A bound on the absolute error of `unavailability`."""
    downtime: Floats
    """The mean time spent down from 0 to each time."""
    frequency: Floats
    """Failures per unit of time."""
    downtime_error: Floats
    frequency_error: Floats
    """Both are absolute."""

    def _columns(self) -> dict[str, Any]:
        own = {"unavailability": self.unavailability, "error": self.error}
        return {**own, **self.band(), "downtime": self.downtime, "frequency": self.frequency}

    def fields(self) -> dict[str, Any]:
        errors = {"downtime_error": self.downtime_error, "frequency_error": self.frequency_error}
        return {**super().fields(), "times": self.times, **self._columns(), **errors}

    def sheet(self) -> Sheet:
        return Sheet.of(
            self.titled("Unavailability of"), {"time": self.times, **self._columns()}, self.method()
        )

    def charts(self) -> list[Chart]:
        band = None if self.lower is None else (self.lower, self.upper)
        series = {"unavailability": self.unavailability}
        return [
            Chart(
                f"'{self.failure}' is down",
                self.times,
                series,
                time_label(self.time_unit),
                "unavailability",
                band,
                "interval",
            )
        ]

    def ranges(self) -> dict[str, Range]:
        return {
            "unavailability": self.range_of(self.unavailability, self.error),
            "downtime": self.range_of(self.downtime, self.downtime_error, is_main=False),
            "frequency": self.range_of(self.frequency, self.frequency_error, is_main=False),
        }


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
    At each time the `unavailability`, the mean `downtime` so far and the `frequency` of failures,
    each with its error.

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
    request = request_for(Question.POINT, points, rtol)
    unknown = np.full(points.size, np.nan), np.full(points.size, np.nan)

    def result(
        answer: Answer, downtime: tuple[Floats, Floats], rates: tuple[Floats, Floats]
    ) -> Availability:
        return Availability(
            failure=name,
            time_unit=model.time_unit,
            times=points,
            unavailability=answer.value,
            availability=answer.complement,
            downtime=downtime[0],
            downtime_error=downtime[1],
            frequency=rates[0],
            frequency_error=rates[1],
            **interval_fields(answer),
        )

    def from_solution(solution: Solution) -> Availability:
        answer = answered(solution, points, request.rtol)
        solver = Solver(solution.upper, accuracy_for(solution.upper, points, request.rtol / 2))
        downtime = integral(solver, points, request.rtol)
        warn_if_unresolved("downtime", points, *downtime, request.rtol)
        rates = unknown if answer.band else frequency(solver, points, request.rtol)
        warn_if_unresolved("frequency", points, *rates, request.rtol)
        return result(answer, downtime, rates)

    def from_simulation(simulation: Simulation) -> Availability:
        return result(*simulation.over_time(with_downtime=True), unknown)

    inquiry = Inquiry(
        Module.of(model, name), request, from_solution, from_simulation, rtol, seed, executor
    )
    return answered_and_checked(inquiry, engine, verify)
