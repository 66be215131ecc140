"""A monotone condition on the first draws without which the top cannot fail.

It steers the search for rare failures.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from faultflow.metamodel import Fault, Gate, HouseEvent, Network, Outcome
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.logic import NEGATING_KINDS
from faultflow.simulation.draws import dependencies_into, links_into, variables
from faultflow.support.arrays import Bools, Ints
from faultflow.support.graphs import postorder


@dataclass(frozen=True, eq=False)
class Need:
    """The condition that at least k of the parts are met.

    Without parts it is the variable `key` running out, or with no key the truth k == 0.
    """

    k: int
    parts: tuple["Need", ...] = ()
    key: Hashable = None


ALWAYS = Need(0)
NEVER = Need(1)


def necessity(model: Contents, top: str, usable: Collection[Hashable] | None = None) -> list[Need]:
    """Return the needs of a top, parts first and its own last.

    A variable that is not `usable` is taken for granted.
    """
    return postorder([_Needs(model, usable).of_top(top)], lambda need: need.parts)


def distance(needs: list[Need], has_run_out: Callable[[Hashable], Bools]) -> Ints:
    """Return for each run roughly how many more variables must run out."""
    left: dict[Need, Ints] = {}
    for need in needs:
        if need.parts:
            left[need] = np.sort([left[part] for part in need.parts], axis=0)[: need.k].sum(axis=0)
        else:
            left[need] = np.array(0) if need.key is None else 1 - has_run_out(need.key)
    return left[needs[-1]]


def _at_least(k: int, parts: list[Need]) -> Need:
    k -= parts.count(ALWAYS)
    parts = [part for part in parts if part not in (ALWAYS, NEVER)]
    if not 0 < k <= len(parts):
        return NEVER if k > 0 else ALWAYS
    return parts[0] if len(parts) == 1 else Need(k, tuple(parts))


class _Needs:
    def __init__(self, model: Contents, usable: Collection[Hashable] | None) -> None:
        self._model = model
        self._links = links_into(model)
        self._forcers = dependencies_into(model)
        self._made: dict[str, list[Need]] = {}
        """For each event so far, one need; a class has one for each member."""
        keys = (key for key in variables(model) if usable is None or key in usable)
        self._leaves = defaultdict(lambda: ALWAYS, {key: Need(1, key=key) for key in keys})
        for fault in model.faults:
            # A replacement that takes time makes the fault hold, whatever was drawn.
            if any(model.law(task.takes).mean for task in fault.replace):
                self._leaves |= {(fault.name, member): ALWAYS for member in range(fault.count)}
        self._primaries: dict[str, list[str]] = defaultdict(list)
        """For each spare, the primaries whose failure can take it into use."""
        for gate in (gate for gate in model.gates if gate.kind == "spare"):
            for spare in gate.inputs[1:]:
                self._primaries[spare].append(gate.inputs[0])
        self._earlier: dict[str, list[str]] = defaultdict(list)
        for sequence in (one for one in model.restrictions if one.kind == "sequence"):
            for before, name in pairwise(sequence.inputs):
                self._earlier[name].append(before)

    def of_top(self, top: str) -> Need:
        made = self._made
        for name in postorder([top], self._causes):
            forced = [self._through(*link) for link in self._forcers.get(name, ())]
            made[name] = [_at_least(1, [*self._own(name), *forced])] if forced else self._own(name)
            if (earlier := self._earlier[name]) and not self._model.repairable:
                made[name] = [_at_least(1 + len(earlier), [*made[name], *map(self._of, earlier)])]
        return self._of(top)

    def _causes(self, name: str) -> list[str]:
        event = self._model.events[name]
        spares = event.inputs if isinstance(event, Gate) and event.kind == "spare" else ()
        return [
            *self._model.causes[name],
            *(primary for spare in spares for primary in self._primaries[spare]),
            *self._earlier[name],
            *(trigger for _, trigger in self._forcers.get(name, ())),
        ]

    def _of(self, name: str) -> Need:
        if name in self._made:
            return _at_least(1, self._made[name])
        # Within a cycle, at least one of the faults behind it must have occurred.
        behind = [self._model.events[other] for other in postorder([name], self._causes)]
        negations = (isinstance(event, Gate) and event.kind in NEGATING_KINDS for event in behind)
        if any(negations) or any(isinstance(event, HouseEvent) for event in behind):
            return ALWAYS
        faults = (event for event in behind if isinstance(event, Fault))
        return _at_least(1, [member for fault in faults for member in self._own(fault.name)])

    def _through(self, link: Hashable, cause: str) -> Need:
        return _at_least(2, [self._of(cause), self._leaves[link]])

    def _own(self, name: str) -> list[Need]:
        """Return what an event needs to hold by itself, apart from dependencies and sequences."""
        match self._model.events[name]:
            case Fault(count=count):
                return [self._leaves[name, member] for member in range(count)]
            case HouseEvent(value=value):
                return [ALWAYS if value else NEVER]
            case Outcome(fault=fault):
                return [self._of(fault)]
            case Network(blocks=blocks):
                return [_at_least(1, [self._of(block) for block in blocks])]
            case Gate() as gate:
                return [self._of_gate(gate)]
        return [_at_least(1, [self._through(*link) for link in self._links[name]])]

    def _of_gate(self, gate: Gate) -> Need:
        first = gate.inputs[0]
        if gate.kind in NEGATING_KINDS:
            return ALWAYS
        if gate.kind == "por":
            return self._of(first)
        if gate.kind == "spare":
            # A spare is lost when it fails, or when another gate's primary does and claims it.
            losses = [
                [child, *(primary for primary in self._primaries[child] if primary != first)]
                for child in gate.inputs
            ]
            parts = [_at_least(1, [self._of(name) for name in loss]) for loss in losses]
        else:
            sources = dict.fromkeys(gate.inputs)
            parts = [part for name in sources for part in self._made.get(name) or [self._of(name)]]
        return _at_least(1 if gate.kind == "or" else gate.k or len(parts), parts)
