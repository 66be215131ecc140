"""The first random value of everything in a model that has one, and what acts on each event."""

from collections.abc import Hashable
from typing import NamedTuple, TypeVar

import numpy as np

from faultflow.distributions import Dirac, Gamma, Law
from faultflow.metamodel import Fault
from faultflow.metamodel.contents import Contents
from faultflow.support.arrays import Floats

INSTANT = Dirac(0.0)
_EPSILON = float(np.finfo(float).eps)
_ROUNDING = 1e-14
"""A sum of fixed durations can exceed the time that it stands for by this share."""

Draws = dict[Hashable, Floats]
Seed = tuple[int, ...]
Times = TypeVar("Times", float, Floats)


class Variable(NamedTuple):
    """A duration that is infinite unless a draw with the probability succeeds."""

    law: Law
    probability: float

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        values = (
            np.full(count, self.law.value)
            if isinstance(self.law, Dirac)
            else self.law.sample(generator, count)
        )
        if self.probability < 1:
            values[generator.random(count) >= self.probability] = np.inf
        return values


AT_ONCE = Variable(INSTANT, 1.0)


def inclusive(times: Times) -> Times:
    """Return the times a little later, so that they take in an event at that very time."""
    return times * (1 + _ROUNDING)


def compensated_sum(
    totals: Floats, rounded_off: Floats, terms: Floats | float
) -> tuple[Floats, Floats]:
    """Add terms to some totals. Return the new totals, and what they lose by rounding.

    That loss is made good at the next call, as in Kahan's summation, so thousands of fixed waits
    still meet a calendar. Callers need not clear the loss when they reset a total: it is clipped to
    the last digit of the new one.

    >>> time = rounded_off = np.zeros(1)
    >>> for _ in range(1000):
    ...     time, rounded_off = compensated_sum(time, rounded_off, 0.1)
    >>> time.item()
    100.0
    """
    last_digit = _EPSILON * totals
    steps = terms + np.clip(rounded_off, -last_digit, last_digit)
    sums = totals + steps
    with np.errstate(invalid="ignore"):
        return sums, np.where(sums < np.inf, steps - (sums - totals), 0)


def has_constant_rate(law: Law) -> bool:
    return isinstance(law, Gamma) and law.shape == 1


def variables(model: Contents) -> dict[Hashable, Variable]:
    """Return the variables by (fault, member), and by the error mode, port or dependency itself.

    A sure and instant link has none.
    """
    found: dict[Hashable, Variable] = {}
    for fault in (fault for fault in model.faults if fault.name not in model.varying):
        arises = fault.law is not None and model.number(fault.restoration) < 1
        own = Variable(model.law(fault.law or ""), model.chance_of(fault) if arises else 0.0)
        found.update(((fault.name, member), own) for member in range(fault.count))
    links: list[tuple[Hashable, Variable]] = [
        (mode, Variable(model.law(mode.delay), 1.0)) for mode in model.error_modes
    ]
    for parts in (model.propagations, model.dependencies):
        links += [(part, Variable(INSTANT, model.number(part.probability))) for part in parts]
    return found | {part: variable for part, variable in links if variable != AT_ONCE}


Links = dict[str, list[tuple[Hashable, str]]]
"""For some events: the parts that lead to each, with the event that the part follows."""


def links_into(model: Contents) -> Links:
    """Return the error modes of each failure, and the ports of each external fault."""
    found = Links()
    for mode in model.error_modes:
        found.setdefault(mode.failure, []).append((mode, mode.activation))
    for port in model.propagations:
        found.setdefault(port.fault, []).append((port, port.failure))
    return found


def dependencies_into(model: Contents) -> Links:
    """Return the dependencies of each dependent, with their triggers."""
    found = Links()
    for dependency in model.dependencies:
        for name in dependency.dependents:
            found.setdefault(name, []).append((dependency, dependency.trigger))
    return found


def speed_factors(model: Contents, fault: Fault) -> list[float]:
    """Return all that can multiply the speed at which a fault ages: its dormancy and its modes."""
    speeds = [mode.speed for mode in model.modes if fault.name in mode.faults]
    return [model.number(speed) for speed in (fault.dormancy, *speeds)]


def repair_laws(model: Contents, fault: Fault) -> list[Law]:
    """Return the repair laws that a fault and its outcomes give."""
    texts = [outcome.repair for outcome in model.outcomes if outcome.fault == fault.name]
    return [model.law(text) for text in (fault.repair, *texts) if text]
