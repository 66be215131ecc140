"""The share of time for which a system is down in the long run."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from faultflow.analysis.results import IntervalResult, answered_and_checked, interval_fields
from faultflow.errors import UnsupportedError
from faultflow.logic.traits import settling_time
from faultflow.metamodel import Model
from faultflow.numerics.curves import Curve, Solver
from faultflow.numerics.curves.frequency import through_gates
from faultflow.numerics.curves.solver import accuracy_for
from faultflow.planning.answers import answered
from faultflow.planning.contract import Module, Question
from faultflow.planning.engines.simulate import Simulation
from faultflow.planning.inquiry import Inquiry, request_for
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
        }

    def fields(self) -> dict[str, Any]:
        return {**super().fields(), **self._values()}

    def sheet(self) -> Sheet:
        return Sheet.of(
            self.titled("Long run of"),
            {name: [value] for name, value in self._values().items()},
            self.method(),
        )

    def ranges(self) -> dict[str, Range]:
        return {"long-run unavailability": self.range_of(self.unavailability, self.error)}


def steady_availability(
    model: Model,
    *,
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    verify: bool = False,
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
    verify
        Whether to answer again by an independent method, and say in `verified` whether the two
        agree.

    Returns
    -------
    The `unavailability` with its absolute `error`, and the `frequency` of failures.

    Examples
    --------
    >>> import faultflow as ff
    >>> f"{ff.steady_availability(ff.example('distributed-database')).unavailability:.7e}"
    '3.4978286e-06'
    """
    from faultflow.planning.sources import SteadyCurve

    name = model.target(failure)
    module = Module.of(model, name)
    if any(node.varying for node in module.nodes):
        raise UnsupportedError(
            "there is no steady state here: a probability is a function of time; give times instead"
        )
    late = np.array([settling_time(module.nodes)])
    request = request_for(Question.LONG_RUN, late, rtol)

    def recurring(curve: Curve) -> Floats:
        return curve.frequency(late) if isinstance(curve, SteadyCurve) else np.zeros(1)

    def from_solution(solution: Solution) -> SteadyAvailability:
        answer = answered(solution, late, request.rtol)
        solver = Solver(solution.upper, accuracy_for(solution.upper, late, request.rtol))
        return SteadyAvailability(
            failure=name,
            time_unit=model.time_unit,
            unavailability=float(answer.value[0]),
            availability=float(answer.complement[0]),
            frequency=np.nan
            if answer.band
            else float(through_gates(solver, solver.root, late, recurring)[0]),
            **interval_fields(answer, single=True),
        )

    def from_simulation(simulation: Simulation) -> SteadyAvailability:
        raise UnsupportedError("a simulation covers a finite time; give times instead")

    return answered_and_checked(
        Inquiry(module, request, from_solution, from_simulation), engine, verify
    )
