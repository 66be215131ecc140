"""Open-PSA fault trees, in the narrow form that SCRAM reads: flat formulas, and plain names."""

import re
from collections import defaultdict

from faultflow.errors import quoted, warn
from faultflow.exporters.markup import Element, child, document, label
from faultflow.exporters.open_psa_event_trees import EventTreeWriter, attribute
from faultflow.exporters.open_psa_expressions import Expressions
from faultflow.expressions import parse
from faultflow.metamodel import Fault, HouseEvent, Model
from faultflow.metamodel.element import UniqueNames
from faultflow.metamodel.features import Feature, require_only
from faultflow.support.units import HOURS

FEATURES = {
    Feature.CLASS,
    Feature.LAWLESS,
    Feature.HOUSE_EVENT,
    Feature.CHANCE,
    Feature.UNKNOWN_PROBABILITY,
    Feature.ROUTING,
    Feature.VARYING,
    Feature.NEGATION,
    Feature.DORMANCY,
    Feature.DORMANT_LAW,
}
"""Without a spare gate nothing is dormant, so dormancy can be left out."""

Reference = tuple[str, str]
"""A tag and a name."""


def write(model: Model) -> str:
    require_only(model, FEATURES, "Open-PSA")
    return document(_OpenPsaWriter(model).root)


class _Names:
    def __init__(self, wanted: list[str]) -> None:
        self._taken = UniqueNames(name for name in wanted if name == _plain(name))
        self.of = {name: name if name in self._taken else self.fresh(name) for name in wanted}
        if changed := [name for name, written in self.of.items() if name != written]:
            warn(
                f"Open-PSA does not allow the names {quoted(changed)}; "
                f"they are written as {quoted(map(self.of.__getitem__, changed))}"
            )

    def fresh(self, wanted: str) -> str:
        return self._taken.fresh(_plain(wanted))


def _plain(name: str) -> str:
    return re.sub(
        r"[^A-Za-z0-9_\-\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u00ff]|^-|-$|-(?=-)|^(?=\d)", "_", name
    )


class _OpenPsaWriter:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._names = _Names(list(model.events))
        parameters = _Names([parameter.name for parameter in model.parameters]).of
        self._expressions = Expressions(parameters)
        self.root = Element("opsa-mef", name=_plain(model.name))
        label(self.root, model.description)
        self._state_time_unit()
        self._tree, self._data = (
            child(self.root, "define-fault-tree", name=_plain(model.name)),
            child(self.root, "model-data"),
        )
        self._members: dict[str, list[Reference]] = {}
        for parameter in model.parameters:
            name = parameters[parameter.name]
            element = self._defined(self._data, "parameter", name, parameter.description)
            if parameter.draw:
                warn("Open-PSA has no shared draws; other tools will draw each parameter by itself")
                attribute(element, "draw", parameter.draw)
            self._expressions.parameter(element, parameter, model.values)
        for fault in model.faults:
            self._fault(fault)
        for house in model.house_events:
            child(
                self._defined(
                    self._data, "house-event", self._names.of[house.name], house.description
                ),
                "constant",
                value=str(house.value).lower(),
            )
        for gate in model.gates:
            self._gate(
                self._names.of[gate.name],
                gate.kind,
                [r for name in gate.inputs for r in self._references(name)],
                gate.k,
                gate.description,
            )
        for name, arrivals in self._arrivals().items():
            self._gate(self._names.of[name], "or", arrivals, None, model.events[name].description)
        for top in (top for top in model.top_events if self._references(top)[0][0] != "gate"):
            self._gate(self._names.fresh(f"{top}_top"), "or", self._references(top))
        EventTreeWriter(
            model,
            self._expressions,
            lambda name: self._references(name)[0],
            lambda names: _Names(names).of,
        ).write(self.root)
        if not len(self._tree):
            self.root.remove(self._tree)

    def _state_time_unit(self) -> None:
        """The format counts in hours. Another unit is named in an attribute, which we read again."""
        unit = self._model.time_unit
        if unit and HOURS.get(unit.lower()) != 1:
            attribute(self.root, "time-unit", unit)
            if self._model.depends_on_time:
                warn(
                    f"times and rates stay in '{unit}', so give other tools the mission time in it"
                )

    def _defined(self, parent: Element, kind: str, name: str, description: str = "") -> Element:
        label(element := child(parent, f"define-{kind}", name=name), description)
        return element

    def _references(self, name: str) -> list[Reference]:
        tag = "house-event" if isinstance(self._model.events[name], HouseEvent) else "gate"
        return self._members.get(name) or [(tag, self._names.of[name])]

    def _fault(self, fault: Fault) -> None:
        names = (
            [self._names.of[fault.name]]
            if fault.count == 1
            else [self._names.fresh(f"{fault.name}_{at + 1}") for at in range(fault.count)]
        )
        self._members[fault.name] = [("basic-event", name) for name in names]
        for name in names:
            self._expressions.occurrence(
                self._defined(self._data, "basic-event", name, fault.description),
                fault,
                self._model,
            )

    def _arrivals(self) -> dict[str, list[Reference]]:
        model = self._model
        arrivals = defaultdict[str, list[Reference]](list)
        for mode in model.error_modes:
            arrivals[mode.failure] += self._references(mode.activation)
        for port in model.propagations:
            arrival = self._references(port.failure)
            if port.probability != 1:
                draw, passed = (
                    self._names.fresh(f"{port.failure}_{word}_{port.fault}")
                    for word in ("reaches", "to")
                )
                self._expressions.add(
                    self._defined(self._data, "basic-event", draw), parse(str(port.probability))
                )
                arrival = [self._gate(passed, "and", [*arrival, ("basic-event", draw)])]
            arrivals[port.fault] += arrival
        return arrivals

    def _gate(
        self,
        name: str,
        kind: str,
        inputs: list[Reference],
        k: int | None = None,
        description: str = "",
    ) -> Reference:
        inputs = list(dict.fromkeys(inputs))
        kind = "or" if k == 1 else "and" if k == len(inputs) else kind
        if kind == "xor" and len(inputs) > 2:
            half = len(inputs) // 2
            inputs = [
                self._gate(self._names.fresh(name), "xor", part)
                for part in (inputs[:half], inputs[half:])
            ]
        formula = self._defined(self._tree, "gate", name, description)
        if len(inputs) > 1 or kind == "not":
            formula = child(formula, kind, **({"min": k} if kind == "atleast" else {}))
        for tag, source in inputs:
            child(formula, tag, name=source)
        return "gate", name
