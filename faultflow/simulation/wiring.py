"""A model as numbered clocks and signals, for the simulation of one event at a time."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import pairwise, permutations
from typing import Any

from faultflow.distributions import Law
from faultflow.distributions.phases import phases_of
from faultflow.errors import UnsupportedError
from faultflow.metamodel import Fault, Gate, Model
from faultflow.metamodel.features import MAINTENANCE, Feature, require_only
from faultflow.simulation.draws import INSTANT, Variable, links_into, variables
from faultflow.support.graphs import cycles, postorder

_FEATURES = {
    Feature.CLASS,
    Feature.LAWLESS,
    Feature.HOUSE_EVENT,
    Feature.CHANCE,
    Feature.ROUTING,
    Feature.DELAY,
    Feature.NEGATION,
    Feature.NETWORK,
    Feature.PRIORITY_GATE,
    Feature.SPARE,
    Feature.DORMANCY,
    Feature.DORMANT_LAW,
    Feature.DEPENDENCY,
    Feature.RESTRICTION,
    Feature.MODE,
    Feature.OUTCOME,
    Feature.RESTORATION,
    Feature.TRANSIENT,
    Feature.REPAIR,
    Feature.REPAIR_UNIT,
    Feature.PREEMPTION,
    Feature.COST,
    *MAINTENANCE,
}


@dataclass(eq=False)
class Clock:
    """Once it has run out its signal is on.

    One with a `cause` runs while that is down, and resets when it is up.
    """

    key: Hashable
    variable: Variable
    fault: Fault | None = None
    cause: "str | Clock | None" = None
    conditions: list[tuple[str, bool]] = field(default_factory=list)
    """Events, with whether each must be down for it to run."""
    modes: list[tuple[str, float]] = field(default_factory=list)
    shares: list[float] = field(default_factory=lambda: [1.0])
    repairs: list[Law | None] = field(default_factory=lambda: [None])
    phases: Any = None
    """Its rates by phase, active and dormant, if it is followed phase by phase."""


class Wiring:
    def __init__(self, model: Model, top: str) -> None:
        require_only(model, _FEATURES, "the simulation of a dynamic model")
        self.model = model
        self.top = top
        self.links = links_into(model)
        known = variables(model)
        self.clocks: dict[Hashable, Clock] = {
            key: Clock(key, known[key], f)
            for f in model.faults
            for key in ((f.name, m) for m in range(f.count))
        }
        self.clocks |= {
            link: Clock(link, known[link], cause=cause)
            for listed in self.links.values()
            for link, cause in listed
            if link in known
        }
        self.forcers: dict[str, list[Clock]] = defaultdict(list)
        for dependency in model.dependencies:
            cause: str | Clock = dependency.trigger
            if dependency in known:
                cause = self.clocks[dependency] = Clock(dependency, known[dependency], cause=cause)
            for name in dependency.dependents:
                lag = self.clocks[dependency, name] = Clock(
                    (dependency, name), Variable(INSTANT, 1.0), cause=cause
                )
                self.forcers[name].append(lag)
        self.inhibitors: dict[str, list[str]] = defaultdict(list)
        self.restricted: list[tuple[str, str, bool]] = []
        self._restrictions()
        self._faults()
        self.spares = [gate for gate in model.gates if gate.kind == "spare"]
        self.homes = self._homes()
        self.order = postorder(
            model.events, lambda name: [*model.causes[name], *self.inhibitors[name]]
        )
        self.returning = self._returning()
        """The events that a repair can bring back up."""
        triggers = {
            name: [d.trigger for d in model.dependencies if name in d.dependents]
            for name in self.forcers
        }

        def returning_causes(name: str) -> list[str]:
            return [
                cause
                for cause in (*model.causes[name], *triggers.get(name, ()))
                if cause in self.returning
            ]

        if cycles(self.returning, returning_causes):
            raise UnsupportedError("dependencies form a cycle, for which repair has no meaning")

    def _returning(self) -> set[str]:
        model = self.model
        effects: dict[str, list[str]] = defaultdict(list)
        for name, causes in model.causes.items():
            for cause in (*causes, *self.inhibitors[name]):
                effects[cause].append(name)
        for dependency in model.dependencies:
            if model.number(dependency.probability):
                effects[dependency.trigger] += dependency.dependents
        for one, other in permutations(self.spares, 2):
            if not set(one.inputs).isdisjoint(other.inputs):
                effects[one.name].append(other.name)
        repaired = [name for name in model.repairable if self.clocks[name, 0].variable.probability]
        return set(postorder(repaired, effects.__getitem__))

    def members(self, fault: str) -> list[Clock]:
        return [self.clocks[fault, member] for member in range(self.model.members(fault))]

    def _restrictions(self) -> None:
        for restriction in self.model.restrictions:
            names = restriction.inputs
            pairs = {
                "sequence": [(later, earlier, True) for earlier, later in pairwise(names)],
                "exclusion": [(one, other, False) for one, other in permutations(names, 2)],
                "inhibition": [(name, names[0], False) for name in names[1:]],
            }[restriction.kind]
            for name, other, wanted in pairs:
                if isinstance(self.model.events[name], Fault):
                    for clock in (*self.members(name), *self.forcers[name]):
                        clock.conditions.append((other, wanted))
                elif restriction.kind == "inhibition":
                    self.inhibitors[name].append(other)
                else:
                    self.restricted.append((name, other, wanted))

    def _faults(self) -> None:
        model = self.model
        undoable = set(
            postorder([name for name, _, _ in self.restricted], model.causes.__getitem__)
        )
        for fault in model.faults:
            outcomes = [outcome for outcome in model.outcomes if outcome.fault == fault.name]
            for clock in self.members(fault.name):
                clock.modes = [
                    (mode.when, model.number(mode.speed))
                    for mode in model.modes
                    if fault.name in mode.faults
                ]
                clock.shares = [model.number(outcome.probability) for outcome in outcomes] or [1.0]
                texts = [outcome.repair or fault.repair for outcome in outcomes] or [fault.repair]
                clock.repairs = [model.law(text) if text else None for text in texts]
                if (fault.dormant_law or fault.threshold or fault.name in undoable) and phases_of(
                    clock.variable.law
                ) is not None:
                    clock.phases = [
                        phases_of(model.law(text or ""))
                        for text in (fault.law, fault.dormant_law or fault.law)
                    ]

    def _homes(self) -> dict[str, list[tuple[Gate, int]]]:
        """For each event, the places among the inputs of spare gates whose use activates it."""
        model = self.model
        spares = {gate.name for gate in self.spares}
        ties: dict[str, set[str]] = defaultdict(set)
        for name in model.events.keys() - spares - model.observers:
            ties[name].update(model.causes[name])
            if model.dialect == "storm":
                for cause in model.causes[name]:
                    ties[cause].add(name)
        if model.dialect == "coral":
            for dependency in model.dependencies:
                for name in dependency.within:
                    ties[name].add(dependency.trigger)
        homes = defaultdict(list)
        for gate in self.spares:
            for position, root in enumerate(gate.inputs):
                module = postorder([root], ties.__getitem__)
                if model.dialect == "coral" or set(model.system_tops).isdisjoint(module):
                    for name in module:
                        homes[name].append((gate, position))
        return dict(homes)
