"""The probability that some faults all hold at a time, as a cut set needs it."""

import math
from collections.abc import Collection, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from faultflow import limits
from faultflow.errors import LimitError, UnsupportedError
from faultflow.logic.graph import Node, Role, all_of, influences, nodes_under
from faultflow.logic.kinds import Basic, Ruled
from faultflow.metamodel import Model
from faultflow.metamodel.element import unused_name
from faultflow.planning.contract import Module
from faultflow.planning.inquiry import Inquiry
from faultflow.planning.planner import Planner
from faultflow.questions import AtTimes, Options
from faultflow.support.graphs import postorder


class Joint(NamedTuple):
    """The probability that some faults all hold, with its error and the engines that gave it."""

    value: float
    error: float
    engines: frozenset[str] = frozenset()
    is_bound: bool = False
    """True if the value is only an upper bound, because no exact engine took it."""


class Holding:
    """Faults are multiplied only if nothing can affect both. The others are solved together."""

    def __init__(self, model: Model, top: Node, time: float) -> None:
        if isinstance(top.kind, Ruled):
            raise UnsupportedError("under failure rules a fault has no probability of its own")
        module = Module(top, model)
        self._model = model
        self._time = time
        self.question = AtTimes(np.array([time]))
        self._request = Inquiry.of(module, self.question, Options()).request
        self._planner = Planner.for_module(module, self._request)
        self._known: dict[frozenset[str], Joint] = {}
        self._groups_solved = 0
        self._reach = cache(lambda name: frozenset(nodes_under(self.faults[name])))
        self._alone = cache(lambda name: self._joint(frozenset([name])).value)
        self.is_repaired = bool(module.returning)
        self.faults = {node.name: node for node in module.nodes if isinstance(node.kind, Basic)}
        self.coupled = {name for name, node in self.faults.items() if node.links}
        """The faults that depend on other events, such as a spare on its primary."""
        self._involved = set(postorder(map(self.faults.__getitem__, self.coupled), influences))
        """Those faults, and all that can affect them."""

    def of(self, names: Iterable[str]) -> Joint:
        """Return the probability that these faults all hold."""
        parts = [self._joint(group) for group in self._independent_groups(list(names))]
        value = math.prod(part.value for part in parts)
        relative = sum(part.error / part.value for part in parts if part.value)
        engines = frozenset(engine for part in parts for engine in part.engines)
        return Joint(value, relative * value, engines, any(part.is_bound for part in parts))

    def probability(self, names: Collection[str]) -> float:
        """Return the value that `of` gives, and quickly where the faults depend on nothing."""
        if self.coupled.isdisjoint(names):
            return math.prod(map(self._alone, names))
        return self.of(names).value

    def bound(self, name: str) -> float:
        """Return a factor for a fault, such that the product over a set is at least its probability.

        A fault can hold only once its first life has run out, and those lives are independent.
        """
        fault = self.faults[name]
        life = fault.life
        if fault not in self._involved:
            return self._alone(name)
        if life.dormant_law or life.replacement or fault.linked(Role.INSPECTOR) or fault.varying:
            return 1.0
        speeds = [life.dormancy, *(link.speed for link in fault.links_as(Role.MODE))]
        fastest = math.prod(max(speed, 1) for speed in speeds)
        return fault.probability * float(fault.law.cdf(fastest * self._time))

    def _independent_groups(self, names: list[str]) -> list[frozenset[str]]:
        groups: dict[frozenset[str], frozenset[Node]] = {}
        for name in names:
            members = frozenset([name])
            reach = self._reach(name)
            for other in [group for group in groups if groups[group] & reach]:
                members |= other
                reach |= groups.pop(other)
            groups[members] = reach
        return list(groups)

    def _joint(self, names: frozenset[str]) -> Joint:
        if names in self._known:
            return self._known[names]
        try:
            self._known[names] = self._solved(names)
        except (UnsupportedError, LimitError):
            # With repair the bound is far too high to be of use.
            if self.is_repaired or self.coupled.isdisjoint(names):
                raise
            bound = math.prod(map(self.bound, names))
            # The true value lies between 0 and the bound, so the error is the bound itself.
            self._known[names] = Joint(bound, bound, is_bound=True)
        return self._known[names]

    def _solved(self, names: frozenset[str]) -> Joint:
        if not self.coupled.isdisjoint(names):
            self._groups_solved += 1
            what = "cut sets of faults that depend on each other"
            limits.require(self._groups_solved, limits.SOLVED_CUT_SETS, what, "use --max-order")
        alone = self.faults[min(names)] if len(names) == 1 else None
        node = alone or self._spare_gate_of(names) or self.node_of(names)
        found = Inquiry(node, self._model, self._request).solved_by(self._planner)
        return Joint(*found.leading.single(), found.engines)

    def node_of(self, names: Collection[str]) -> Node:
        """Return a node that is down while these faults all are. No event has its name."""
        name = unused_name(" and ".join(sorted(names)), self._model.events)
        return all_of(name, [self.faults[one] for one in sorted(names)])

    def _spare_gate_of(self, names: frozenset[str]) -> Node | None:
        """Return a spare gate that is down exactly while these faults are. More engines take that."""
        faults = {self.faults[name] for name in names}
        for gate in (gate for fault in faults for gate in fault.linked(Role.ACTIVATOR)):
            if set(gate.inputs) == faults and not gate.links and not self.is_repaired:
                return gate
        return None
