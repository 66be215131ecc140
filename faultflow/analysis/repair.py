"""How much of the time a repairable system is down."""

from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultflow.analysis.answering import Answer, answered, solved
from faultflow.analysis.engines import checked_engine
from faultflow.analysis.fallback import exact_or_simulated
from faultflow.analysis.repair_results import Availability, SteadyAvailability
from faultflow.analysis.solution import Request
from faultflow.arrays import Floats
from faultflow.curves import Curve, LawCurve, Solver
from faultflow.curves.solver import accuracy_for
from faultflow.errors import UnsupportedError, warn
from faultflow.metamodel import Model
from faultflow.times import checked_rtol, checked_times

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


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
    points, name, tolerance = checked_times(times), model.target(failure), checked_rtol(rtol)
    common: dict[str, Any] = {"failure": name, "time_unit": model.time_unit, "times": points}
    unknown = np.full(points.size, np.nan)

    def exact() -> tuple[Answer, Floats, Floats]:
        solution = solved(model, name, Request("point", points, tolerance, engine))
        found = answered(solution, points, tolerance)
        solver = Solver(solution.upper, accuracy_for(solution.upper, points, tolerance))
        return found, _downtime(solver, points, tolerance), unknown if found.band else _frequency(solver, points)

    def estimated(forced_by: str) -> tuple[Answer, Floats, Floats]:
        from faultflow.analysis.by_simulation import simulated

        return *simulated(model, name, points, True, rtol, seed, executor, forced_by), unknown

    found, downtime, frequency = exact_or_simulated(engine, exact, estimated)
    fields = found.fields("unavailability", "availability")
    return Availability(**common, **fields, downtime=downtime, frequency=frequency)


def steady_availability(
    model: Model, *, failure: str | None = None, engine: str = "auto", rtol: float | None = None
) -> SteadyAvailability:
    """The long-run share of time for which `failure` holds, and how often it begins."""
    name = model.target(failure)
    if checked_engine(engine) == "simulate" or model.varying:
        cause = "a simulation covers a finite time" if engine == "simulate" else "a probability is a function of time"
        raise UnsupportedError(f"there is no steady state here: {cause}; give times instead")
    # By this time, whatever is never repaired has run its course.
    texts = [*(fault.law for fault in model.faults if fault.law), *(mode.delay for mode in model.error_modes)]
    late = np.array([min(1 + sum(LawCurve(model.law(text)).reach([]) for text in texts), 1e100)])
    solution = solved(model, name, Request("steady", late, checked_rtol(rtol), engine))
    found = answered(solution, late, checked_rtol(rtol))
    solver = Solver(solution.upper, accuracy_for(solution.upper, late, checked_rtol(rtol)))
    fields = {
        key: value[0] if isinstance(value, np.ndarray) else value
        for key, value in found.fields("unavailability", "availability").items()
    }
    frequency = np.nan if found.band else float(_frequency(solver, late)[0])
    return SteadyAvailability(
        failure=name, time_unit=model.time_unit, **fields, frequency=frequency * (frequency > 1e-55 / late[0])
    )


def _frequency(solver: Solver, times: Floats) -> Floats:
    """A monotone gate fails when an input fails while it is critical: the sum of their frequencies by their slopes."""
    layer = solver.layer(solver.root)
    values = layer.all_values(times, solver.at_frontier)

    def own(curve: Curve) -> Floats:
        if hasattr(curve, "frequency"):
            return curve.frequency(times)
        if isinstance(curve, LawCurve):
            return curve.law.pdf(times)
        return (
            np.exp(solver.measure(curve).log_density(np.maximum(times, 1e-290)))
            if curve.inputs
            else np.full(times.size, np.nan)
        )

    found = {curve: own(curve) for curve in layer.frontier}
    for gate in layer.gates:
        if not getattr(getattr(gate, "function", None), "is_monotone", True):
            return np.full(times.size, np.nan)
        found[gate] = (
            gate.slopes(np.array([values[part] for part in gate.inputs])) * [found[part] for part in gate.inputs]
        ).sum(axis=0)
    return found[solver.root]


def _downtime(solver: Solver, times: Floats, rtol: float) -> Floats:
    """The integral from 0, by Gauss rules on intervals that are halved until their halves agree with them."""

    def integrals(low: Floats, high: Floats) -> Floats:
        points = low[:, None] + (high - low)[:, None] * (_NODES + 1) / 2
        return (
            np.exp(solver.log_values(solver.root, points.ravel())[0]).reshape(points.shape)
            @ _WEIGHTS
            * (high - low)
            / 2
        )

    if not times.any():
        return np.zeros(times.size)
    graded = times.max() * 4.0 ** -np.arange(1, 16)
    cuts = np.unique([0, *times, *graded, *(time for time in solver.breaks(solver.root) if time < times.max())])
    owner, low, high = np.arange(cuts.size - 1), cuts[:-1], cuts[1:]
    whole, totals = integrals(low, high), np.zeros(cuts.size - 1)
    # An interval's error counts against the integral up to the first time asked for after it.
    scale = np.cumsum(whole)[np.searchsorted(cuts, np.unique(times)[np.searchsorted(np.unique(times), high)]) - 1]
    for _ in range(40):
        middle = (low + high) / 2
        halves = integrals(np.append(low, middle), np.append(middle, high)).reshape(2, -1)
        done = np.abs(halves.sum(axis=0) - whole) <= rtol / 10 * (whole + scale[owner] / 1000)
        np.add.at(totals, owner[done], halves.sum(axis=0)[done])
        owner, whole = np.tile(owner[~done], 2), halves[:, ~done].ravel()
        low, high = np.append(low[~done], middle[~done]), np.append(middle[~done], high[~done])
        if not 0 < owner.size < 200_000:
            break
    if owner.size:
        warn("the mean downtime did not reach the tolerance")
        np.add.at(totals, owner, whole)
    return np.append(0, np.cumsum(totals))[np.searchsorted(cuts, times)]
