"""The share of time for which a system is down in the long run."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from faultflow.analysis.costing import exact_cost, total_cost
from faultflow.analysis.results import IntervalResult, Verify, answered_and_checked, interval_fields
from faultflow.errors import quoted, warn
from faultflow.metamodel import Model
from faultflow.planning.answers import Answer
from faultflow.planning.contract import Module
from faultflow.planning.engines.simulate import Simulation
from faultflow.planning.inquiry import Inquiry
from faultflow.planning.long_run import averaged, long_run_request
from faultflow.planning.planner import Planner
from faultflow.planning.solution import Solution
from faultflow.results import Sheet
from faultflow.results.verification import Range
from faultflow.support.arrays import Floats


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SteadyAvailability(IntervalResult):
    unavailability: float
    availability: float
    error: float
    frequency: float
    frequency_error: float
    hidden_frequency: float
    """The part of the frequency that the occurrence of hidden faults causes."""
    hidden_frequency_error: float
    cost_rate: float = 0.0
    cost_rate_error: float = 0.0

    def _values(self) -> dict[str, Any]:
        means = {"mean_uptime": self.availability, "mean_downtime": self.unavailability}
        spells = {
            name: share / self.frequency if self.frequency else float("nan")
            for name, share in means.items()
        }
        return {
            "steady_unavailability": self.unavailability,
            "error": self.error,
            **self.band(),
            "frequency": self.frequency,
            **spells,
            **({"cost_rate": self.cost_rate} if self.cost_rate else {}),
        }

    def fields(self) -> dict[str, Any]:
        others = {
            name: getattr(self, name)
            for name in ("frequency_error", "cost_rate", "cost_rate_error")
        }
        return {**super().fields(), **self._values(), **others}

    def sheet(self) -> Sheet:
        return Sheet.of(
            self.titled("Long run of"),
            {name: [value] for name, value in self._values().items()},
            self.method(),
        )

    def ranges(self) -> dict[str, Range]:
        return {
            "long-run unavailability": self.range_of(self.unavailability, self.error),
            "frequency": self.range_of(self.frequency, self.frequency_error, is_main=False),
            "hidden frequency": self.range_of(
                self.hidden_frequency, self.hidden_frequency_error, is_main=False
            ),
            "cost rate": self.range_of(
                self.cost_rate or np.nan, self.cost_rate_error, is_main=False
            ),
        }


def steady_availability(
    model: Model,
    *,
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
    verify: Verify = False,
) -> SteadyAvailability:
    """The long-run share of time for which the system is down, and how often it fails.

    Parameters
    ----------
    model
        The system.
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
    The `unavailability` with its absolute `error`, the `frequency` of failures and the `cost_rate`.
    With tests or other schedules, these are means over time.

    Examples
    --------
    >>> import faultflow as ff
    >>> f"{ff.steady_availability(ff.example('distributed-database')).unavailability:.7e}"
    '3.4978286e-06'
    """
    inquiry = steady_inquiry(model, failure, rtol, seed, executor)
    return answered_and_checked(inquiry, engine, verify)


def steady_inquiry(
    model: Model,
    failure: str | None,
    rtol: float | None,
    seed: int | None,
    executor: Executor | None,
    wants_hidden: bool = False,
) -> Inquiry[SteadyAvailability]:
    """The question of `steady_availability`. Without `wants_hidden`, that frequency may be NaN."""
    model = model.expanded
    name = model.target(failure)
    module = Module.of(model, name)
    request = replace(long_run_request(module, rtol), wants_hidden=wants_hidden)
    _warn_of_undetected(module)

    def result(answer: Answer, **columns: Floats) -> SteadyAvailability:
        """Each column is a value and its error."""
        numbers: dict[str, Any] = {}
        for column, pair in columns.items():
            numbers[column], numbers[f"{column}_error"] = np.ravel(pair).tolist()
        return SteadyAvailability(
            failure=name,
            time_unit=model.time_unit,
            unavailability=float(answer.value[0]),
            availability=float(answer.complement[0]),
            **numbers,
            **interval_fields(answer, single=True),
        )

    def from_solution(solution: Solution) -> SteadyAvailability:
        answer, frequency, hidden = averaged(solution, request)
        is_periodic = any(node.schedules for node in module.nodes) and not answer.band
        if is_periodic and answer.error[0] > request.rtol * answer.value[0] + 1e-50:
            warn(f"the relative tolerance {request.rtol:g} was not reached; see the error")
        return result(answer, frequency=frequency, hidden_frequency=hidden)

    def with_cost(found: SteadyAvailability, planner: Planner) -> SteadyAvailability:
        downtime = np.array([[found.unavailability], [found.error]])
        cost, error = np.ravel(exact_cost(planner, downtime)).tolist()
        return replace(found, cost_rate=cost, cost_rate_error=error)

    def from_simulation(simulation: Simulation) -> SteadyAvailability:
        answer, rates = simulation.long_run()
        cost = total_cost(model, request, rates["downtime"], rates["cost"])
        hidden = rates["hidden_failures"]
        return result(answer, frequency=rates["failures"], hidden_frequency=hidden, cost_rate=cost)

    return Inquiry(module, request, from_solution, from_simulation, rtol, seed, executor, with_cost)


def _warn_of_undetected(module: Module) -> None:
    partial = [
        node.name
        for node in module.nodes
        if node.life.tests and max(test.coverage for test in node.life.tests) < 1
    ]
    if partial:
        warn(
            f"no test finds every occurrence of {quoted(partial)}, so in the long run that holds "
            "for good; give the life of the plant as a time instead"
        )
