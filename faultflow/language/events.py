"""The events and couplings of one part, as parts of the flat metamodel."""

from typing import Any

from faultflow.errors import InputError, located, suggestion
from faultflow.expressions.units import PURE
from faultflow.language import definitions as d
from faultflow.language.conditions import ParsedGate, parse_condition
from faultflow.language.places import Place, Places
from faultflow.language.scopes import Found, Scope
from faultflow.metamodel.draft import Draft
from faultflow.metamodel.logic import UNKNOWN
from faultflow.metamodel.networks import ENTRY, EXIT, links_of_path
from faultflow.metamodel.shorthands import fault_fields


class PartEvents:
    def __init__(self, scope: Scope, component: str | None, draft: Draft, places: Places) -> None:
        self._scope = scope
        self._numbers = scope.environment
        self._component = component
        self._draft = draft
        self._places = places

    def add_all(self) -> None:
        makers: dict[str, Any] = {
            "faults": self._fault,
            "outcomes": self._outcome,
            "house_events": self._house_event,
            "gates": self._gate,
            "failures": self._failure,
            "dependencies": self._dependency,
            "restrictions": self._restriction,
            "modes": self._mode,
            "repair_units": self._repair_unit,
            "inspections": self._inspection,
            "common_causes": self._common_cause,
        }
        for section, make in makers.items():
            for name, (definition, place, _) in self._scope.type.sections[section].items():
                with self._places.at(place):
                    make(self._scope.prefix + name, definition, place)

    def common_fields(self, name: str, event: d.EventDefinition) -> dict[str, Any]:
        component = event.component if "component" in event.model_fields_set else self._component
        return {"name": name, "component": component, "description": event.description}

    def events(self, path: str) -> list[Found]:
        found = self._scope.events(path)
        self._draft.count_references(len(found))
        return found

    def names(self, paths: list[str]) -> list[str]:
        return [found.name for path in paths for found in self.events(path)]

    def _fault(self, name: str, fault: d.FaultDefinition, place: Place) -> None:
        words = fault.model_dump(exclude_unset=True)
        for key in words.keys() & {"rate", "mtbf", "mttf", "mttr", "repair"}:
            if words[key] is None:
                raise InputError(f"{key}: the value is missing")
        if words.get("probability") == UNKNOWN and not self._numbers.find(UNKNOWN):
            # That is a word and no number, so it goes past the reader of numbers.
            fields = fault_fields(words | {"probability": 1}, self._numbers) | {
                "probability": UNKNOWN
            }
        else:
            fields = fault_fields(words, self._numbers)
        for key in fields.keys() & {"count", "priority"}:
            with located(key):
                fields[key] = self._numbers.whole_number(fields[key])
        self._draft.add("faults", place, **(fields | self.common_fields(name, fault)))

    def _outcome(self, name: str, outcome: d.OutcomeDefinition, place: Place) -> None:
        words = outcome.model_dump(include={"probability", "repair", "mttr"})
        fields = fault_fields(words, self._numbers) | self.common_fields(name, outcome)
        del fields["law"]
        self._draft.add("outcomes", place, fault=self._one_event(outcome.fault), **fields)

    def _house_event(self, name: str, house: d.HouseEventDefinition, place: Place) -> None:
        self._draft.add("house_events", place, value=house.value, **self.common_fields(name, house))

    def _gate(self, name: str, gate: d.GateDefinition, place: Place) -> None:
        fields = self.common_fields(name, gate)
        if self._is_network(gate):
            return self._network(gate, place, fields)
        condition = self._parsed(gate.when or "")
        whole = condition if isinstance(condition, ParsedGate) else ParsedGate("or", (condition,))
        self._add_gate(
            whole, name, place, {**fields, "inclusive": gate.inclusive, "observes": gate.observes}
        )

    def _failure(self, name: str, failure: d.FailureDefinition, place: Place) -> None:
        fields = self.common_fields(name, failure)
        self._draft.add("failures", place, **fields)
        if failure.modes and failure.model_fields_set & d.ModeDefinition.model_fields.keys():
            raise InputError("with modes, each of them has its own condition and delay")
        for at, mode in enumerate(failure.modes or [failure]):
            with self._places.at((*place, "modes", at) if failure.modes else place):
                if self._is_network(mode):
                    activation = self._draft.names.fresh(f"{name}_paths")
                    self._network(
                        mode, place, {"name": activation, "component": fields["component"]}
                    )
                else:
                    activation = self._event_for(self._parsed(mode.when or ""), name, place)
                with located("delay"):
                    delay = self._numbers.law(mode.delay)
            own = self._scope.prefix + mode.name if mode.name else None
            mode_name = own or self._draft.names.fresh(f"{name}_error")
            self._draft.add(
                "error_modes",
                place,
                name=mode_name,
                failure=name,
                activation=activation,
                delay=delay,
            )

    @staticmethod
    def _is_network(cause: d.Cause) -> bool:
        if (cause.when is None) == (not cause.paths) or (cause.junctions and not cause.paths):
            raise InputError("it needs either a condition, or paths with any junctions")
        return cause.when is None

    def _network(self, cause: d.Cause, place: Place, fields: dict[str, Any]) -> None:
        perfect = {ENTRY, EXIT, *cause.junctions}
        if both := sorted(set(cause.junctions) & self._scope.type.events.keys()):
            raise InputError(f"junctions: '{both[0]}' is an event, and a junction never fails")

        def members(name: str) -> list[str]:
            if name.lower() in (ENTRY, EXIT) and name not in {*self._scope.type.events, *perfect}:
                return [name.lower()]
            if name in perfect:
                return [name]
            try:
                return self.names([name])
            except InputError as error:
                hint = suggestion(name, perfect) or "; or list it in junctions, if it never fails"
                raise InputError(f"{error}{'' if '?' in str(error) else hint}") from None

        links = []
        for at, path in enumerate(cause.paths):
            with self._places.at((*place, "paths", at)):
                links += links_of_path(path, members)
        self._draft.count_references(len(links))
        self._draft.add("networks", place, links=links, junctions=cause.junctions, **fields)

    def _parsed(self, text: str) -> ParsedGate | str:
        return text if text in self._scope.type.events else parse_condition(text)

    def _event_for(
        self, condition: ParsedGate | str, stem: str, place: Place, observes: bool = False
    ) -> str:
        """The name of an event that stands for a condition. New gates are named after `stem`."""
        if isinstance(condition, str):
            return self._one_event(condition)
        name = self._draft.names.fresh(f"{stem}_{condition.kind}")
        fields = {"name": name, "component": self._component, "observes": observes}
        self._add_gate(condition, stem, place, fields)
        return name

    def _one_event(self, path: str) -> str:
        found = self.events(path)
        if found[0].indices:
            raise InputError(f"'{path}' is a list; write any({path}) or all({path})")
        return found[0].name

    def _add_gate(self, gate: ParsedGate, stem: str, place: Place, fields: dict[str, Any]) -> None:
        inputs = []
        for operand in gate.operands:
            if isinstance(operand, str) and gate.takes_lists:
                inputs += self.names([operand])
            else:
                inputs.append(self._event_for(operand, stem, place, fields["observes"]))
        with located("at_least"):
            k = None if gate.k is None else self._numbers.whole_number(gate.k)
        self._draft.add("gates", place, kind=gate.kind, inputs=inputs, k=k, **fields)

    def _dependency(self, name: str, dependency: d.DependencyDefinition, place: Place) -> None:
        self._draft.add(
            "dependencies",
            place,
            name=name,
            trigger=self._event_for(self._parsed(dependency.trigger), name, place),
            dependents=self.names(dependency.dependents),
            probability=self._numbers.number(dependency.probability, PURE),
            within=self.names(dependency.within),
        )

    def _restriction(self, name: str, restriction: d.RestrictionDefinition, place: Place) -> None:
        inputs = self.names(restriction.inputs)
        self._draft.add("restrictions", place, name=name, kind=restriction.kind, inputs=inputs)

    def _mode(self, name: str, mode: d.OperationalModeDefinition, place: Place) -> None:
        when = self._event_for(self._parsed(mode.when), name, place)
        speed = self._numbers.number(mode.speed, PURE)
        faults = self.names(mode.faults)
        self._draft.add("modes", place, name=name, faults=faults, when=when, speed=speed)

    def _repair_unit(self, name: str, unit: d.RepairUnitDefinition, place: Place) -> None:
        faults = self.names(unit.faults)
        self._draft.add("repair_units", place, name=name, faults=faults, policy=unit.policy)

    def _inspection(self, name: str, inspection: d.InspectionDefinition, place: Place) -> None:
        every = inspection.every if "(" in inspection.every else f"dirac({inspection.every})"
        inputs = self.names(inspection.inputs)
        self._draft.add(
            "inspections", place, name=name, inputs=inputs, every=self._numbers.law(every)
        )

    def _common_cause(self, name: str, cause: d.CommonCauseDefinition, place: Place) -> None:
        def factor(text: str | None) -> str | None:
            return text and self._numbers.number(text, PURE)

        self._draft.add(
            "common_causes",
            place,
            members=self.names(cause.members),
            beta=factor(cause.beta),
            beta_diagnosed=factor(cause.beta_diagnosed),
            mgl=[*map(factor, cause.mgl)],
            alpha=[*map(factor, cause.alpha)],
            **self.common_fields(name, cause),
        )
