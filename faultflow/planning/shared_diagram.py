"""Many paths over Boolean logic, as the roots of one decision diagram.

Its variables are independent: the faults, the draws of connections and dependencies, and the
outcomes of faults. The outcomes of one fault exclude each other, so each has the variable "this
outcome, given none before it".
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, islice
from math import exp
from operator import mul
from typing import NamedTuple

import numpy as np

from faultflow.logic.building import event_nodes, member_names
from faultflow.logic.graph import Node, any_of
from faultflow.logic.kinds import (
    INSTANT,
    Basic,
    Chance,
    Constant,
    Life,
    Network,
    Not,
    Outcome,
    Vote,
    Xor,
)
from faultflow.logic.networks import as_gates
from faultflow.metamodel import Model
from faultflow.metamodel.element import unused_name
from faultflow.numerics.boolean.conjunctions import ALWAYS, NEVER, Circuit, Conjunctions
from faultflow.numerics.boolean.diagram import batches
from faultflow.numerics.boolean.differences import CANCELLATION
from faultflow.numerics.boolean.families import Families, cost_of
from faultflow.planning.contract import Module
from faultflow.planning.inquiry import Inquiry, remembered_diagrams
from faultflow.planning.observing import Conditions, Paths
from faultflow.planning.solution import Answer, ModuleReport
from faultflow.questions import AtTimes, Options
from faultflow.results.estimate import ErrorKind, Estimate
from faultflow.support.arrays import Floats
from faultflow.support.graphs import postorder

_ROUNDING = 1e-12
_OF_ONE_FAULT = Options(rtol=1e-8, seed=0)
"""The errors of many maintained faults add up, so each is solved to a tight tolerance."""
_LEAST_UP = 1e-150
"""Late on, only the outcomes without repair hold. The others must not become 0 / 0 by underflow."""
_BOOLEAN_KINDS = (Basic, Constant, Vote, Not, Xor, Network, Chance, Outcome)


class Influence(NamedTuple):
    """How a value depends on one fault."""

    slope: float
    """The value with the fault sure, minus that without it."""
    gain: float
    """What the value gains if the fault holds for sure."""
    loss: float
    """What it loses if the fault never holds."""
    sure: float
    """The value with the fault sure."""
    absent: float
    """The value without the fault."""

    @classmethod
    def none_on(cls, value: float) -> "Influence":
        """Return that of a fault on which a value does not depend."""
        return cls(0, 0, 0, value, value)


class _Odds(NamedTuple):
    """The probabilities at each time that an event holds and that it does not."""

    yes: Floats
    no: Floats
    relative_error: float = 0.0


class _Way(NamedTuple):
    """One way in which a fault shows: an outcome, or the fault itself if it has none."""

    variable: int
    share: float
    """The probability that an occurrence of the fault shows in this way."""


def first_dynamic(model: Model, targets: Sequence[Paths]) -> str | None:
    """Return an event beneath some paths that keeps them off a diagram, if there is one."""
    return _Logic(model.expanded, targets).first_dynamic


class _Logic:
    """The part of the logic graph that some paths look at."""

    def __init__(self, model: Model, targets: Sequence[Paths]) -> None:
        names = list(dict.fromkeys(name for paths in targets for name in paths.events))
        self.events = event_nodes(model, names) if names else {}
        self.nodes = postorder(map(self.events.__getitem__, names), lambda node: node.inputs)
        others = (n for n in self.nodes if n.links or not isinstance(n.kind, _BOOLEAN_KINDS))
        self.first_dynamic = next((node.name for node in others), None)


class SharedDiagram:
    """The probability of each path, and the cut sets and influences behind it.

    Cut sets and influences are those of the last time.
    """

    @classmethod
    def of(cls, model: Model, targets: Sequence[Paths], times: Floats) -> "SharedDiagram | None":
        """Return None if a delay, a dynamic gate or a coupling lies beneath a path."""
        logic = _Logic(model.expanded, targets)
        return None if logic.first_dynamic else cls(model, logic, targets, times)

    def __init__(
        self, model: Model, logic: _Logic, targets: Sequence[Paths], times: Floats
    ) -> None:
        self._model = model
        self._events = logic.events
        self._times = times
        self._flags = _flags_of(model.expanded)
        self._circuit = circuit = Circuit()
        self._numbers: dict[Node, int] = {}
        self._names: dict[int, str] = {}
        self._ways: dict[str, list[_Way]] = {}
        """The variables of each fault."""
        self._outcomes: dict[Node, list[int]] = {
            node.inputs[0]: [] for node in logic.nodes if isinstance(node.kind, Outcome)
        }
        """For each such fault, the gate of each outcome."""
        self._odds: dict[int, _Odds] = {}
        self._holds: dict[int, Floats] = {}
        """For the variable of an outcome, the unconditional probability of that outcome."""
        self._known: dict[Hashable, _Odds] = {}
        self._reports: list[ModuleReport] = []
        self._add_all(logic.nodes)

        outputs = [circuit.at_least(1, [*map(self._met, paths.alternatives)]) for paths in targets]
        diagrams = remembered_diagrams()
        key = tuple(circuit.gates), tuple(outputs)
        if key not in diagrams:
            diagrams[key] = Conjunctions(circuit, outputs)
        self._outputs: Conjunctions = diagrams[key]

        self._yes = np.zeros((len(circuit.gates), times.size))
        self._no = np.ones(self._yes.shape)
        for variable, odds in self._odds.items():
            self._yes[variable] = odds.yes
            self._no[variable] = odds.no
        self._in_cut_sets = self._yes[:, -1].copy()
        """The factor that each variable brings to the probability of a cut set."""
        for variable, holds in self._holds.items():
            self._in_cut_sets[variable] = holds[-1]

    @property
    def size(self) -> int:
        return self._outputs.nodes

    def _add_all(self, nodes: Sequence[Node]) -> None:
        """Give each node its number in the circuit. Inputs must come first."""
        for node in nodes:
            if node not in self._numbers:
                self._numbers[node] = self._number_for(node)

    def _number_for(self, node: Node) -> int:
        circuit = self._circuit
        inputs = [self._numbers[source] for source in node.inputs]
        match node.kind:
            case Vote(needed):
                return circuit.at_least(needed, inputs)
            case Not():
                return circuit.negated(inputs[0])
            case Xor():
                return circuit.odd(inputs)
            case Network():
                gates = as_gates(node)
                self._add_all(postorder([gates], lambda gate: gate.inputs))
                return self._numbers[gates]
            case Chance():
                return circuit.at_least(2, [inputs[0], self._draw(node)])
            case Outcome(index):
                return self._outcomes[node.inputs[0]][index]
        if node in self._outcomes:
            return self._fault_by_outcomes(node)
        if isinstance(node.kind, Constant) or node.name in self._flags:
            return ALWAYS if node.probability else NEVER
        if node.kind not in self._known:
            self._known[node.kind] = self._odds_of(node)
        variable = self._variable(node.name, self._known[node.kind])
        self._ways[node.name] = [_Way(variable, 1)]
        return variable

    def _variable(self, name: str, odds: _Odds) -> int:
        variable = self._circuit.variable()
        self._names[variable] = name
        self._odds[variable] = odds
        return variable

    def _draw(self, chance: Node) -> int:
        """A draw is made anew for each failure, so at any time it is independent of all faults."""
        if chance.probability in (0, 1):
            return ALWAYS if chance.probability else NEVER
        passes = np.full(self._times.size, chance.probability)
        name = unused_name(chance.name, self._taken_names)
        self._taken_names.add(name)
        return self._variable(name, _Odds(passes, 1 - passes))

    @cached_property
    def _taken_names(self) -> set[str]:
        model = self._model.expanded
        return {*model.events, *(name for fault in model.faults for name in member_names(fault))}

    def _fault_by_outcomes(self, fault: Node) -> int:
        """Make the gate of each outcome of a fault, and return that of the fault."""
        circuit = self._circuit
        names = [one.name for one in self._model.expanded.outcomes if one.fault == fault.name]
        outcomes = [Node(name, Outcome(at), (fault,)) for at, name in enumerate(names)]
        own = self._odds_of(fault)
        each = [self._odds_of_outcome(outcome, own) for outcome in outcomes]
        is_up = np.maximum(own.no, _LEAST_UP) if fault.is_repairable else own.no
        is_flag = fault.name in self._flags
        ways: list[_Way] = []
        none_before = ALWAYS
        for at, (name, share, odds) in enumerate(zip(names, fault.life.outcomes, each)):
            if not share or (is_flag and not fault.probability):
                self._outcomes[fault].append(NEVER)
                continue
            otherwise = is_up + sum(later.yes for later in each[at + 1 :])
            either = odds.yes + otherwise
            error = 2 * max(one.relative_error for one in (own, *each))
            variable = self._variable(name, _Odds(odds.yes / either, otherwise / either, error))
            self._holds[variable] = odds.yes
            ways.append(_Way(variable, share))
            self._outcomes[fault].append(circuit.at_least(2, [none_before, variable]))
            none_before = circuit.at_least(2, [none_before, circuit.negated(variable)])
        if is_flag:
            return ALWAYS if ways else NEVER
        self._ways[fault.name] = ways
        return circuit.at_least(1, [way.variable for way in ways])

    def _met(self, conditions: Conditions) -> int:
        """Return the gate for all of some conditions. Paths that start alike share their start."""
        circuit = self._circuit
        so_far = ALWAYS
        for name, holds in conditions:
            event = self._numbers[self._events[name]]
            so_far = circuit.at_least(2, [so_far, event if holds else circuit.negated(event)])
        return so_far

    def _odds_of(self, fault: Node) -> _Odds:
        times = self._times
        if fault.varying:
            yes = np.array(fault.varying.values(times))
            return _Odds(yes, 1 - yes)
        outcomes = fault.life.outcomes
        if fault.life != Life(outcomes=outcomes, repairs=(None,) * len(outcomes)):
            return self._solved(fault)
        chance = fault.probability
        if fault.law == INSTANT:
            return _Odds(np.full(times.size, chance), np.full(times.size, 1 - chance))
        return _Odds(chance * fault.law.cdf(times), 1 - chance + chance * fault.law.sf(times))

    def _odds_of_outcome(self, outcome: Node, of_fault: _Odds) -> _Odds:
        """Outcomes with the same repair hold in the proportions in which they are drawn."""
        assert isinstance(outcome.kind, Outcome)
        life = outcome.inputs[0].life
        share = life.outcomes[outcome.kind.index]
        if share and len(set(life.repairs)) > 1:
            return self._solved(outcome)
        yes = share * of_fault.yes
        return _Odds(yes, of_fault.no + (1 - share) * of_fault.yes, of_fault.relative_error)

    def _solved(self, node: Node) -> _Odds:
        """Return the odds of a node that is maintained, by the engines."""
        model = self._model
        # A fault that a dependency can force is not the event of its name, and is not simulated.
        is_event = self._events.get(node.name) is node
        top = node if is_event else any_of(unused_name(node.name, model.events), [node])
        found = Inquiry.of(Module(top, model), AtTimes(self._times), _OF_ONE_FAULT).answer()
        self._reports += found.modules
        yes = found.leading
        least = np.minimum(yes.value, found.complement)
        relative = np.divide(yes.error, least, out=np.zeros(least.size), where=least > 0)
        return _Odds(yes.value, found.complement, float(relative.max()))

    def answers(self) -> list[Answer]:
        """Return the probability of each path. Each term has one factor from each variable."""
        relative_error = _ROUNDING + sum(odds.relative_error for odds in self._odds.values())
        reports = tuple(self._reports)
        kind = ErrorKind.weakest(ErrorKind.COMPUTED, *(report.error_kind for report in reports))
        return [
            Answer({AtTimes.figure: Estimate(row, relative_error * row, kind)}, 1 - row, reports)
            for row in self._outputs.probabilities(self._yes, self._no)
        ]

    def influences(self, weights: Floats) -> dict[str, Influence]:
        """Return, by fault, its influence on a weighted sum of the paths."""
        yes = self._yes[:, -1]
        no = self._no[:, -1]
        value = float(weights @ self._outputs.probabilities(yes, no))
        slopes = self._outputs.slopes(yes, no, weights)
        found = {
            name: _influence(ways, value, slopes, yes, no) for name, ways in self._ways.items()
        }
        # Subtraction loses what is left where a fault decides nearly all, or its outcomes cancel.
        doubtful = [
            name
            for name, one in found.items()
            if min(one.sure, one.absent) < CANCELLATION * value or len(self._ways[name]) > 1
        ]
        for batch in batches(2 * max(self.size, yes.size), len(doubtful)):
            names = doubtful[batch]
            for name, (sure, absent) in zip(names, self._extremes(names, weights).tolist()):
                found[name] = found[name]._replace(sure=sure, absent=absent)
        return found

    def _extremes(self, faults: Sequence[str], weights: Floats) -> Floats:
        """Return a row for each fault: the weighted sum of the paths with it sure, and without it."""
        yes = np.tile(self._yes[:, -1:], 2 * len(faults))
        no = np.tile(self._no[:, -1:], 2 * len(faults))
        for at, name in enumerate(faults):
            cases = [2 * at, 2 * at + 1]
            later = 0.0
            for variable, share in reversed(self._ways[name]):
                yes[variable, cases] = share / (share + later), 0
                no[variable, cases] = later / (share + later), 1
                later += share
        return (weights @ self._outputs.probabilities(yes, no)).reshape(-1, 2)

    def approximations(self, path: int) -> tuple[float, float]:
        """Return the rare-event sum and an upper bound of a path.

        The min-cut bound needs sets that do not exclude each other. With outcomes, the sum is the bound.
        """
        sets = self._outputs.minimal_sets(path)
        rare_event, bound = self._outputs.approximations(sets, self._in_cut_sets)
        return rare_event, min(rare_event, 1) if self._outcomes else bound

    def likeliest_cut_sets(self) -> Floats:
        """Return the probability of the leading cut set of each path, without finding any."""
        return self._outputs.likeliest_sets(self._in_cut_sets)

    def leading_cut_sets(self, path: int, count: int) -> Iterator[tuple[float, list[str]]]:
        """Yield the likeliest minimal cut sets of a path, each after its probability."""
        families = Families()
        family = self._outputs.family(self._outputs.minimal_sets(path), families, self._names)
        costs = {name: cost_of(self._in_cut_sets[at]) for at, name in self._names.items()}
        for cost, faults in islice(families.cheapest_first(family, costs), count):
            yield exp(-cost), faults


def _influence(
    ways: list[_Way], value: float, slopes: Floats, yes: Floats, no: Floats
) -> Influence:
    """A sure fault draws its outcome by their shares, and an absent one has none of them.

    The slope of a variable is the chance that no earlier outcome holds, times the difference
    between its own outcome and all that may come after it.
    """
    none_before = accumulate((float(no[way.variable]) for way in ways), mul, initial=1.0)
    slope = loss = 0.0
    for way, reach in reversed(list(zip(ways, none_before))):
        step = float(slopes[way.variable]) / reach
        slope += way.share * (step + loss)
        loss += float(yes[way.variable]) * step
    gain = slope - loss if len(ways) > 1 else slope * float(no[ways[0].variable])
    return Influence(slope, gain, loss, value + gain, value - loss)


def _flags_of(model: Model) -> set[str]:
    """Return the faults that are sure or impossible whatever the parameters are."""
    return {
        name
        for fault in model.faults
        if fault.probability == 0
        or fault.law is None
        or (fault.probability == 1 and fault.law == "dirac(0)")
        for name in member_names(fault)
    }
