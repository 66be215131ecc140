"""Logic with delays, in which a few events are used in several places.

Given the times of those events, the rest is independent. So by the law of total probability, the
answer is the integral of the conditional one over their times.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from faultflow import limits
from faultflow.distributions import Dirac, Law
from faultflow.numerics.curves.breaks import (
    Breaks,
    before_delay,
    merged,
    snapped_to_breaks,
    summed,
    thinned,
)
from faultflow.numerics.curves.curve import Curve, Deferred, LawCurve, Source, Tables
from faultflow.numerics.curves.integrals import Computed, added_expectation, expectation
from faultflow.numerics.curves.measures import law_measure
from faultflow.support import progress
from faultflow.support.arrays import Floats, decimal

_NOT_YET = np.array([[-np.inf], [0.0]])
"""log F and log (1 - F) of an event that cannot have come."""


@dataclass(frozen=True, eq=False)
class Stage:
    """A monotone function of its parts, followed by a delay.

    A number stands for the shared event of that index.
    """

    function: Callable[[Floats], Floats]
    """log F and log (1 - F), from the same for the parts, indexed by part, row and point."""
    parts: Sequence["Curve | int | Stage"]
    delay: Law | None = None


class Conditioned(Deferred):
    """The time of a stage whose parts share some events.

    The work grows exponentially with the number of shared events plus the depth of the delays.
    """

    def __init__(self, top: Stage, shared: Sequence[Curve], name: str) -> None:
        self._top = top
        self._shared = tuple(shared)
        self._name = name
        self._stages = [top]
        for stage in self._stages:
            self._stages += [part for part in stage.parts if isinstance(part, Stage)]
        self.inputs = (
            *shared,
            *(part for stage in self._stages for part in stage.parts if isinstance(part, Curve)),
        )
        self.operations = 6 * (len(shared) + len(self._stages))

    def comes_surely(self, inputs: list[bool]) -> bool:
        sure: dict[object, bool] = {**dict(zip(self.inputs, inputs)), **dict(enumerate(inputs))}
        for stage in reversed(self._stages):
            known = np.array(
                [[[0.0], [-np.inf]] if sure[part] else [[-np.inf], [0.0]] for part in stage.parts]
            )
            sure[stage] = bool(stage.function(known)[1, 0] == -np.inf)
        return sure[self._top]

    def reach(self, inputs: list[float]) -> float:
        delays = (LawCurve(stage.delay).reach([]) for stage in self._stages if stage.delay)
        return max((time for time in inputs if time < np.inf), default=0) + sum(delays)

    def bound(self, tables: Tables) -> Source:
        integrals = _Integrals(self._stages, self._shared, tables, self._name)
        error = sum(map(tables.error, self.inputs)) + sum(
            measure.error for measure in integrals.measures
        )
        return Computed(self, integrals.values, integrals.breaks, error, tables)


def _at_fixed_lags(top: Stage) -> list[Stage]:
    """Return the top stage, and every stage that is reached from it through fixed delays alone."""
    stages = [top]
    for stage in stages:
        inner = (part for part in stage.parts if isinstance(part, Stage))
        stages += [part for part in inner if isinstance(part.delay, Dirac)]
    return stages


class _Integrals:
    """The nested integrals of a conditioned curve: over each shared event, then over each delay."""

    def __init__(
        self, stages: list[Stage], shared: Sequence[Curve], tables: Tables, name: str
    ) -> None:
        self._top = stages[0]
        self._tables = tables
        self._error = 0.0
        self._name = name
        self._points = 0
        self._tolerance = tables.accuracy.tolerance
        horizon = tables.accuracy.horizon
        self.measures = [tables.measure(curve) for curve in shared]
        # Before its own delay, a stage has breaks at fixed times, and at lags after shared events.
        self._fixed: dict[Stage, Breaks] = {}
        self._lags: dict[Stage, Breaks] = {}
        for stage in reversed(stages):
            inner = [
                (part, part.delay.breaks)
                for part in stage.parts
                if isinstance(part, Stage) and part.delay
            ]
            own = [tables.breaks(part) for part in stage.parts if isinstance(part, Curve)]
            self._fixed[stage] = merged(
                [{0.0: 0}, *own, *(summed(self._fixed[part], b, horizon) for part, b in inner)]
            )
            direct = [{0.0: 0.0} for part in stage.parts if isinstance(part, int)]
            self._lags[stage] = merged(
                [*direct, *(summed(self._lags[part], b, horizon) for part, b in inner)]
            )
        self.breaks = thinned(self._all_breaks(self._top), horizon)
        # Only these stages are read at exact times. Those under a random delay are integrated over.
        self._instants = {
            stage: merged([self._all_breaks(stage), *(m.breaks for m in self.measures)])
            for stage in _at_fixed_lags(self._top)
        }
        all_lags = [time for stage in stages for time in self._lags[stage]]
        self._gaps = np.unique([decimal(a - b) for a in all_lags for b in all_lags])
        self._landmarks = np.unique([time for stage in stages for time in self._fixed[stage]])

    def values(self, times: Floats) -> tuple[Floats, float]:
        self._error = 0.0
        times = snapped_to_breaks(times, self._instants[self._top])
        values = self._averaged(times, np.empty((0, times.size)))
        return values, self._error * (len(self.measures) + len(self._fixed))

    def _all_breaks(self, stage: Stage) -> Breaks:
        """Return the breaks of a stage before its delay, whenever the shared events come."""
        horizon = self._tables.accuracy.horizon
        lagging = (summed(measure.breaks, self._lags[stage], horizon) for measure in self.measures)
        return merged([self._fixed[stage], *lagging])

    def _averaged(self, times: Floats, given: Floats) -> Floats:
        """Return the top, given the times of the first few shared events."""
        if len(given) == len(self.measures):
            return self._undelayed(self._top, times, given)

        def factor(owner: Floats, s: Floats, y: Floats) -> Floats:
            points = np.repeat(owner, s.shape[1])
            with_this = np.vstack([given[:, points], s.ravel()])
            return self._averaged(times[points], with_this).reshape(2, *s.shape)

        measure = self.measures[len(given)]
        not_yet = (
            self._averaged(times, np.vstack([given, np.full(times.size, np.inf)]))
            + measure.log_values(times)[1]
        )
        crossings = np.column_stack(
            [np.tile(self._landmarks, (times.size, 1)), *(given[:, :, None] + self._gaps)]
        )
        edges = np.column_stack(
            [np.tile([*self._lags[self._top]], (times.size, 1)), times[:, None] - crossings]
        )
        return self._noted(
            added_expectation(measure, times, edges, factor, self._tolerance, not_yet)
        )

    def _undelayed(self, stage: Stage, times: Floats, given: Floats) -> Floats:
        """Return the logarithms of a stage before its delay, given the shared events' times."""

        def values(part: "Curve | int | Stage") -> Floats:
            if isinstance(part, int):
                return np.where([given[part] <= times, given[part] > times], 0.0, -np.inf)
            if isinstance(part, Stage):
                return self._delayed(part, times, given)
            return self._tables.log_values(part, times)

        self._points += times.size
        progress.report("points in the integrals over shared events", self._points)
        limits.require(
            self._points, limits.CONDITIONED_POINTS, f"points in the integrals over '{self._name}'"
        )
        return stage.function(np.array([values(part) for part in stage.parts]))

    def _delayed(self, stage: Stage, times: Floats, given: Floats) -> Floats:
        """Return the logarithms of a stage after its delay, given the shared events' times."""

        def factor(owner: Floats, s: Floats, y: Floats) -> Floats:
            return self._undelayed(
                stage, y.ravel(), given[:, np.repeat(owner, y.shape[1])]
            ).reshape(2, *y.shape)

        assert stage.delay is not None
        if stage in self._instants:
            earlier = before_delay(times, stage.delay.mean, self._instants[stage])
            logs = self._undelayed(stage, np.maximum(earlier, 0), given)
            return np.where(earlier >= 0, logs, _NOT_YET)
        moving = given[:, :, None] + np.array([*self._lags[stage]])
        edges = np.column_stack([np.tile([*self._fixed[stage]], (times.size, 1)), *moving])
        return self._noted(
            expectation(law_measure(stage.delay), times, edges, factor, self._tolerance / 8)
        )

    def _noted(self, result: tuple[Floats, float]) -> Floats:
        """Return the values of an integral, and note its error."""
        self._error = max(self._error, result[1])
        return result[0]
