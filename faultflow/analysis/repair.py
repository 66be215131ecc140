"""How much of the time a repairable system is down."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike

from faultflow.analysis.answering import Answer, answered, graph_of, solved
from faultflow.analysis.engines import checked_engine
from faultflow.analysis.fallback import exact_or_simulated
from faultflow.analysis.repair_results import Availability, SteadyAvailability
from faultflow.analysis.solution import Request
from faultflow.analysis.sources import SteadyCurve
from faultflow.arrays import Floats
from faultflow.curves import Curve, Solver
from faultflow.curves.downtime import integral
from faultflow.curves.frequency import frequency, through_gates
from faultflow.curves.solver import accuracy_for, warn_if_unresolved
from faultflow.errors import UnsupportedError
from faultflow.metamodel import Model
from faultflow.times import checked_rtol, checked_times
from faultflow.transform.graph import nodes_under
from faultflow.transform.traits import settling_time


def availability(
    model: Model,
    times: ArrayLike,
    *,
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Availability:
    """At each time: the probability that `failure` holds, the mean time it has held so far, and its frequency."""
    points = checked_times(times)
    name = model.target(failure)
    tolerance = checked_rtol(rtol)
    unknown = np.full(points.size, np.nan)

    def result(found: Answer, downtime: Sequence[Floats], frequency: Sequence[Floats]) -> Availability:
        return Availability(
            failure=name,
            time_unit=model.time_unit,
            times=points,
            **found.fields("unavailability", "availability"),
            downtime=downtime[0],
            downtime_error=downtime[1],
            frequency=frequency[0],
            frequency_error=frequency[1],
        )

    def exact() -> Availability:
        solution = solved(model, name, Request("point", points, tolerance, engine))
        found = answered(solution, points, tolerance)
        solver = Solver(solution.upper, accuracy_for(solution.upper, points, tolerance / 2))
        downtime = integral(solver, points, tolerance)
        warn_if_unresolved("downtime", points, *downtime, tolerance)
        rates = (unknown, unknown) if found.band else frequency(solver, points, tolerance)
        warn_if_unresolved("frequency", points, *rates, tolerance)
        return result(found, downtime, rates)

    def estimated(forced_by: str) -> Availability:
        from faultflow.analysis.by_simulation import simulated

        found, downtime = simulated(model, name, points, True, rtol, seed, executor, forced_by)
        return result(found, downtime, (unknown, unknown))

    return exact_or_simulated(engine, exact, estimated)


def steady_availability(
    model: Model, *, failure: str | None = None, engine: str = "auto", rtol: float | None = None
) -> SteadyAvailability:
    """The long-run share of time for which `failure` holds, and how often it begins."""
    name = model.target(failure)
    nodes = [] if model.rules else nodes_under(graph_of(model, name))
    if checked_engine(engine) == "simulate" or any(node.varying for node in nodes):
        cause = "a simulation covers a finite time" if engine == "simulate" else "a probability is a function of time"
        raise UnsupportedError(f"there is no steady state here: {cause}; give times instead")
    tolerance = checked_rtol(rtol)
    late = np.array([settling_time(nodes)])
    solution = solved(model, name, Request("steady", late, tolerance, engine))
    found = answered(solution, late, tolerance)
    fields = {
        key: value[0] if isinstance(value, np.ndarray) else value
        for key, value in found.fields("unavailability", "availability").items()
    }

    def recurring(curve: Curve) -> Floats:
        return curve.frequency(late) if isinstance(curve, SteadyCurve) else np.zeros(1)

    solver = Solver(solution.upper, accuracy_for(solution.upper, late, tolerance))
    rate = np.nan if found.band else float(through_gates(solver, solver.root, late, recurring)[0])
    return SteadyAvailability(failure=name, time_unit=model.time_unit, **fields, frequency=rate)
