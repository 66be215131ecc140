"""The first random value of everything in a model that has one, for a batch of runs."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from faultflow.distributions import Dirac, Law
from faultflow.metamodel import Model
from faultflow.support.arrays import Floats

INSTANT = Dirac(0.0)

Draws = dict[Hashable, Floats]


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


def variables(model: Model) -> dict[Hashable, Variable]:
    """Keyed by (fault, member), and by the error mode, port or dependency itself.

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
    return found | {part: variable for part, variable in links if variable != (INSTANT, 1)}


def links_into(model: Model) -> dict[str, list[tuple[Hashable, str]]]:
    """For each failure and external fault: its error modes or ports, each with the event that it
    follows.
    """
    found: dict[str, list[tuple[Hashable, str]]] = {}
    for mode in model.error_modes:
        found.setdefault(mode.failure, []).append((mode, mode.activation))
    for port in model.propagations:
        found.setdefault(port.fault, []).append((port, port.failure))
    return found
