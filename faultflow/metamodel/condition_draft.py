"""The draft of a model that is built from conditions in code."""

from collections.abc import Hashable
from typing import Any

from faultflow.errors import InputError, quoted
from faultflow.metamodel.conditions import (
    Combination,
    Condition,
    FailureReference,
    Propagated,
    Reference,
)
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.draft import Draft, Place
from faultflow.metamodel.element import Element, UniqueNames, unused_name
from faultflow.metamodel.logic import (
    Event,
    ExternalFault,
)
from faultflow.metamodel.model import Model
from faultflow.metamodel.parameters import Parameter
from faultflow.metamodel.quantities import FlatReader
from faultflow.metamodel.sharing import shared_out
from faultflow.metamodel.structure import Component, CompositionPort
from faultflow.support.graphs import grouped, postorder

_KINDS = Model.collections()
_HOMES = Model.homes()


class ConditionDraft(Draft):
    """Turns conditions into gates and ports. It checks each part at once, so errors name the call."""

    def __init__(self, start: Model, time_unit: str) -> None:
        super().__init__(start.events)
        self.parts.update({name: list(getattr(start, name)) for name in _KINDS})
        self._parameters = {parameter.name: parameter for parameter in start.parameters}
        self.reader = FlatReader(time_unit, self._parameters)
        self.events = dict(start.events)
        self.mode_names = UniqueNames(mode.name for mode in start.error_modes)
        self._root = start.root
        self._components = {component.name for component in start.components}
        self._parents = grouped((port.child, port.parent) for port in start.compositions)
        self._arrivals: dict[tuple[Hashable, str | None], str] = {}
        self._gates: dict[Condition, str] = {}

    def add(self, collection: str, place: Place = (), /, **fields: Any) -> None:
        self.keep(_KINDS[collection](**fields))

    def keep(self, part: Element) -> None:
        self.parts[_HOMES[type(part)]].append(part)
        if isinstance(part, Event):
            self.events[part.name] = part
            self.names.add(part.name)
        elif isinstance(part, Parameter):
            self._parameters[part.name] = part
            self.reader.knows_dimensions |= part.dimension is not None
        elif isinstance(part, Component):
            self._components.add(part.name)
        elif isinstance(part, CompositionPort):
            self._parents[part.child].append(part.parent)

    def share_names(self) -> set[str]:
        """The faults that the diagnosed shares and common causes so far will become."""
        shared = shared_out(Contents(name="draft", **self.parts))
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

    def new_component(self, parent: str | None, name: str, description: str) -> str:
        """Add a component and return its name, which is its path if the one wanted is taken."""
        if name in self._components:
            name = unused_name(f"{parent}.{name}", self._components)
        self.add_component(name, [parent], description=description)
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
                # A second gate would be a second user of the same spares.
                names[part] = self._gates[part]
            elif isinstance(part, Combination):
                name = stem if is_named else self.names.fresh(f"{stem}_{part.kind}")
                self.add(
                    "gates",
                    name=name,
                    component=component,
                    kind=part.kind,
                    inputs=[names[operand] for operand in operands[part]],
                    k=part.k,
                    description=description if is_named else "",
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
                name = self.names.fresh(f"{route.failure}@{component}")
            if not isinstance(self.events.get(name), ExternalFault):
                self.add("external_faults", name=name, component=component)
            self.add(
                "propagations", failure=route.failure, fault=name, probability=route.probability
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
