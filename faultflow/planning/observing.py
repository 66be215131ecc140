"""Targets that only look at events: the paths of event trees, and the faults of a cut set.

Over delays, spares or couplings, such a target is a sum of events that have no negation. With A for
all that must hold on a path and B for any event that must not, the path is P(A) - P(A and B). A
union of paths follows by inclusion and exclusion. So every engine can take the terms.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from faultflow import limits
from faultflow.errors import UnsupportedError
from faultflow.metamodel import Gate, Model
from faultflow.metamodel.element import unused_name
from faultflow.planning.contract import Module

Conditions = tuple[tuple[str, bool], ...]
"""Events, each with whether it must hold."""


class Term(NamedTuple):
    """The event that all of `needed` hold, and one of `any_of` if that lists any."""

    needed: tuple[str, ...]
    any_of: tuple[str, ...] = ()

    @property
    def is_sure(self) -> bool:
        return not self.needed and not self.any_of

    def module(self, model: Model) -> Module:
        """Return its module, whose top is a gate that observes.

        So it activates no spare, and every engine can be asked about it, the simulator too.
        """
        model = model.expanded

        def observer(name: str, kind: str, inputs: tuple[str, ...]) -> Gate:
            name = unused_name(name, model.events)
            return Gate(name=name, kind=kind, inputs=inputs, observes=True)

        gates = [observer("any lost", "or", self.any_of)] if self.any_of else []
        together = observer("together", "and", (*self.needed, *(gate.name for gate in gates)))
        module = Module.of(model.changed(gates=(*model.gates, *gates, together)), together.name)
        for node in module.nodes:
            if node.life.transient:
                raise UnsupportedError(
                    f"'{node.name}' is transient, and counts only when it fails one top; "
                    "so it cannot be looked at together with other events"
                )
        return module


class Paths(NamedTuple):
    """The event that all conditions of at least one alternative are met."""

    alternatives: tuple[Conditions, ...]

    @classmethod
    def holding(cls, *names: str) -> "Paths":
        """Return the event that these events all hold."""
        return cls((tuple((name, True) for name in names),))

    @property
    def events(self) -> list[str]:
        return [name for conditions in self.alternatives for name, _ in conditions]

    def terms(self) -> Iterator[tuple[int, Term]]:
        """Yield events with signs, whose probabilities add up to this one's."""
        count = len(self.alternatives)
        limits.require(count, limits.OVERLAPPING_PATHS, "paths over dynamic logic that overlap")
        for size in range(1, count + 1):
            sign = 1 if size % 2 else -1
            for together in combinations(self.alternatives, size):
                conditions = {condition for path in together for condition in path}
                needed = tuple(sorted(name for name, holds in conditions if holds))
                excluded = tuple(sorted(name for name, holds in conditions if not holds))
                if set(needed).isdisjoint(excluded):
                    yield sign, Term(needed)
                    if excluded:
                        yield -sign, Term(needed, excluded)
