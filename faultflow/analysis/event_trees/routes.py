"""The paths from each initiating event, through all links."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from faultflow import limits
from faultflow.errors import InputError, located
from faultflow.expressions import evaluate_number, parse
from faultflow.metamodel import Branch, InitiatingEvent, Model


class Route(NamedTuple):
    initiator: InitiatingEvent
    sequence: str
    end_state: str
    branches: tuple[Branch, ...]

    @property
    def conditions(self) -> list[tuple[str, bool]]:
        """Each event that it asks about, and whether that must hold."""
        return [
            (branch.event, branch.holds) for branch in self.branches if branch.event is not None
        ]

    def factor(self, model: Model, time: float) -> float:
        values = {"time": time, **model.values}
        with located(f"sequence '{self.sequence}'"):
            factors = [
                float(evaluate_number(parse(b.factor), values))
                if isinstance(b.factor, str)
                else b.factor
                for b in self.branches
            ]
            if min(factors, default=0) < -1e-14:
                raise InputError(f"a factor is {min(factors):g} at time {time:g}")
        return max(math.prod(factors), 0)

    def frequency(self, model: Model) -> float:
        return 1.0 if self.initiator.frequency is None else model.number(self.initiator.frequency)


def routes_of(model: Model) -> list[Route]:
    trees = {tree.name: tree for tree in model.event_trees}

    def onward(
        initiator: InitiatingEvent, name: str, before: tuple[Branch, ...], depth: int
    ) -> Iterator[Route]:
        limits.require(depth, limits.NESTING, "event trees that link to each other")
        for path in trees[name].paths:
            if path.link:
                yield from onward(initiator, path.link, before + path.branches, depth + 1)
            else:
                yield Route(initiator, path.sequence, path.end_state, before + path.branches)

    routes = []
    for initiator in model.initiating_events:
        ends: dict[str, str] = {}
        for count, route in enumerate(onward(initiator, initiator.tree, (), 0), 1):
            limits.require(count, limits.EVENT_PATHS, "paths from one initiating event")
            if ends.setdefault(route.sequence, route.end_state) != route.end_state:
                raise InputError(
                    f"{initiator.title} leads to two sequences named '{route.sequence}'"
                )
            routes.append(route)
    return routes
