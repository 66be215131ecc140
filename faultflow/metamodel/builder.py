"""Build or extend a model in code. These classes only put their arguments into a `Draft`."""

from collections.abc import Iterable, Mapping
from typing import Any

from faultflow.distributions import Law
from faultflow.errors import InputError, located, suggestion
from faultflow.metamodel.condition_draft import ConditionDraft
from faultflow.metamodel.conditions import Combination, Condition, FailureReference, Reference
from faultflow.metamodel.element import Element
from faultflow.metamodel.failure_rules import FailureBag, Member, Rule
from faultflow.metamodel.logic import (
    Failure,
)
from faultflow.metamodel.model import Model
from faultflow.metamodel.networks import ENTRY, EXIT, links_of_path, paths_of_graph
from faultflow.metamodel.shorthands import fault_fields
from faultflow.metamodel.structure import Component

_NOT_GIVEN: Any = object()
"""A law of None has a meaning of its own."""


class ComponentBuilder:
    """Adds parts to one component."""

    def __init__(self, name: str | None, draft: ConditionDraft) -> None:
        self.name = name
        self._draft = draft

    def component(self, name: str, description: str = "") -> "ComponentBuilder":
        """The component of this name within this one, which is added unless it is there.

        If another component has the name already, the new one is named by its path: `Train2.Pump`.
        """
        found = self._draft.component_within(self.name, name)
        return ComponentBuilder(
            found or self._draft.new_component(self.name, name, description), self._draft
        )

    def fault(self, name: str, law: str | Law | None = _NOT_GIVEN, **fields: Any) -> Reference:
        """Add an internal fault.

        In place of a law it may have a `rate`, an `mtbf` or only a `probability`, and in place of a
        `repair` law an `mttr`. Numbers may have units. `diagnosed` is the share of a tested fault
        that shows at once. Other keywords are the fields of `Fault`.
        """
        words = fields if law is _NOT_GIVEN else {"law": law, **fields}
        with located(f"fault '{name}'"):
            fields = fault_fields(words, self._draft.reader)
            self._draft.add("faults", name=name, component=self.name, **fields)
        return Reference(name)

    def network(
        self,
        name: str,
        paths: Any,
        *,
        junctions: Iterable[str] = (),
        between: tuple[Any, Any] = (ENTRY, EXIT),
    ) -> Reference:
        """Add an event that holds while no way leads through blocks that work.

        `paths` are texts such as `in -> a -- b -> out`, in which `junctions` never fail. Or it is a
        networkx graph with its terminals in `between`, whose nodes and edges can fail if their
        attribute `block` is an event.
        """
        with located(f"network '{name}'"):
            if hasattr(paths, "is_directed"):
                paths, junctions = paths_of_graph(paths, *between)
            junctions = [junctions] if isinstance(junctions, str) else list(junctions)
            texts = [paths] if isinstance(paths, str) else paths
            links = [link for text in texts for link in links_of_path(text)]
            self._draft.add(
                "networks", name=name, component=self.name, links=links, junctions=junctions
            )
        return Reference(name)

    def outcomes(self, fault: Reference, shares: Mapping[str, float | str]) -> list[Reference]:
        """Split a fault into exclusive failure modes, given by name with their probabilities."""
        for name, share in shares.items():
            self._draft.add(
                "outcomes", name=name, component=self.name, fault=fault.name, probability=share
            )
        return [Reference(name) for name in shares]

    def house_event(self, name: str, value: bool) -> Reference:
        self._draft.add("house_events", name=name, component=self.name, value=value)
        return Reference(name)

    def gate(self, name: str, condition: Condition, description: str = "") -> Reference:
        """Give a condition a name, so that it can be analysed and referred to."""
        whole = (
            condition
            if isinstance(condition, Combination) and not self._draft.has_gate(condition)
            else Combination("or", (condition,))
        )
        return Reference(
            self._draft.event_for(whole, self.name, name, exact=True, description=description)
        )

    def failure(
        self, name: str, when: Condition, delay: str | Law = "dirac(0)", description: str = ""
    ) -> FailureReference:
        """Add a failure that comes `delay` after `when` turns true.

        A second call on the same component adds another error mode. If another component has a
        failure of this name, the new one is named by its path: `Fan.Stops`.
        """
        draft = self._draft
        name = draft.own_name(Failure, self.name, name)
        if not isinstance(draft.events.get(name), Failure):
            draft.add("failures", name=name, component=self.name, description=description)
        with located(f"failure '{name}'"):
            activation = draft.event_for(when, self.name, name)
            draft.add(
                "error_modes",
                name=draft.mode_names.fresh(f"{name}_error"),
                failure=name,
                activation=activation,
                delay=draft.reader.law(delay),
            )
        return FailureReference(name)


class ModelBuilder(ComponentBuilder):
    """Starts a model, or continues an existing one. It also acts as the top-level component.

    Parameters
    ----------
    start
        A name for the system, or a model to extend.
    fields
        Fields of the model, such as `time_unit`.

    Examples
    --------
    >>> plant = ModelBuilder("Plant")
    >>> pump = plant.component("Pump")
    >>> worn = pump.fault("Seal", "exp(0.03)") | pump.fault("Weld", "uniform(10,40)")
    >>> leak = pump.failure("Leak", when=worn)
    >>> unseen = leak.propagated(0.8) & plant.fault("Sensor", "exp(0.1)")
    >>> _ = plant.failure("Loss", when=unseen, delay="exp(0.5)")
    >>> plant.build().top_events
    ('Loss',)
    """

    def __init__(self, start: str | Model, **fields: Any) -> None:
        if isinstance(start, str):
            start = Model(name=start, root=start, components=(Component(name=start),))
        self._start = start
        self._fields = fields
        super().__init__(
            start.root, ConditionDraft(start, fields.get("time_unit", start.time_unit))
        )

    def __getitem__(self, name: str) -> Reference:
        """An event that the model already has, for use in a condition."""
        if name not in self._draft.events:
            if name in self._draft.share_names():
                return Reference(name)
            raise InputError(
                f"the model has no event '{name}'{suggestion(name, self._draft.events)}"
            )
        return (FailureReference if isinstance(self._draft.events[name], Failure) else Reference)(
            name
        )

    def parameter(
        self, name: str, value: float | str, uncertainty: str | None = None, description: str = ""
    ) -> None:
        """Name a number, which may have a unit, for use in laws, probabilities and rates."""
        with located(f"parameter '{name}'"):
            fields = self._draft.reader.parameter_fields(value)
            law = uncertainty and self._draft.reader.deviate(uncertainty, fields.get("dimension"))
        self._draft.add("parameters", name=name, uncertainty=law, description=description, **fields)

    def dependency(
        self,
        name: str,
        trigger: Condition,
        dependents: Iterable[Condition],
        probability: float | str = 1,
    ) -> None:
        """While the trigger is down, so are the dependents."""
        first, *others = self._names(name, [trigger, *dependents])
        self._draft.add(
            "dependencies", name=name, trigger=first, dependents=others, probability=probability
        )

    def restriction(self, name: str, kind: str, events: Iterable[Condition]) -> None:
        """`kind` is sequence, exclusion or inhibition."""
        self._draft.add("restrictions", name=name, kind=kind, inputs=self._names(name, events))

    def mode(
        self, name: str, faults: Iterable[Reference], *, when: Condition, speed: float | str
    ) -> None:
        """While `when` holds, the faults age `speed` times as fast."""
        *aged, trigger = self._names(name, [*faults, when])
        self._draft.add("modes", name=name, faults=aged, when=trigger, speed=speed)

    def repair_unit(self, name: str, faults: Iterable[Reference], policy: str = "fcfs") -> None:
        """Add a crew that repairs these faults, and their diagnosed shares, one at a time."""
        names = list(dict.fromkeys(self._names(name, faults)))
        self._draft.add("repair_units", name=name, faults=names, policy=policy)

    def common_cause(self, name: str, members: Iterable[Reference], **factors: Any) -> Reference:
        """Let a share of the members' faults be one that makes all hold.

        The factors are `beta`, perhaps with `beta_diagnosed`, or a list `mgl` or `alpha`.
        """
        if name in self._draft.events:
            raise InputError(f"common cause '{name}': the name is already that of an event")
        with located(f"common cause '{name}'"):
            names = self._names(name, members)
            self._draft.add(
                "common_causes", name=name, members=names, component=self.name, **factors
            )
        return Reference(name)

    def inspection(self, name: str, inputs: Iterable[Condition], every: str | Law) -> None:
        """Add an inspection module. `every` is the law of the time between inspections."""
        self._draft.add(
            "inspections",
            name=name,
            inputs=self._names(name, inputs),
            every=self._draft.reader.law(every),
        )

    def define(self, name: str, expression: str) -> None:
        """Name an expression over the state, for use in rules."""
        self._draft.add("definitions", name=name, expression=expression)

    def rule(
        self,
        name: str,
        fails: Mapping[str, int],
        rate: float | str,
        *,
        bound: float | str,
        guard: str = "",
    ) -> None:
        """Add a failure bag, given as numbers of members by class, with one rule.

        Its rate never exceeds `bound`.
        """
        members = [Member(fault=fault, count=count) for fault, count in fails.items()]
        self.add(
            FailureBag(name=name, members=members, rate_bound=bound),
            Rule(name=name, bag=name, rate=rate, guard=guard),
        )

    def _names(self, stem: str, conditions: Iterable[Condition]) -> list[str]:
        return [
            c.name if isinstance(c, Reference) else self._draft.event_for(c, self.name, stem)
            for c in conditions
        ]

    def add(self, *parts: Element) -> None:
        """Add parts of the metamodel as they are."""
        for part in parts:
            self._draft.keep(part)

    def build(self, *tops: Reference | str) -> Model:
        """Validate and return the model. The tops default to the events that nothing depends on."""
        named = (
            {"tops": [top if isinstance(top, str) else top.name for top in tops]} if tops else {}
        )
        return self._start.changed(**self._draft.parts, **{**self._fields, **named})
