"""A model as numbered clocks and signals, for the simulation of one event at a time."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import pairwise, permutations
from typing import NamedTuple

from faultflow.distributions import Law
from faultflow.distributions.phases import phases_of
from faultflow.errors import UnsupportedError
from faultflow.metamodel import Fault, Gate
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.features import MAINTENANCE, Feature, require_only
from faultflow.simulation.constants import constant_events
from faultflow.simulation.draws import AT_ONCE, Variable, dependencies_into, links_into, variables
from faultflow.simulation.shares import Diagnosis
from faultflow.support.arrays import Floats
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


class PhaseRates(NamedTuple):
    """A row for each phase of a law: its rates to the other phases, and last to the failure."""

    active: Floats
    dormant: Floats


@dataclass(eq=False)
class Clock:
    """The timer of a fault, a delay, a draw or a dependent. Once it has run out, its signal is on.

    One with a `cause` runs while that is down, and resets when it is up.
    """

    key: Hashable
    variable: Variable
    fault: Fault | None = None
    cause: "str | Clock | None" = None
    conditions: list[tuple[str, bool]] = field(default_factory=list)
    """Events, with whether each must be down for it to run."""
    modes: list[tuple[str, float]] = field(default_factory=list)
    """Events, with the factor on its speed while each is down."""
    shares: list[float] = field(default_factory=lambda: [1.0])
    """The probability of each outcome. `repairs` has the repair law of each."""
    repairs: list[Law | None] = field(default_factory=lambda: [None])
    phases: PhaseRates | None = None
    """It has these only if it is followed phase by phase."""


class ClockWiring:
    """The clocks of a model, and how they and its events act on each other."""

    def __init__(self, model: Contents) -> None:
        require_only(model, _FEATURES, "the simulation of a dynamic model")
        self.model = model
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
        """For each dependent, the clocks that make it follow a trigger."""
        for dependency in model.dependencies:
            cause: str | Clock = dependency.trigger
            if dependency in known:
                cause = self.clocks[dependency] = Clock(dependency, known[dependency], cause=cause)
            for name in dependency.dependents:
                lag = self.clocks[dependency, name] = Clock(
                    (dependency, name), AT_ONCE, cause=cause
                )
                self.forcers[name].append(lag)
        self._diagnosed = {
            one.dependents[0]: one.trigger
            for one in model.dependencies
            if isinstance(one, Diagnosis)
        }
        """The diagnosed share of each fault that has one. It ages as the fault does."""
        self.inhibitors: dict[str, list[str]] = defaultdict(list)
        self.restricted: list[tuple[str, str, bool]] = []
        """Each event that is no fault and may occur only while another is down, or is up."""
        self._add_restrictions()
        self._add_lives()
        self.spares = [gate for gate in model.gates if gate.kind == "spare"]
        self.homes = self._homes()
        self.order = postorder(
            model.events, lambda name: [*model.causes[name], *self.inhibitors[name]]
        )
        self.returning = self._returning()
        """The events that a repair can bring back up."""
        triggers = dependencies_into(model)

        def returning_causes(name: str) -> list[str]:
            causes = [*model.causes[name], *(trigger for _, trigger in triggers.get(name, ()))]
            return [cause for cause in causes if cause in self.returning]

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
        # A repair does not reach an event that is decided without it, nor what lies above that.
        constant = constant_events(model) if repaired else set()
        return set(postorder(set(repaired) - constant, lambda name: set(effects[name]) - constant))

    def members(self, fault: str) -> list[Clock]:
        return [self.clocks[fault, member] for member in range(self.model.members(fault))]

    def _shares_of(self, name: str) -> list[str]:
        return [self._diagnosed[name]] if name in self._diagnosed else []

    def _add_restrictions(self) -> None:
        for restriction in self.model.restrictions:
            names = restriction.inputs
            pairs = {
                "sequence": [(later, earlier, True) for earlier, later in pairwise(names)],
                "exclusion": [(one, other, False) for one, other in permutations(names, 2)],
                "inhibition": [(name, names[0], False) for name in names[1:]],
            }[restriction.kind]
            for name, other, wanted in pairs:
                if isinstance(self.model.events[name], Fault):
                    for part in (name, *self._shares_of(name)):
                        for clock in (*self.members(part), *self.forcers[part]):
                            clock.conditions.append((other, wanted))
                elif restriction.kind == "inhibition":
                    self.inhibitors[name].append(other)
                else:
                    self.restricted.append((name, other, wanted))

    def _add_lives(self) -> None:
        """Give the clock of each fault its modes, outcomes, repairs and phases."""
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
                needs_phases = fault.dormant_law or fault.threshold or fault.name in undoable
                if needs_phases and (active := phases_of(clock.variable.law)) is not None:
                    dormant = phases_of(model.law(fault.dormant_law)) if fault.dormant_law else None
                    clock.phases = PhaseRates(active, active if dormant is None else dormant)

    def _homes(self) -> dict[str, list[tuple[Gate, int]]]:
        """Return for each event the places among the inputs of spare gates that activate it."""
        model = self.model
        spares = {gate.name for gate in self.spares}
        ties: dict[str, set[str]] = defaultdict(set)
        for name in model.events.keys() - spares - model.observers:
            parts = [*model.causes[name], *self._shares_of(name)]
            ties[name].update(parts)
            if model.dialect == "storm":
                for cause in parts:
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
