"""The parts of a model, and what follows from them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cache, cached_property
from typing import Literal

from numpy.typing import ArrayLike

from faultflow.distributions import Dirac, Law, parse_law
from faultflow.errors import InputError, UnsupportedError, located, quoted, suggestion
from faultflow.expressions import (
    Name,
    Operation,
    Value,
    evaluate_number,
    mentions,
    names_in,
    parse,
)
from faultflow.expressions.evaluation import function_of_time
from faultflow.expressions.over_time import break_times
from faultflow.metamodel.couplings import (
    CommonCause,
    Dependency,
    OperationalMode,
    RepairUnit,
    Restriction,
)
from faultflow.metamodel.element import Element, Quantity, part_type
from faultflow.metamodel.event_trees import EventTree, InitiatingEvent
from faultflow.metamodel.failure_rules import Definition, FailureBag, Rule
from faultflow.metamodel.instances import ConcreteSystem
from faultflow.metamodel.logic import (
    UNKNOWN,
    ErrorMode,
    Event,
    ExternalFault,
    Failure,
    Fault,
    Gate,
    HouseEvent,
    Outcome,
    PropagationPort,
)
from faultflow.metamodel.maintenance import Inspection
from faultflow.metamodel.networks import Network
from faultflow.metamodel.parameters import Parameter
from faultflow.metamodel.scenarios import Scenario
from faultflow.metamodel.structure import Component, CompositionPort
from faultflow.support.arrays import Floats
from faultflow.support.graphs import postorder
from faultflow.support.times import checked_times

_ROUNDING = 1e-14
_RATE_ARGUMENTS = {
    ("exponential", 2): 0,
    ("glm", 4): 1,
    ("periodic_test", 4): 0,
    ("periodic_test", 5): 0,
}


class Contents(Element):
    """A model before it is known to be valid. Validation works on this, and `Model` adds it."""

    noun = "model"

    name: str
    description: str = ""
    time_unit: str = ""
    """That of all times and rates in the model. If it is known, such as h, others convert to it."""
    root: str | None = None
    """The component that stands for the whole system."""
    tops: tuple[str, ...] = ()
    """The events of interest. By default, the failures and gates that nothing else depends on."""
    dialect: Literal["storm", "coral"] = "storm"
    """The semantics of spares and of simultaneous failures: Storm's, or that of the I/O-IMC paper.
    """
    downtime_cost: Quantity = 0.0
    """For each unit of time that the top holds."""
    parameters: tuple[Parameter, ...] = ()
    components: tuple[Component, ...] = ()
    compositions: tuple[CompositionPort, ...] = ()
    faults: tuple[Fault, ...] = ()
    outcomes: tuple[Outcome, ...] = ()
    house_events: tuple[HouseEvent, ...] = ()
    external_faults: tuple[ExternalFault, ...] = ()
    gates: tuple[Gate, ...] = ()
    networks: tuple[Network, ...] = ()
    error_modes: tuple[ErrorMode, ...] = ()
    failures: tuple[Failure, ...] = ()
    propagations: tuple[PropagationPort, ...] = ()
    dependencies: tuple[Dependency, ...] = ()
    common_causes: tuple[CommonCause, ...] = ()
    restrictions: tuple[Restriction, ...] = ()
    modes: tuple[OperationalMode, ...] = ()
    repair_units: tuple[RepairUnit, ...] = ()
    inspections: tuple[Inspection, ...] = ()
    initiating_events: tuple[InitiatingEvent, ...] = ()
    event_trees: tuple[EventTree, ...] = ()
    bags: tuple[FailureBag, ...] = ()
    rules: tuple[Rule, ...] = ()
    definitions: tuple[Definition, ...] = ()
    systems: tuple[ConcreteSystem, ...] = ()
    scenarios: tuple[Scenario, ...] = ()

    @classmethod
    @cache
    def collections(cls) -> dict[str, type[Element]]:
        """The fields that list parts, each with the kind of its parts."""
        return {name: part for name in cls.model_fields if (part := part_type(cls, name))}

    @classmethod
    @cache
    def homes(cls) -> dict[type[Element], str]:
        """For each kind of part, the field that lists it."""
        return {kind: collection for collection, kind in cls.collections().items()}

    def parts(self) -> Iterator[Element]:
        for collection in self.collections():
            yield from getattr(self, collection)

    @cached_property
    def events(self) -> Mapping[str, Event]:
        return {part.name: part for part in self.parts() if isinstance(part, Event)}

    @cached_property
    def causes(self) -> Mapping[str, list[str]]:
        """For each event, the events that it directly depends on."""
        causes: dict[str, list[str]] = defaultdict(list, {name: [] for name in self.events})
        for gate in self.gates:
            causes[gate.name] += gate.inputs
        for network in self.networks:
            causes[network.name] += network.blocks
        for mode in self.error_modes:
            causes[mode.failure].append(mode.activation)
        for port in self.propagations:
            causes[port.fault].append(port.failure)
        for outcome in self.outcomes:
            causes[outcome.name].append(outcome.fault)
        return dict(causes)

    @cached_property
    def top_events(self) -> tuple[str, ...]:
        return self.tops or self._unused_events(self.events)

    def _unused_events(self, among: Collection[str]) -> tuple[str, ...]:
        """The failures and gates that none of these events depends on; or else any such events."""
        used = {cause for name in among for cause in self.causes[name]}
        used |= {dependency.trigger for dependency in self.dependencies}
        used |= {mode.when for mode in self.modes}
        unused = [self.events[name] for name in among if name not in used]
        logic = [event for event in unused if isinstance(event, Failure | Gate | Network)]
        return tuple(event.name for event in logic or unused)

    @cached_property
    def observers(self) -> frozenset[str]:
        """The gates that only look at events for an event tree, and so activate no spare."""
        marked = {gate.name for gate in self.gates if gate.observes and gate.kind != "spare"}
        if not marked:
            return frozenset()
        system = [name for name in self.events if name not in marked]
        return frozenset(marked.difference(postorder(system, self.causes.__getitem__)))

    @cached_property
    def system_tops(self) -> tuple[str, ...]:
        """The tops as they would be without the observers."""
        if not self.observers or (self.tops and self.observers.isdisjoint(self.tops)):
            return self.top_events
        return self._unused_events([name for name in self.events if name not in self.observers])

    def members(self, name: str) -> int:
        """How many inputs an event makes up: more than one for a class of components."""
        event = self.events.get(name)
        return event.count if isinstance(event, Fault) else 1

    def votes_needed(self, name: str) -> int:
        """How many of its causes bring down an and, or or atleast gate, a failure or an external
        fault.
        """
        event = self.events[name]
        if not isinstance(event, Gate):
            return 1
        return sum(map(self.members, set(event.inputs))) if event.kind == "and" else event.k or 1

    def target(self, name: str | None = None) -> str:
        """The event to analyse: the one named, or else the only top."""
        if name is None:
            if not self.top_events:
                hint = "; for its event trees, use `faultflow sequences`" * bool(self.event_trees)
                raise InputError(f"the model has no event to analyse{hint}")
            if len(self.top_events) > 1:
                raise InputError(
                    f"the model has several tops, {quoted(self.top_events)}; "
                    "choose one with --failure"
                )
            return self.top_events[0]
        if name not in self.events:
            hint = suggestion(name, self.events) or f"; the top is {quoted(self.top_events)}"
            raise InputError(f"the model has no failure or other event '{name}'{hint}")
        return name

    @property
    def has_fault_probabilities(self) -> bool:
        """False if that of some fault is unknown, or if faults come by rules over the whole state."""
        return not (self.rules or self.unquantified)

    @cached_property
    def depends_on_time(self) -> bool:
        """False if every fault holds from the start with a fixed probability, and nothing is
        delayed.
        """
        texts = {fault.law for fault in self.faults if fault.law and fault.probability != 0}
        texts |= {mode.delay for mode in self.error_modes}
        takes_time = any(self.law(text) != Dirac(0.0) for text in texts)
        return takes_time or bool(self.varying or self.rules)

    def times(self, times: ArrayLike | None) -> Floats:
        """The times of a question, in the model's unit. A model without time needs none."""
        if times is None and self.depends_on_time:
            raise InputError(
                "the model depends on time, so say when: --time T, which may be repeated, "
                "or --until T [--step H]"
            )
        return checked_times(0 if times is None else times, self.time_unit)

    @cached_property
    def values(self) -> Mapping[str, Value]:
        """The value of each parameter."""
        trees = {}
        for parameter in self.parameters:
            with located(parameter.title):
                trees[parameter.name] = parse(str(parameter.value))

        def refuse(cycle: list[str]) -> None:
            raise InputError(
                f"parameters use each other in a cycle: {' -> '.join(map(repr, cycle))}"
            )

        values: dict[str, Value] = {}
        for name in postorder(
            trees, lambda name: sorted(names_in(trees[name]) & trees.keys()), refuse
        ):
            with located(f"parameter '{name}'"):
                values[name] = evaluate_number(trees[name], values)
        return values

    @cached_property
    def repairable(self) -> frozenset[str]:
        """The faults that can become as good as new: by a repair, a test, a replacement or an
        inspection.
        """
        own = (fault.name for fault in self.faults if fault.repair or fault.test or fault.replace)
        by_outcome = (outcome.fault for outcome in self.outcomes if outcome.repair)
        return frozenset([*own, *by_outcome, *self.inspected])

    @cached_property
    def inspected(self) -> frozenset[str]:
        names = (name for inspection in self.inspections for name in inspection.inputs)
        return frozenset(name for name in names if isinstance(self.events.get(name), Fault))

    @cached_property
    def has_shares(self) -> bool:
        """True if a fault's rate is shared out, to a diagnosed share or to a common cause."""
        return bool(self.common_causes) or any(f.diagnosed is not None for f in self.faults)

    @cached_property
    def has_costs(self) -> bool:
        return bool(self.downtime_cost) or any(
            fault.cost or any(task.cost for task in fault.test + fault.replace)
            for fault in self.faults
        )

    def failure_rate(self, fault: Fault) -> float | None:
        """For a probability that varies: the rate at which it fails while up, if its formula says
        so.
        """
        call = parse(str(fault.probability))
        if not isinstance(call, Operation) or call.operands[-1] != Name("time"):
            return None
        place = _RATE_ARGUMENTS.get((call.operator, len(call.operands)))
        if place is None or any("time" in names_in(operand) for operand in call.operands[:-1]):
            return None
        return float(evaluate_number(call.operands[place], self.values))

    def is_repaired_by_formula(self, fault: Fault) -> bool:
        """For a probability that varies: True if its formula starts a repair at each failure."""
        call = parse(str(fault.probability))
        if not isinstance(call, Operation) or self.failure_rate(fault) is None:
            return False
        return call.operator == "glm" and evaluate_number(call.operands[2], self.values) > 0

    @cached_property
    def varying(self) -> frozenset[str]:
        """The faults whose probability is a function of time."""
        texts = {
            f.name: f.probability
            for f in self.faults
            if isinstance(f.probability, str) and "time" in f.probability
        }
        return frozenset(name for name, text in texts.items() if mentions(text, "time"))

    @cached_property
    def unquantified(self) -> frozenset[str]:
        """The faults whose probability is unknown."""
        if UNKNOWN in self.values:
            return frozenset()
        return frozenset(fault.name for fault in self.faults if fault.probability == UNKNOWN)

    def chance_of(self, fault: Fault) -> float:
        """The probability that a fault arises at all, unless that varies with time."""
        if fault.name in self.unquantified:
            raise UnsupportedError(
                f"{fault.title} has no probability, so the model gives cut sets but no numbers"
            )
        return self.number(fault.probability)

    def law(self, text: str) -> Law:
        return parse_law(text, self.values)

    def number(self, quantity: float | str) -> float:
        if isinstance(quantity, str):
            quantity = float(evaluate_number(parse(quantity), self.values))
        return _without_rounding_excess(quantity)

    def probability_breaks(self, fault: Fault, horizon: float) -> list[float]:
        """The times up to a horizon at which a probability that varies may jump, kink or peak."""
        with located(f"{fault.title}: probability"):
            return break_times(parse(str(fault.probability)), self.values, horizon)

    def probability_over_time(self, fault: Fault) -> Callable[[Iterable[float]], list[float]]:
        function = function_of_time(parse(str(fault.probability)), self.values)

        def at(times: Iterable[float]) -> list[float]:
            with located(f"{fault.title}: probability"):
                found = {time: _without_rounding_excess(function(time)) for time in times}
                for time, value in found.items():
                    if not 0 <= value <= 1:
                        raise InputError(f"it is {value:g} at time {time:g}")
            return [found[time] for time in times]

        return at

    def counts(self) -> dict[str, int]:
        sizes = {
            collection.replace("_", " "): len(getattr(self, collection))
            for collection in self.collections()
        }
        return {collection: size for collection, size in sizes.items() if size}


def _without_rounding_excess(value: float) -> float:
    """A sum of probabilities can round to just above 1, and 1 minus that sum to just below 0."""
    if 1 < value <= 1 + _ROUNDING:
        return 1.0
    return 0.0 if -_ROUNDING <= value < 0 else value
