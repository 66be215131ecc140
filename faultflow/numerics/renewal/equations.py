"""The renewal equations of one unit, on one panel.

With `*` for convolution, r the density of starts as new, f and S those of the life, and g and G'
the density and the survival of a repair:

    failing = r * f          planned(t) = S(age) r(t - age)
    r = mending * g + planned * takes
    down = mending * G' + planned * takes' + hidden          up = r * S

A fault that shows is mending as soon as it fails; a hidden one at a test. All terms are positive.
The equations are made to hold at the Gauss nodes of the panel. Sources: Cox, Renewal Theory (1962),
and Brunner, Collocation Methods for Volterra Integral UnitEquations (2004).
"""

from typing import NamedTuple

import numpy as np

from faultflow.distributions.law import mass_between
from faultflow.numerics.polynomials import basis, integration
from faultflow.numerics.renewal.agenda import Agenda, Stream
from faultflow.numerics.renewal.kernels import Kernel, shifted, shifted_with_mass
from faultflow.numerics.renewal.panels import ERROR, ORDER, RULE, VALUE, History
from faultflow.numerics.renewal.unit import INSTANT, Unit
from faultflow.numerics.schedules import SAME_TIME, snapped
from faultflow.support.arrays import Floats

NEW, FAILING, PLANNED, DOWN, UP = range(5)
"""The rows of a solution."""
POINTS = np.append(RULE.positions, -1)
"""The nodes, and the left end, whose value is kept as it is and not taken from the series."""
_INTEGRAL_AT_POINTS = (RULE.to_series @ integration(ORDER) @ basis(POINTS, ORDER + 1)).T
_INTEGRAL_AT_POINTS[-1] = 0
_IDENTITY = np.eye(ORDER)
_ROUNDING_OF_MASS = 1e-13


class Affine(NamedTuple):
    """Values at the points that depend linearly on one stream's values at this panel's nodes.

    They are `known`, which has a column for the error, plus `own` times that stream.
    """

    known: Floats
    own: Floats

    def given(self, stream: Floats) -> Floats:
        return self.known + self.own @ stream[:ORDER]


_NOTHING = Affine(np.zeros((ORDER + 1, 2)), np.zeros((ORDER + 1, ORDER)))


class UnitEquations:
    """The equations on the panel that follows a history, for any width of that panel."""

    def __init__(
        self, unit: Unit, agenda: Agenda, panels: History, finest: float, tail: float
    ) -> None:
        self._agenda = agenda
        self._panels = panels
        self.life = Kernel(unit.life, unit.replacement.age, finest, tail)
        self._repair = Kernel(unit.repair or INSTANT, np.inf, finest, tail)
        self._takes = Kernel(unit.replacement.takes, np.inf, finest, tail)
        self.work = 0
        self.missed = np.zeros(3)
        """For each stream of the latest solution: mass from point masses that the nodes missed."""

    def solution(self, width: float) -> Floats:
        """Return the solution on the next panel, indexed by row, point and column."""
        agenda = self._agenda
        self._offsets = width * (POINTS + 1) / 2
        self._edges = np.append(self._panels.edges - self._panels.end, width)
        self.missed[:] = 0
        failing, up = self._through(self.life, NEW, Stream.NEW, FAILING)
        source = FAILING if agenda.is_revealed else None
        mended, mending = self._through(self._repair, source, Stream.MENDING, NEW)
        planned = replaced = replacing = _NOTHING
        if agenda.reaches_age or agenda.last_block:
            replaced, replacing = self._through(self._takes, PLANNED, Stream.PLANNED, NEW)
        if agenda.reaches_age:
            moments = self._shifted(self._edges, self.life.limit)
            planned = self._applied(agenda.reaches_age * moments, NEW, 0)

        known = mended.given(failing.known) + replaced.given(planned.known)
        own = mended.own @ failing.own[:ORDER] + replaced.own @ planned.own[:ORDER]
        new = known + own @ np.linalg.solve(_IDENTITY - own[:ORDER], known[:ORDER])
        failures = failing.given(new)
        replacements = planned.given(new)
        down = mending.given(failures) + replacing.given(replacements)
        if not agenda.is_revealed:
            down += agenda.hidden.sum(axis=0) + width * _INTEGRAL_AT_POINTS @ failures[:ORDER]
        if self._panels.end + width > self._repair.reach:
            down[:, ERROR] += self._repair.left_out * self._panels.totals[FAILING]
        if self._panels.end + width > self.life.reach:
            down[:, ERROR] += self.life.left_out
        return np.array([new, failures, replacements, down, up.given(new)])

    def _through(
        self, kernel: Kernel, row: int | None, stream: Stream, target: int
    ) -> tuple[Affine, Affine]:
        """Return the density of the ends of a duration, and the mass for which it still runs.

        It starts with the density in `row`, if any, and in the point masses of `stream`. Its ends
        feed the row `target`.
        """
        now = self._panels.end
        ending = running = _NOTHING
        if row is not None:
            since = max(now - kernel.reach, self._agenda.last_block if row == NEW else 0)
            first = int(self._panels.edges[1:].searchsorted(since, "right"))
            edges = self._edges[first:]
            moments = kernel.moments(edges, self._offsets)
            self.work += moments.size
            if kernel.fixed is not None and kernel.fixed <= kernel.limit:
                moments[0] = self._shifted(edges, kernel.fixed)
            ending, running = (self._applied(part, row, first) for part in moments)

        points = self._agenda.masses[stream]  # Rows of time, mass and error, the latest last.
        if not points or now - points[-1][0] >= kernel.reach:
            return ending, running
        recent = np.array(points)
        # An age carries the rounding of the time, which may be far larger than its own.
        ages = snapped(now - recent[:, 0], kernel.breaks, SAME_TIME * now)
        is_running = ages < kernel.reach
        ages, masses = ages[is_running], recent[is_running, 1:]
        self.work += ages.size * ORDER
        width = self._edges[-1]
        density, survival = kernel.at(self._offsets[:, None] + ages)
        if kernel.fixed is None:
            bounds = np.minimum(np.append(ages, ages + width), kernel.limit)
            tails = np.exp(kernel.law.log_values(bounds))
            exact, size = mass_between(tails[:, : ages.size], tails[:, ages.size :])
            missed = exact - width * RULE.weights @ density[:ORDER]
            missed *= np.abs(missed) > _ROUNDING_OF_MASS * size
            # Where the density is unbounded, the mass is right even though the shape is not.
            density[:ORDER] += missed / width
            self.missed[target] += np.abs(missed) @ masses[:, VALUE]
        return (
            Affine(ending.known + density @ masses, ending.own),
            Affine(running.known + survival @ masses, running.own),
        )

    def _shifted(self, edges: Floats, delay: float) -> Floats:
        """Return the moments for the value of a stream a fixed delay earlier."""
        now = self._panels.end
        shift = shifted_with_mass if delay and self._agenda.is_unbounded_at(now) else shifted
        return shift(edges, self._offsets, delay, now + edges[-1])

    def _applied(self, moments: Floats, row: int, first: int) -> Affine:
        """Apply moments to one row: to its panels from `first` on, and to the unknown new one."""
        past = self._panels.series[first:, row].transpose(0, 2, 1).reshape(-1, 2)
        return Affine(
            moments[:, :-1].reshape(ORDER + 1, -1) @ past, moments[:, -1] @ RULE.to_series.T
        )
