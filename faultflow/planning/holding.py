"""The probability that some faults all hold at a time, in a model with repair."""

import math
from collections.abc import Iterable

import numpy as np

from faultflow.logic.graph import Node, all_of, nodes_under
from faultflow.logic.kinds import Basic
from faultflow.metamodel import Model
from faultflow.planning.answers import answered
from faultflow.planning.contract import Module, Question
from faultflow.planning.inquiry import request_for
from faultflow.planning.planner import Planner


class Holding:
    def __init__(self, model: Model, top: Node, time: float) -> None:
        self._request = request_for(Question.POINT, np.array([time]), None)
        self._planner = Planner.for_engine("auto", Module(top, model), self._request)
        self._known: dict[frozenset[str], float] = {}
        self.faults = {n.name: n for n in nodes_under(top) if isinstance(n.kind, Basic)}
        self.coupled = {name for name, node in self.faults.items() if node.links}
        """Those that depend on other events, so that their probabilities cannot be multiplied."""

    def of(self, names: Iterable[str]) -> float:
        together = frozenset(names)
        apart = [frozenset([name]) for name in together - self.coupled]
        return math.prod(map(self._joint, filter(None, [*apart, together & self.coupled])))

    def _joint(self, names: frozenset[str]) -> float:
        if names not in self._known:
            first, *others = (self.faults[name] for name in sorted(names))
            top = all_of(" and ".join(sorted(names)), [first, *others]) if others else first
            answer = answered(self._planner.solve(top), self._request.times, self._request.rtol)
            self._known[names] = float(answer.value[0])
        return self._known[names]
