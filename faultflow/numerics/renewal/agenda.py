"""What is due at fixed instants in the course of one unit, and where its curves are not smooth.

Probability moves in three streams: units that start as new, that fail, and that start to be
replaced. A fixed duration carries a point mass of one stream to a later instant. Any law carries a
jump or a kink there, smoother by the order of the law's own break.
"""

import heapq
import math
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from faultflow.distributions import Law
from faultflow.numerics.renewal.panels import ERROR, VALUE
from faultflow.numerics.renewal.unit import INSTANT, Unit, depths
from faultflow.numerics.schedules import SAME_TIME
from faultflow.support.arrays import Floats

_SMOOTH = 7
"""A break of this order is left to the adaptive mesh."""
_NEGLIGIBLE = 1e-17
"""A mark that has shrunk below this share of the first is lost in rounding."""
_NO_MASS = np.zeros(2)


class Stream(IntEnum):
    """The streams, in the order in which they are taken within one instant."""

    FAILING = 0
    PLANNED = 1
    MENDING = 2
    NEW = 3


class Mark(NamedTuple):
    """A place at which a stream is not smooth."""

    order: float
    """0 for a point mass, 1 for a jump of the density, and so on."""
    size: float
    """The share of the first such mark that is left after all the replacements by age."""
    mass: Floats = _NO_MASS
    """The point mass there, and its error."""


class _Due(NamedTuple):
    """A mark that is yet to come. They sort by time, then by stream, and then as they were added."""

    time: float
    stream: Stream
    number: int
    mark: Mark
    rounded_off: float
    """What its time lost by rounding. Carried on, it keeps long chains of fixed durations in step."""


class Agenda:
    """The marks and scheduled actions that are yet to come, and the point masses so far."""

    def __init__(self, unit: Unit, first: Stream) -> None:
        self._unit = unit
        age = unit.replacement.age
        self.reaches_age = float(unit.life.sf(age * (1 + SAME_TIME))) if age < math.inf else 0.0
        self._schedules = unit.schedules
        self._done = [0] * len(self._schedules)
        self._due: list[_Due] = []
        self._rounded_off = 0.0
        """What the time of the latest instant lost by rounding."""
        self._added = 0
        self._poles: set[tuple[Stream, float]] = set()
        self._coverages, self._shares = depths(unit.tests)
        self.is_revealed = not unit.tests and unit.repair is not None and first is Stream.NEW
        self.hidden = np.zeros((self._shares.size, 2))
        """The mass that is down and not yet found, by depth."""
        self.masses: dict[Stream, list[tuple[float, float, float]]] = {s: [] for s in Stream}
        """The point masses so far, as plain tuples of time, mass and error, which numpy reads fast."""
        self.last_block = 0.0
        self.unbounded: dict[Stream, list[float]] = {s: [] for s in Stream}
        """The instants so far just after which the density of a stream has no bound."""
        self._add(0.0, first, Mark(0, 1, np.array([1.0, 0])))

    def next_time(self) -> float:
        scheduled = (s.first + s.every * done for s, done in zip(self._schedules, self._done))
        return min([self._due[0].time if self._due else math.inf, *scheduled])

    def hide(self, mass: Floats) -> None:
        """Add a mass of failures, with its error, to those that wait for a test."""
        self.hidden += self._shares[:, None] * mass

    def take(self, now: float, down: Floats) -> None:
        """Do all that is due, tests before replacements. `down` is the mass down until now."""
        earliest = self._due[0] if self._is_mark_due(now) else None
        self._rounded_off = earliest.time - now + earliest.rounded_off if earliest else 0.0
        down = down + self._follow_marks(now)
        for at, schedule in enumerate(self._schedules):
            if schedule.first + schedule.every * self._done[at] > now * (1 + SAME_TIME):
                continue
            self._done[at] += 1
            if at < len(self._unit.tests):
                found = self._coverages <= self._unit.tests[at].coverage
                self._add(now, Stream.MENDING, Mark(0, 1, self.hidden[found].sum(axis=0)))
                self.hidden[found] = 0
            else:
                # The lives that have begun end here, so their marks come to nothing.
                self._due = [entry for entry in self._due if entry.stream is Stream.NEW]
                heapq.heapify(self._due)
                self.masses[Stream.NEW].clear()
                self.last_block = now
                self._add(now, Stream.PLANNED, Mark(0, 1, np.array([1 - down[VALUE], down[ERROR]])))
                self._add(now, Stream.FAILING, Mark(1, 1))
                self._add(now, Stream.NEW, Mark(1, 1))
            down = down + self._follow_marks(now)

    def _add(self, now: float, stream: Stream, mark: Mark, delay: float = 0) -> None:
        if mark.order < _SMOOTH and mark.size > _NEGLIGIBLE:
            self._added += 1
            terms = now, delay, self._rounded_off
            time = math.fsum(terms)
            rounded_off = math.fsum([*terms, -time])
            heapq.heappush(self._due, _Due(time, stream, self._added, mark, rounded_off))

    def _is_mark_due(self, now: float) -> bool:
        return bool(self._due) and self._due[0].time <= now * (1 + SAME_TIME)

    def _follow_marks(self, now: float) -> Floats:
        """Pass on all marks that are due, and return the change in the mass that is down."""
        change = np.zeros(2)
        marks: dict[Stream, Mark] = {}
        while True:
            while self._is_mark_due(now):
                _, stream, _, mark, _ = heapq.heappop(self._due)
                if 0 < mark.order < 1:
                    self.unbounded[stream].append(now)
                    self._carry_pole(now, stream, mark)
                other = marks.get(stream, mark._replace(mass=_NO_MASS))
                order = min(mark.order, other.order)
                marks[stream] = Mark(order, max(mark.size, other.size), mark.mass + other.mass)
            if not marks:
                return change
            stream = min(marks)
            mark = marks.pop(stream)
            if mark.mass[VALUE] > 0:
                self.masses[stream].append((now, mark.mass[VALUE], mark.mass[ERROR]))
                # The start at time 0 ends no outage, and a unit that starts mending was down.
                sign = {Stream.NEW: -1 if now else 0, Stream.MENDING: 0}.get(stream, 1)
                change[VALUE] += sign * mark.mass[VALUE]
            for delay, target, later in self._effects(stream, mark):
                self._add(now, target, later, delay)

    def _carry_pole(self, now: float, stream: Stream, mark: Mark) -> None:
        """Pass on an unbounded density by itself, since a point mass beside it would hide it."""
        for delay, target, later in self._effects(stream, mark):
            is_due = (target, now + delay) in self._poles
            if later.order < 1 and not is_due:
                self._poles.add((target, now + delay))
                self._add(now, target, later, delay)

    def is_unbounded_at(self, now: float) -> bool:
        """True if some stream has an unbounded density just after the latest instant."""
        return any(instants[-1:] == [now] for instants in self.unbounded.values())

    def _effects(self, stream: Stream, mark: Mark) -> Iterator[tuple[float, Stream, Mark]]:
        """Yield the marks that one mark causes, each after its delay and its stream."""
        unit = self._unit
        age = unit.replacement.age
        if stream is Stream.NEW:
            yield from _through(unit.life, mark, Stream.FAILING, age)
            if self.reaches_age:
                share = self.reaches_age
                yield age, Stream.PLANNED, Mark(mark.order, mark.size * share, mark.mass * share)
                yield age, Stream.FAILING, Mark(mark.order + 1, mark.size)
        elif stream is Stream.FAILING and self.is_revealed:
            yield 0, Stream.MENDING, mark
        elif stream is Stream.FAILING:
            self.hide(mark.mass)
        elif stream is Stream.MENDING:
            yield from _through(unit.repair or INSTANT, mark, Stream.NEW)
        else:
            yield from _through(unit.replacement.takes, mark, Stream.NEW)


def _through(
    law: Law, mark: Mark, target: Stream, limit: float = math.inf
) -> Iterator[tuple[float, Stream, Mark]]:
    """Yield the marks that each break of a duration's law, up to a limit, makes of a mark."""
    for time, order in law.breaks.items():
        if time <= limit * (1 + SAME_TIME):
            yield time, target, Mark(mark.order + order, mark.size) if order else mark
