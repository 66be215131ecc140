"""A whole model."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Literal, Self

from pydantic import model_validator

from faultflow.distributions import Law, parse_law
from faultflow.errors import InputError, UnsupportedError, located, quoted, suggestion
from faultflow.expressions import Value, compile_expression, evaluate_number, mentions, names_in, parse
from faultflow.expressions.over_time import break_times
from faultflow.graphs import postorder
from faultflow.metamodel.couplings import Dependency, OperationalMode, RepairUnit, Restriction
from faultflow.metamodel.element import Element, part_type, unused_name
from faultflow.metamodel.failure_rules import Definition, FailureBag, Rule
from faultflow.metamodel.instances import ConcreteComponent, ConcreteSystem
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
from faultflow.metamodel.parameters import Parameter
from faultflow.metamodel.scenarios import Injection, Scenario
from faultflow.metamodel.structure import Component, CompositionPort

_ROUNDING = 1e-14


class Model(Element):
    """A system: its structure and its failure logic. A model that exists is valid; an edit returns a new one."""

    noun = "model"

    name: str
    description: str = ""
    time_unit: str = ""
    """A label for tables and plots. Nothing is converted."""
    root: str | None = None
    """The component that stands for the whole system."""
    tops: tuple[str, ...] = ()
    """The events of interest. By default, the failures and gates that nothing else depends on."""
    dialect: Literal["storm", "coral"] = "storm"
    """The semantics of spares and of simultaneous failures: Storm's, or that of the I/O-IMC paper."""
    parameters: tuple[Parameter, ...] = ()
    components: tuple[Component, ...] = ()
    compositions: tuple[CompositionPort, ...] = ()
    faults: tuple[Fault, ...] = ()
    outcomes: tuple[Outcome, ...] = ()
    house_events: tuple[HouseEvent, ...] = ()
    external_faults: tuple[ExternalFault, ...] = ()
    gates: tuple[Gate, ...] = ()
    error_modes: tuple[ErrorMode, ...] = ()
    failures: tuple[Failure, ...] = ()
    propagations: tuple[PropagationPort, ...] = ()
    dependencies: tuple[Dependency, ...] = ()
    restrictions: tuple[Restriction, ...] = ()
    modes: tuple[OperationalMode, ...] = ()
    repair_units: tuple[RepairUnit, ...] = ()
    bags: tuple[FailureBag, ...] = ()
    rules: tuple[Rule, ...] = ()
    definitions: tuple[Definition, ...] = ()
    systems: tuple[ConcreteSystem, ...] = ()
    scenarios: tuple[Scenario, ...] = ()

    @model_validator(mode="after")
    def _validate(self) -> Self:
        from faultflow.metamodel.validation import validate

        validate(self)
        return self

    @classmethod
    def collections(cls) -> dict[str, type[Element]]:
        """The fields that list parts, each with the kind of its parts."""
        return {name: part for name in cls.model_fields if (part := part_type(cls, name))}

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
        for mode in self.error_modes:
            causes[mode.failure].append(mode.activation)
        for port in self.propagations:
            causes[port.fault].append(port.failure)
        for outcome in self.outcomes:
            causes[outcome.name].append(outcome.fault)
        return dict(causes)

    @cached_property
    def top_events(self) -> tuple[str, ...]:
        if self.tops:
            return self.tops
        used = {cause for causes in self.causes.values() for cause in causes}
        used |= {dependency.trigger for dependency in self.dependencies} | {mode.when for mode in self.modes}
        unused = [event for event in self.events.values() if event.name not in used]
        return tuple(e.name for e in [e for e in unused if isinstance(e, Failure | Gate)] or unused)

    def target(self, name: str | None = None) -> str:
        """The event to analyse: the one named, or else the only top."""
        if name is None:
            if not self.top_events:
                raise InputError("the model has no event to analyse")
            if len(self.top_events) > 1:
                raise InputError(f"the model has several tops, {quoted(self.top_events)}; choose one with --failure")
            return self.top_events[0]
        if name not in self.events:
            hint = suggestion(name, self.events) or f"; the top is {quoted(self.top_events)}"
            raise InputError(f"the model has no failure or other event '{name}'{hint}")
        return name

    @cached_property
    def values(self) -> Mapping[str, Value]:
        """The value of each parameter."""
        trees = {}
        for parameter in self.parameters:
            with located(parameter.title):
                trees[parameter.name] = parse(str(parameter.value))

        def refuse(cycle: list[str]) -> None:
            raise InputError(f"parameters use each other in a cycle: {' -> '.join(map(repr, cycle))}")

        values: dict[str, Value] = {}
        for name in postorder(trees, lambda name: sorted(names_in(trees[name]) & trees.keys()), refuse):
            with located(f"parameter '{name}'"):
                values[name] = evaluate_number(trees[name], values)
        return values

    @cached_property
    def repairable(self) -> frozenset[str]:
        """The faults that have a repair time."""
        return frozenset([*(f.name for f in self.faults if f.repair), *(o.fault for o in self.outcomes if o.repair)])

    @cached_property
    def varying(self) -> frozenset[str]:
        """The faults whose probability is a function of time."""
        texts = {
            f.name: f.probability for f in self.faults if isinstance(f.probability, str) and "time" in f.probability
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
            raise UnsupportedError(f"{fault.title} has no probability, so the model gives cut sets but no numbers")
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
        tree = parse(str(fault.probability))
        state = {name: self.values[name] for name in names_in(tree) if name in self.values}
        function = compile_expression(tree, {name: name for name in (*state, "time")})

        def at(times: Iterable[float]) -> list[float]:
            with located(f"{fault.title}: probability"):
                found = {
                    time: _without_rounding_excess(float(function({**state, "time": float(time)}))) for time in times
                }
                for time, value in found.items():
                    if not 0 <= value <= 1:
                        raise InputError(f"it is {value:g} at time {time:g}")
            return [found[time] for time in times]

        return at

    def with_parameters(self, values: Mapping[str, float | str]) -> "Model":
        known = {parameter.name: parameter for parameter in self.parameters}
        for name in values.keys() - known.keys():
            raise InputError(f"the model has no parameter '{name}'{suggestion(name, known)}")
        return self.with_parts(*(known[name].changed(value=value) for name, value in values.items()))

    def without_repair(self) -> "Model":
        unrepaired = {
            name: [part.changed(repair=None) for part in getattr(self, name)] for name in ("faults", "outcomes")
        }
        return self.changed(**unrepaired, repair_units=()) if self.repairable else self

    def with_parts(self, *parts: Element) -> "Model":
        """Add parts. Each replaces the one of its kind that has the same name."""
        homes = {kind: collection for collection, kind in self.collections().items()}
        edited: dict[str, dict[Any, Element]] = {}
        for part in parts:
            home = homes[type(part)]
            if home not in edited:
                edited[home] = {old.key: old for old in getattr(self, home)}
            edited[home][part.key] = part
        return self.changed(**{home: tuple(by_key.values()) for home, by_key in edited.items()})

    def with_laws(self, laws: Mapping[str, str | Law]) -> "Model":
        """Set the laws of faults, and the delays of failures or error modes, by name."""
        parts = []
        for name, law in laws.items():
            found = [fault.changed(law=law) for fault in [self.events.get(name)] if isinstance(fault, Fault)]
            found = found or [mode.changed(delay=law) for mode in self.error_modes if name in (mode.name, mode.failure)]
            if not found:
                raise InputError(
                    f"the model has no fault, failure or error mode '{name}'{suggestion(name, self.events)}"
                )
            parts += found
        return self.with_parts(*parts)

    def without(self, *names: str) -> "Model":
        """Remove the parts of these names, with their ports and error modes, and take them out of gates."""
        gone = set(names)
        known = {part.key for part in self.parts() if isinstance(part.key, str)}
        for name in sorted(gone - known):
            raise InputError(f"the model has no part '{name}'{suggestion(name, known)}")

        def stays(part: Element) -> bool:
            keys = {part.key} if isinstance(part.key, str) else set(part.key)
            return not gone & (keys | {part.failure} if isinstance(part, ErrorMode) else keys)

        kept = {collection: tuple(filter(stays, getattr(self, collection))) for collection in self.collections()}
        gates = [gate.changed(inputs=[i for i in gate.inputs if i not in gone]) for gate in self.gates if stays(gate)]
        return self.changed(**{**kept, "gates": gates}, tops=[top for top in self.tops if top not in gone])

    def with_system(self, serial: str, serials: Mapping[str, str] | None = None) -> "Model":
        """Add a concrete system. Components that `serials` does not list get the serial `<serial>/<component>`."""
        chosen = {**{component.name: f"{serial}/{component.name}" for component in self.components}, **(serials or {})}
        units = tuple(ConcreteComponent(serial=number, component=name) for name, number in chosen.items())
        return self.with_parts(ConcreteSystem(serial=serial, components=units))

    def with_scenario(
        self, name: str, faults: Mapping[str, float | str | Law | None], *, system: str | None = None
    ) -> "Model":
        """Add a scenario. Each fault comes at a time, by a law, or with None by its own law."""
        injections = [Injection(fault=fault, law=law) for fault, law in faults.items()]
        return self.with_parts(Scenario(name=name, system=system, injections=injections))

    def under(self, scenario: str | Mapping[str, float | str | Law | None]) -> "Model":
        """The model in which only the faults of a scenario arise. That is given by name, or as for `with_scenario`."""
        if not isinstance(scenario, str):
            return self.with_scenario("injected", scenario).under("injected")
        known = {stored.name: stored for stored in self.scenarios}
        if scenario not in known:
            raise InputError(f"the model has no scenario '{scenario}'{suggestion(scenario, known)}")
        laws = {injection.fault: injection.law for injection in known[scenario].injections}
        parts: list[Element] = [fault.changed(probability=0) for fault in self.faults if fault.name not in laws]
        for name, law in laws.items():
            event = self.events[name]
            if isinstance(event, Fault):
                parts += (
                    [event.changed(law=law, probability=1, dormancy=1, dormant_law=None, phase_map=())] if law else []
                )
                continue
            cause, relay = (unused_name(f"{name}_{role}", self.events) for role in ("injected", "injection"))
            mode = unused_name(relay, {other.name for other in self.error_modes})
            parts += [
                Fault(name=cause, component=event.component, law=law),
                Failure(name=relay, component=event.component),
            ]
            parts += [ErrorMode(name=mode, failure=relay, activation=cause), PropagationPort(failure=relay, fault=name)]
        return self.changed(tops=self.top_events, rules=()).with_parts(*parts)

    def counts(self) -> dict[str, int]:
        sizes = {collection.replace("_", " "): len(getattr(self, collection)) for collection in self.collections()}
        return {collection: size for collection, size in sizes.items() if size}

    def __repr__(self) -> str:
        return f"<Model '{self.name}': {', '.join(f'{size} {what}' for what, size in self.counts().items())}>"

    __str__ = __repr__


def _without_rounding_excess(value: float) -> float:
    """A sum of probabilities can round to just above 1, and 1 minus that sum to just below 0."""
    if 1 < value <= 1 + _ROUNDING:
        return 1.0
    return 0.0 if -_ROUNDING <= value < 0 else value
