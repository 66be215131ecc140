"""How much of the time a repairable system is down. A value that the engine cannot give is NaN."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultflow.analysis.costing import exact_cost, total_cost
from faultflow.analysis.results import IntervalResult, Verify, answered_and_checked, interval_fields
from faultflow.logic.graph import Node
from faultflow.logic.kinds import INSTANT, Basic, Constant
from faultflow.metamodel import Model
from faultflow.numerics.curves import Solver
from faultflow.numerics.curves.downtime import integral
from faultflow.numerics.curves.frequency import frequency
from faultflow.numerics.curves.solver import accuracy_for, warn_if_unresolved
from faultflow.numerics.curves.totals import Totals, totals
from faultflow.planning.answers import Answer, answered
from faultflow.planning.contract import Module, Question
from faultflow.planning.engines.simulate import Simulation
from faultflow.planning.inquiry import Inquiry, request_for
from faultflow.planning.planner import Planner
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
    failures: Floats
    """The expected number of times that the top has begun to hold, planned outages included."""
    failures_error: Floats
    hidden_failures: Floats
    """Those among them that the occurrence of a hidden fault caused. NaN if the engine cannot say."""
    hidden_failures_error: Floats
    cost: Floats
    """So far."""
    cost_error: Floats
    """All errors are absolute."""

    @property
    def mean_unavailability(self) -> Floats:
        """Over the time from 0."""
        return np.divide(
            self.downtime, self.times, self.unavailability.copy(), where=self.times > 0
        )

    @property
    def mean_unavailability_error(self) -> Floats:
        return np.divide(self.downtime_error, self.times, self.error.copy(), where=self.times > 0)

    def _columns(self) -> dict[str, Any]:
        own = {"unavailability": self.unavailability, "error": self.error}
        names = ["downtime", "frequency", "mean_unavailability", "failures"]
        if self.cost.any():
            names.append("cost")
        return {**own, **self.band(), **{name: getattr(self, name) for name in names}}

    def fields(self) -> dict[str, Any]:
        names = ("cost", "downtime_error", "frequency_error", "failures_error", "cost_error")
        others = {name: getattr(self, name) for name in names}
        return {**super().fields(), "times": self.times, **self._columns(), **others}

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
        # At a pole the frequency has only a limit, and a simulation sees the value beside it.
        finite_frequency = np.where(np.isinf(self.frequency), np.nan, self.frequency)
        return {
            "unavailability": self.range_of(self.unavailability, self.error),
            "downtime": self.range_of(self.downtime, self.downtime_error, is_main=False),
            "frequency": self.range_of(finite_frequency, self.frequency_error, is_main=False),
            "failures": self.range_of(self.failures, self.failures_error, is_main=False),
            "hidden failures": self.range_of(
                self.hidden_failures, self.hidden_failures_error, is_main=False
            ),
            "cost": self.range_of(
                np.where(self.cost, self.cost, np.nan), self.cost_error, is_main=False
            ),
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
    verify: Verify = False,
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
        agree. The check is about the unavailability, or about those of `ranges()` that this names.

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
    inquiry = availability_inquiry(model, times, failure, rtol, seed, executor)
    return answered_and_checked(inquiry, engine, verify)


def availability_inquiry(
    model: Model,
    times: ArrayLike | None,
    failure: str | None,
    rtol: float | None,
    seed: int | None,
    executor: Executor | None,
    wants_hidden: bool = False,
) -> Inquiry[Availability]:
    """The question of `availability`. Without `wants_hidden`, the hidden failures may be NaN."""
    model = model.expanded
    points = model.times(times)
    name = model.target(failure)
    request = replace(request_for(Question.POINT, points, rtol), wants_hidden=wants_hidden)
    module = Module.of(model, name)
    unknown = np.full((2, points.size), np.nan)
    can_return = module.top in module.returning or module.timeless is not None
    can_hold_at_once = any(map(_holds_at_once, module.nodes))

    def result(answer: Answer, **columns: Any) -> Availability:
        """Each column has a row of values and one of errors."""
        if not can_return:
            columns["failures"] = answer.value, answer.error
            if not can_hold_at_once:
                columns["hidden_failures"] = columns["failures"]
        return Availability(
            failure=name,
            time_unit=model.time_unit,
            times=points,
            unavailability=answer.value,
            availability=answer.complement,
            **{column: values for column, (values, _) in columns.items()},
            **{f"{column}_error": errors for column, (_, errors) in columns.items()},
            **interval_fields(answer),
        )

    def from_solution(solution: Solution) -> Availability:
        answer = answered(solution, points, request.rtol)
        solver = Solver(solution.upper, accuracy_for(solution.upper, points, request.rtol / 2))
        rates = unknown if answer.band else frequency(solver, points, request.rtol)
        counts_onsets = can_return or (can_hold_at_once and wants_hidden)
        if counts_onsets and not np.isnan(rates[0]).all():
            sums = totals(solver, points, request.rtol)
        else:
            sums = Totals(np.array(integral(solver, points, request.rtol)), unknown, unknown)
        columns = {"frequency": rates, **sums._asdict()}
        for column in ("downtime", "frequency", "failures"):
            values, errors = columns[column]
            warn_if_unresolved(column, points, values, errors, request.rtol)
        return result(answer, cost=np.zeros(unknown.shape), **columns)

    def with_cost(found: Availability, planner: Planner) -> Availability:
        cost, error = exact_cost(planner, np.array([found.downtime, found.downtime_error]))
        return replace(found, cost=cost, cost_error=error)

    def from_simulation(simulation: Simulation) -> Availability:
        answer, columns = simulation.over_time(with_downtime=True)
        columns["cost"] = total_cost(model, request, columns["downtime"], columns["cost"])
        if not can_return and can_hold_at_once and wants_hidden:
            at_start = replace(simulation, request=replace(request, times=np.zeros(1)))
            start, _ = at_start.over_time()
            since = np.maximum(answer.value - start.value, 0)
            columns["hidden_failures"] = np.array([since, answer.error + start.error])
        return result(answer, **columns)

    return Inquiry(module, request, from_solution, from_simulation, rtol, seed, executor, with_cost)


def _holds_at_once(node: Node) -> bool:
    """True for a fault or a house event that can hold from the start."""
    is_source = isinstance(node.kind, Basic | Constant)
    return is_source and node.probability > 0 and node.law == INSTANT
