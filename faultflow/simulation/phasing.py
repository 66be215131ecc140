"""For how long simulated runs remember that all units started as new together.

A unit whose cycles are all nearly as long keeps its phase for many of them. Until it is lost, every
run is cut by the window at the same place, and meets other units and the tests at the same place.
Both halves of the window then have the same bias, so comparing them cannot show it. A unit whose
laws have long tails remembers its start too, since its longest cycles have not yet come.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from faultflow.distributions import Dirac, Law
from faultflow.errors import LimitError
from faultflow.metamodel import Fault
from faultflow.metamodel.contents import Contents
from faultflow.numerics.schedules import common_period, ratio_of
from faultflow.simulation.draws import INSTANT, has_constant_rate, repair_laws
from faultflow.simulation.tails import Tail

_POINTS = 1024
_SHARES = (np.arange(_POINTS) + 0.5) / _POINTS
_GOLDEN_STEP = 633
_OTHER_SHARES = _SHARES[np.arange(_POINTS) * _GOLDEN_STEP % _POINTS]
"""A rank-1 lattice with `_SHARES`, so that lives and repairs pair up as if drawn independently."""
_MOST_LOST = 0.999
"""The most of its phase that a cycle can lose. Below 1, the time of fading stays positive."""
_RHYTHM_CYCLES = 200
"""The warm-up in cycles that keep their phase. The window then cuts off a small share."""
_MOST_CYCLES = 3000
"""A longer warm-up would take minutes, and then run into the limit on events."""
_HARMONICS = range(1, 31)
"""Periods whose ratio is near p : q beat with a weight of 1 / (p q). Larger q hardly count."""
_TAIL_MARGIN = 0.2
"""The share of the tolerance that may be lost with the longest cycles."""
_MIDDLE = 1.5
"""The middle of the first window, in lengths of the warm-up."""


class _Cycle(NamedTuple):
    """The time from one renewal of a unit to the next."""

    fault: Fault
    mean: float
    fading: float
    """The time in which its phase fades by a factor e; infinite if it never does."""
    is_fixed: bool
    laws: tuple[Law, ...]
    """The laws of the cycle that no replacement cuts short."""


class Phasing:
    """The warm-up that the phases of a model call for, and the bias that is left after one."""

    def __init__(self, model: Contents, rtol: float) -> None:
        self.periods = _periods(model)
        renewed = (fault for fault in model.faults if fault.name in model.repairable and fault.law)
        cycles = [cycle for fault in renewed if (cycle := _cycle(model, fault))]
        self._fixed = [cycle.mean for cycle in cycles if cycle.is_fixed]
        self._meeting: list[float] = []
        """The fading times of the units whose phase matters beyond where the window cuts."""
        lengths = []
        rhythms = [*self._fixed]
        if self.periods and common_period(self.periods) is None:
            rhythms.append(max(self.periods))

        folds = math.log(2 / rtol)
        for cycle in (cycle for cycle in cycles if not cycle.is_fixed):
            needed = folds * cycle.fading / cycle.mean
            meets_others = needed > 0 and _meets_others(model, cycle, cycles)
            if needed > _RHYTHM_CYCLES and not meets_others:
                rhythms.append(cycle.mean)
            elif needed > _MOST_CYCLES:
                raise LimitError(
                    f"the long run cannot be simulated: '{cycle.fault.name}' keeps in step with "
                    f"the tests or with other units for more than {_MOST_CYCLES:,} of its cycles; "
                    "give times instead"
                )
            else:
                lengths.append(folds * cycle.fading)
                self._meeting += [cycle.fading] if meets_others else []

        self.rhythm = max(rhythms, default=0.0)
        """The longest cycle that the window may cut at the same place in every run."""
        self._tails = [(cycle, Tail.of(law)) for cycle in cycles for law in cycle.laws]
        lengths.append(_RHYTHM_CYCLES * self.rhythm)
        lengths += [
            min(tail.time_for(_TAIL_MARGIN * rtol), _MOST_CYCLES * cycle.mean)
            for cycle, tail in self._tails
        ]
        self.warm_up = max(lengths)

    def bias(self, length: float) -> float:
        """Return the relative bias that a warm-up, and a window twice as long, may leave."""
        fadings = [fading / length for fading in self._meeting]
        in_step = max((fading * math.exp(-1 / fading) for fading in fadings), default=0)
        unseen = max((tail.share_beyond(_MIDDLE * length) for _, tail in self._tails), default=0)
        pairs = set(combinations(sorted({*self._fixed, *self.periods}), 2))
        if self.periods and common_period(self.periods):
            # The window is a whole number of common periods.
            pairs -= set(combinations(sorted(set(self.periods)), 2))
        beats = sum(_beat(short, long, 2 * length) for short, long in sorted(pairs))
        return self.rhythm / length + in_step + unseen + beats


def _periods(model: Contents) -> list[float]:
    tasks = (task for fault in model.faults for task in fault.test + fault.replace)
    periods = [model.number(task.every) for task in tasks if task.every is not None]
    laws = (model.law(inspection.every) for inspection in model.inspections)
    return periods + [law.mean for law in laws if isinstance(law, Dirac)]


def _beat(short: float, long: float, window: float) -> float:
    """Return the relative bias from two periods that slip past each other slowly."""
    exact = ratio_of(long, short)
    total = 0.0
    for turns in _HARMONICS:
        others = round(turns * long / short)
        is_exact = exact.numerator * turns == exact.denominator * others
        if math.gcd(turns, others) == 1 and not is_exact:
            beats_in_window = window * abs(others / long - turns / short)
            total += 1 / (turns * others) / max(math.pi * beats_in_window, 1)
    return total


def _meets_others(model: Contents, cycle: _Cycle, cycles: list[_Cycle]) -> bool:
    """True if something else keeps time, so that the phase of this unit changes the answer."""
    fault = cycle.fault
    has_age = any(task.age for task in fault.replace)
    scheduled = [
        other
        for other in model.faults
        if other.test or any(task.every is not None for task in other.replace)
    ]
    if fault.count > 1 or model.inspections or (has_age and fault.test):
        return True
    steady = [other.fault for other in cycles if other.fading > other.mean]
    return any(other is not fault for other in (*scheduled, *steady))


def _cycle(model: Contents, fault: Fault) -> _Cycle | None:
    """Return the cycle of a fault by itself; None if it ends at once, or if a calendar sets it."""
    life = model.law(fault.law or "")
    repairs = repair_laws(model, fault) or [INSTANT]
    repair = repairs[0]
    is_memoryless = has_constant_rate(life)
    age = math.inf
    takes: Law = INSTANT
    for task in fault.replace:
        if task.age is None:
            return None
        takes = model.law(task.takes)
        if takes.mean or not is_memoryless:
            age = model.number(task.age)

    if is_memoryless and age == math.inf and repair.mean < life.mean:
        # It is mostly up, and then has no age to remember. Only its repairs take time to settle.
        lasting = tuple(law for law in repairs if law.mean)
        return _Cycle(fault, life.mean + repair.mean, 0.0, False, lasting)

    fails = float(life.cdf(age)) if age < math.inf else 1.0
    if age < math.inf and fails and not (fault.repair or fault.test):
        return None
    lives = life.quantile(fails * _SHARES) if fails else np.zeros(_POINTS)
    unplanned = lives + repair.quantile(_OTHER_SHARES)
    if fault.test and age == math.inf:
        every = min(model.number(test.every) for test in fault.test)
        unplanned = every * np.ceil(unplanned / every)
    planned = age + takes.quantile(_SHARES) if fails < 1 else np.zeros(_POINTS)
    lengths = np.append(unplanned, planned)
    shares = np.repeat([fails, 1 - fails], _POINTS) / _POINTS
    mean = float(lengths @ shares)
    if not mean:
        return None

    used = [life, *repairs] * (fails > 0) + [takes] * (fails < 1)
    is_fixed = all(isinstance(law, Dirac) for law in used)
    waves = np.exp(2j * math.pi * lengths / mean)
    if fault.test and age < math.inf:
        waves[:_POINTS] = 0  # A failure waits for a test, whatever the phase was.
    lost = 1 - abs(complex(waves @ shares))
    fading = mean / -math.log1p(-min(lost, _MOST_LOST)) if lost > 0 and not is_fixed else math.inf
    uncut = [law for law in used if law.mean and (law is not life or age == math.inf)]
    return _Cycle(fault, mean, fading, is_fixed, tuple(uncut))
