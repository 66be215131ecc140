"""A model while it is being built."""

from collections import defaultdict
from collections.abc import Hashable

from faultflow.errors import InputError, quoted
from faultflow.metamodel.conditions import (
    Combination,
    Condition,
    FailureReference,
    Propagated,
    Reference,
)
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.element import Element, unused_name
from faultflow.metamodel.logic import (
    Event,
    ExternalFault,
    Gate,
    PropagationPort,
)
from faultflow.metamodel.model import Model
from faultflow.metamodel.parameters import Parameter
from faultflow.metamodel.quantities import FlatReader
from faultflow.metamodel.sharing import shared_out
from faultflow.metamodel.structure import Component, CompositionPort
from faultflow.support.graphs import postorder


class Draft:
    """The parts so far, and the translation of conditions into gates and ports."""

    def __init__(self, start: Model, time_unit: str) -> None:
        self._parameters = {parameter.name: parameter for parameter in start.parameters}
        self.reader = FlatReader(time_unit, self._parameters)
        self._homes = {kind: collection for collection, kind in Model.collections().items()}
        self.collections: dict[str, list[Element]] = {
            name: list(getattr(start, name)) for name in Model.collections()
        }
        self.events = dict(start.events)
        self._root = start.root
        self._components = {component.name for component in start.components}
        self._parents: dict[str, list[str]] = defaultdict(list)
        for port in start.compositions:
            self._parents[port.child].append(port.parent)
        self._modes = {mode.name for mode in start.error_modes}
        self._arrivals: dict[tuple[Hashable, str | None], str] = {}
        self._gates: dict[Condition, str] = {}
        self._counters: dict[str, int] = {}

    def add(self, part: Element) -> None:
        self.collections[self._homes[type(part)]].append(part)
        if isinstance(part, Event):
            self.events[part.name] = part
        elif isinstance(part, Parameter):
            self._parameters[part.name] = part
            self.reader.knows_dimensions |= part.dimension is not None
        elif isinstance(part, Component):
            self._components.add(part.name)
        elif isinstance(part, CompositionPort):
            self._parents[part.child].append(part.parent)

    def share_names(self) -> set[str]:
        """The faults that the diagnosed shares and common causes so far will become."""
        collections = {name: tuple(parts) for name, parts in self.collections.items()}
        shared = shared_out(Contents(name="draft", **collections))
        return {fault.name for fault in shared["faults"]} - self.events.keys()

    def component_within(self, parent: str | None, name: str) -> str | None:
        """The component that `parent` means by this name: its own part, or else one deeper within
        it.
        """
        if name not in self._components:
            return None
        path = f"{parent}.{name}"
        if parent in self._parents.get(path, ()):
            return path
        if parent in (None, self._root) or self._contains(parent, name):
            return name
        namesakes = [
            other
            for other in self._components
            if other.endswith(f".{name}") and self._contains(parent, other)
        ]
        if len(namesakes) > 1:
            raise InputError(
                f"'{parent}' holds {quoted(sorted(namesakes))}; name one of them in full"
            )
        return namesakes[0] if namesakes else None

    def _contains(self, outer: str | None, inner: str) -> bool:
        return outer in postorder([inner], lambda component: self._parents.get(component, ()))

    def add_component(self, parent: str | None, name: str, description: str) -> str:
        """Returns the name that it got."""
        if name in self._components:
            name = unused_name(f"{parent}.{name}", self._components)
        self.add(Component(name=name, description=description))
        if parent is not None:
            self.add(CompositionPort(parent=parent, child=name))
        return name

    def own_name(self, kind: type[Event], component: str | None, name: str) -> str:
        """The name of a component's event of this kind: as given, or its path if another component
        has it.
        """
        while isinstance(namesake := self.events.get(name), kind):
            if (namesake.component or self._root) == (component or self._root):
                break
            name = f"{component or 'system'}.{name}"
        return name

    def has_gate(self, condition: Condition) -> bool:
        return condition in self._gates

    def mode_name(self, failure: str) -> str:
        name = unused_name(f"{failure}_error", self._modes, self._counters)
        self._modes.add(name)
        return name

    def event_for(
        self,
        condition: Condition,
        component: str | None,
        stem: str,
        exact: bool = False,
        description: str = "",
    ) -> str:
        """The name of an event that stands for the condition. New gates are named after `stem`."""
        if not isinstance(condition, Condition):
            raise InputError(
                f"{condition!r} is not a condition; use what fault() and failure() return"
            )
        names: dict[Condition, str] = {}
        operands: dict[Condition, list[Condition]] = {}

        def inner(part: Condition) -> list[Condition]:
            return operands.setdefault(
                part, [] if part in self._gates and part is not condition else _flattened(part)
            )

        for part in postorder([condition], inner):
            is_named = exact and part is condition
            if part in self._gates and not is_named:
                names[part] = self._gates[
                    part
                ]  # A second gate would be a second user of the same spares.
            elif isinstance(part, Combination):
                name = (
                    stem
                    if is_named
                    else unused_name(f"{stem}_{part.kind}", self.events, self._counters)
                )
                inputs = [names[operand] for operand in operands[part]]
                text = description if is_named else ""
                self.add(
                    Gate(
                        name=name,
                        component=component,
                        kind=part.kind,
                        inputs=inputs,
                        k=part.k,
                        description=text,
                    )
                )
                names[part] = self._gates[part] = name
            elif isinstance(part, Propagated):
                names[part] = self._arrival(part, part, component)
            elif isinstance(part, FailureReference):
                names[part] = self._arrival(part.name, Propagated(part.name, 1.0, None), component)
            elif isinstance(part, Reference):
                names[part] = part.name
        return names[condition]

    def _arrival(self, key: Hashable, route: Propagated, component: str | None) -> str:
        if (key, component) not in self._arrivals:
            if route.fault:
                name = self.own_name(ExternalFault, component, route.fault)
            else:
                name = unused_name(f"{route.failure}@{component}", self.events, self._counters)
            if not isinstance(self.events.get(name), ExternalFault):
                self.add(ExternalFault(name=name, component=component))
            self.add(
                PropagationPort(failure=route.failure, fault=name, probability=route.probability)
            )
            self._arrivals[key, component] = name
        return self._arrivals[key, component]


def _flattened(condition: Condition) -> list[Condition]:
    """The operands, with `a & b & c` read as one gate of three."""
    if not isinstance(condition, Combination):
        return []
    flat = []
    pending = list(reversed(condition.operands))
    seen = set()
    while pending:
        operand = pending.pop()
        if not (
            isinstance(operand, Combination)
            and operand.kind == condition.kind
            and operand.kind in ("and", "or")
        ):
            flat.append(operand)
        elif operand not in seen:
            seen.add(operand)
            pending += reversed(operand.operands)
    return flat
