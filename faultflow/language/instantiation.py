"""From types and parts to the flat metamodel."""

from collections.abc import Mapping
from typing import Any

from faultflow.errors import InputError, quoted, suggestion, warn
from faultflow.expressions.units import RATE, TIME
from faultflow.language.connections import Connections
from faultflow.language.definitions import ComponentDefinition, Document
from faultflow.language.event_trees import TreeEvents
from faultflow.language.events import PartEvents
from faultflow.language.inheritance import Types
from faultflow.language.parameters import FlatParameters
from faultflow.language.places import Places
from faultflow.language.scopes import Assembly, Scope
from faultflow.metamodel import Model
from faultflow.metamodel.draft import Draft
from faultflow.metamodel.element import unused_name


def instantiate(
    data: Any, places: Places | None = None, settings: Mapping[str, float | str] | None = None
) -> Model:
    """The model that a mapping in the model language describes.

    `settings` are values for parameters by their flat names. They may change a count.
    """
    places = places or Places()
    return _Instantiation(places.document(data), places, settings or {}).model()


class _Instantiation:
    def __init__(self, document: Document, places: Places, settings: Mapping[str, Any]) -> None:
        self._document = document
        self._places = places
        self._parameters = FlatParameters(document.time_unit, settings)
        self._assembly = Assembly(Types(document, places), self._parameters, places)
        self._scopes = self._assembly.scopes
        self._draft = Draft(with_line=places.with_line)
        has_root = "root" in document.model_fields_set
        self._root = (
            document.root if has_root else unused_name(document.name, self._scopes[0].parts)
        )

    def model(self) -> Model:
        document = self._document
        draft = self._draft
        for scope in self._scopes:
            for name, section in scope.type.events.items():
                draft.reserve(scope.prefix + name, scope.type.sections[section][name].place)
        self._add_components()
        tops = self._add_logic()
        self._add_flat_sections()
        system = self._scopes[0]
        TreeEvents(system, self._root, draft, self._places).add_trees(document)
        with self._places.at(("downtime_cost",)):
            cost = system.environment.number(document.downtime_cost, RATE)
        self._check_overrides()
        for name, row in self._parameters.rows.items():
            draft.add("parameters", self._parameters.places[name], **row)
        return draft.model(
            name=document.name,
            description=document.description,
            time_unit=document.time_unit,
            dialect=document.dialect,
            root=self._root,
            tops=tops,
            downtime_cost=cost,
        )

    def _add_components(self) -> None:
        draft = self._draft
        root = self._root
        listed = self._document.components
        if root is not None and root not in listed:
            listed = {root: ComponentDefinition(), **listed}
        for name, component in listed.items():
            by_default = [] if root == name else [root]
            parents = component.within if "within" in component.model_fields_set else by_default
            fields = component.model_dump(exclude={"within"})
            draft.add_component(name, parents, ("components", name), **fields)
        for scope in self._scopes:
            for member in scope.members():
                draft.add_component(
                    member.path,
                    [scope.path or root],
                    ("types", member.type.name),
                    type=member.type.name,
                    description=member.description,
                )

    def _events_of(self, scope: Scope) -> PartEvents:
        return PartEvents(scope, scope.path or self._root, self._draft, self._places)

    def _add_logic(self) -> list[str]:
        """Returns the tops."""
        connections = Connections(self._draft, self._root)
        unconnected = []
        # A connection leads only inward, so those into a part are all known before it is reached.
        for scope in self._scopes:
            events = self._events_of(scope)
            events.add_all()
            for connection, place, _ in scope.type.connections:
                with self._places.at(place):
                    connections.add(scope, events, connection, place)
            for name, (definition, place, _) in scope.type.sections["inputs"].items():
                fields = events.common_fields(scope.prefix + name, definition)
                if fields["name"] in connections.served:
                    self._draft.add("external_faults", place, **fields)
                else:
                    self._draft.add("house_events", place, value=False, **fields)
                    unconnected.append(fields["name"])
        if unconnected:
            warn(f"an input without a connection never holds: {quoted(unconnected)}")
        with self._places.at(("top",)):
            return self._events_of(self._scopes[0]).names(self._document.top)

    def _add_flat_sections(self) -> None:
        """These stand only at the top level, and name events as the flat model does."""
        document = self._document
        add = self._draft.add
        numbers = self._scopes[0].environment
        for name, bag in document.bags.items():
            members = [{"fault": fault, "count": count} for fault, count in bag.members.items()]
            add("bags", ("bags", name), name=name, members=members, rate_bound=bag.rate_bound)
        for name, rule in document.rules.items():
            add("rules", ("rules", name), name=name, **rule.model_dump())
        for name, expression in document.definitions.items():
            add("definitions", ("definitions", name), name=name, expression=expression)
        for serial, units in document.systems.items():
            listed = [{"component": name, "serial": number} for name, number in units.items()]
            add("systems", ("systems", serial), serial=serial, components=listed)
        for name, scenario in document.scenarios.items():
            injections = []
            for fault, when in scenario.injections.items():
                with self._places.at(("scenarios", name, "injections", fault)):
                    if when and "(" not in when:
                        when = f"dirac({numbers.number(when, TIME)})"
                    injections.append({"fault": fault, "law": when and numbers.law(when)})
            fields = scenario.model_dump(exclude={"injections"})
            add("scenarios", ("scenarios", name), name=name, injections=injections, **fields)

    def _check_overrides(self) -> None:
        """A misspelt parameter of a part would leave the default in force."""
        by_path = {scope.prefix: scope for scope in self._scopes}
        for flat_name, entry in self._assembly.overrides:
            if flat_name not in self._parameters.used:
                name = str(entry.place[-1])
                whole = by_path[flat_name.removesuffix(name)].type
                hint = suggestion(name, [*whole.sections["parameters"], *self._document.parameters])
                cause = f"nothing in the type '{whole.name}' uses this parameter{hint}"
                raise InputError(self._places.message(entry.place, cause))
