"""Events that are Boolean logic over independent faults, all in one decision diagram."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import islice
from math import exp
from typing import NamedTuple

import numpy as np

from faultflow.analysis.event_trees.routes import Conditions
from faultflow.logic.building import logic_of_all, member_names
from faultflow.logic.graph import Node, any_of
from faultflow.logic.kinds import INSTANT, Basic, Constant, Network, Not, Vote, Xor
from faultflow.logic.networks import as_gates
from faultflow.metamodel import Model
from faultflow.metamodel.element import unused_name
from faultflow.numerics.boolean.conjunctions import ALWAYS, NEVER, Circuit, Conjunctions
from faultflow.numerics.boolean.families import Families, cost_of
from faultflow.planning.answers import Answer, answered
from faultflow.planning.contract import Module, Question
from faultflow.planning.inquiry import Inquiry, request_for
from faultflow.support.arrays import Floats
from faultflow.support.graphs import postorder

_ROUNDING = 1e-12
_RTOL = 1e-8
"""For a maintained fault. The errors of many add up."""
_BOOLEAN_KINDS = (Basic, Constant, Vote, Not, Xor, Network)

Diagrams = dict[Hashable, Conjunctions]
"""By circuit, so that samples which differ only in their numbers share one."""


class Logic:
    """The part of the logic graph that some unions of conditions look at."""

    def __init__(self, model: Model, unions: Sequence[Sequence[Conditions]]) -> None:
        self.model = model
        self.unions = unions
        asked = (name for union in unions for conditions in union for name, _ in conditions)
        names = list(dict.fromkeys(asked))
        self.events: dict[str, Node] = {}
        self.nodes: list[Node] = []
        self.first_dynamic: str | None = None
        """An event that is neither a Boolean gate nor an independent fault, if there is one."""
        if names and model.rules:
            self.first_dynamic = names[0]
        elif names:
            self.events = logic_of_all(model, names)
            self.nodes = postorder(map(self.events.__getitem__, names), lambda node: node.inputs)
            others = (n for n in self.nodes if n.links or not isinstance(n.kind, _BOOLEAN_KINDS))
            self.first_dynamic = next((node.name for node in others), None)


class _Chance(NamedTuple):
    yes: float
    no: float
    relative_error: float = 0.0


class BooleanRoutes:
    """The probability of each union of a logic that has nothing dynamic, and what it rests on."""

    def __init__(self, logic: Logic, time: float, diagrams: Diagrams | None = None) -> None:
        self._logic = logic
        self._time = time
        self._circuit = circuit = Circuit()
        self._faults: dict[int, Node] = {}
        self._flags = _flags_of(logic.model)
        self._numbers: dict[Node, int] = {}
        self._add_all(logic.nodes)
        self.names = {variable: fault.name for variable, fault in self._faults.items()}
        """Of each variable."""
        self.engines: set[str] = set()
        """Those that solved a fault."""

        outputs = [circuit.at_least(1, [*map(self._met, union)]) for union in logic.unions]
        diagrams = {} if diagrams is None else diagrams
        key = tuple(circuit.gates), tuple(outputs)
        if key not in diagrams:
            diagrams[key] = Conjunctions(circuit, outputs)
        self._outputs = diagrams[key]
        self.nodes = self._outputs.nodes

        self.yes = np.zeros(len(circuit.gates))
        self.no = np.ones(len(circuit.gates))
        """That each variable is true, and that it is false."""
        self._relative_error = _ROUNDING
        alike: dict[Hashable, _Chance] = {}
        for variable, fault in self._faults.items():
            if fault.kind not in alike:
                alike[fault.kind] = self._chance_of(fault)
            self.yes[variable], self.no[variable], error = alike[fault.kind]
            self._relative_error += error

    def _add_all(self, nodes: Sequence[Node]) -> None:
        """Give each node its number in the circuit. Inputs must come first."""
        for node in nodes:
            if node not in self._numbers:
                self._numbers[node] = self._number_for(node)

    def _number_for(self, node: Node) -> int:
        circuit = self._circuit
        kind = node.kind
        inputs = [self._numbers[source] for source in node.inputs]
        if isinstance(kind, Vote):
            return circuit.at_least(kind.needed, inputs)
        if isinstance(kind, Not | Xor):
            return circuit.negated(inputs[0]) if isinstance(kind, Not) else circuit.odd(inputs)
        if isinstance(kind, Network):
            gates = as_gates(node)
            self._add_all(postorder([gates], lambda gate: gate.inputs))
            return self._numbers[gates]
        if isinstance(kind, Constant) or node.name in self._flags:
            return ALWAYS if node.probability else NEVER
        variable = circuit.variable()
        self._faults[variable] = node
        return variable

    def _met(self, conditions: Conditions) -> int:
        """The gate for all of some conditions. Paths that start alike share the gates of their start."""
        circuit = self._circuit
        so_far = ALWAYS
        for name, holds in conditions:
            event = self._numbers[self._logic.events[name]]
            so_far = circuit.at_least(2, [so_far, event if holds else circuit.negated(event)])
        return so_far

    def _chance_of(self, fault: Node) -> _Chance:
        if fault.varying:
            (yes,) = fault.varying.values([self._time])
            return _Chance(yes, 1 - yes)
        if fault.is_static:
            chance = fault.probability
            if fault.law == INSTANT:
                return _Chance(chance, 1 - chance)
            lasting = float(fault.law.sf(self._time))
            return _Chance(chance * float(fault.law.cdf(self._time)), 1 - chance + chance * lasting)

        answer = self._solved(fault)
        self.engines.update(report.engine for report in answer.modules)
        yes, no = float(answer.value[0]), float(answer.complement[0])
        least = min(yes, no)
        return _Chance(yes, no, float(answer.error[0]) / least if least else 0.0)

    def _solved(self, fault: Node) -> Answer:
        model = self._logic.model
        is_event = self._logic.events.get(fault.name) is fault
        top = fault if is_event else any_of(unused_name(fault.name, model.events), [fault])
        request = request_for(Question.POINT, np.array([self._time]), _RTOL)
        inquiry = Inquiry(
            Module(top, model),
            request,
            lambda solution: answered(solution, request.times, request.rtol),
            lambda simulation: simulation.over_time()[0],
            seed=0,
        )
        return inquiry.answered_by("auto")

    def probabilities(self) -> tuple[Floats, Floats]:
        """Of each union, with its error."""
        values = self._outputs.probabilities(self.yes, self.no)
        return values, self._relative_error * values

    def slopes(self, weights: Floats) -> Floats:
        return self._outputs.slopes(self.yes, self.no, weights)

    def approximations(self, route: int) -> tuple[float, float]:
        return self._outputs.approximations(self._outputs.minimal_sets(route), self.yes)

    def leading_cut_sets(self, route: int, count: int) -> Iterator[tuple[float, list[str]]]:
        families = Families()
        family = self._outputs.family(self._outputs.minimal_sets(route), families, self.names)
        costs = {name: cost_of(self.yes[at]) for at, name in self.names.items()}
        for cost, faults in islice(families.cheapest_first(family, costs), count):
            yield exp(-cost), faults


def _flags_of(model: Model) -> set[str]:
    """The faults that are sure or impossible whatever the parameters are."""
    return {
        name
        for fault in model.faults
        if fault.probability == 0
        or fault.law is None
        or (fault.probability == 1 and fault.law == "dirac(0)")
        for name in member_names(fault)
    }
