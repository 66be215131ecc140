"""Any model as YAML in the model language, with one entry to a line. Parts are written flat."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from faultflow.language.conditions import FUNCTIONS, written_event
from faultflow.metamodel import CommonCause, Element, Fault, Gate, Model
from faultflow.metamodel.features import Feature, require_only
from faultflow.metamodel.logic import Event
from faultflow.metamodel.networks import written_path
from faultflow.support.graphs import grouped

_FEATURES = frozenset(Feature) - {Feature.UNLISTED}
_FUNCTION_OF = {kind: name for name, kind in FUNCTIONS.items()}
_PLAIN_IN_FLOW = re.compile(r"[^\W\d][\w.()*/+^@ -]*(?<! )", re.ASCII)
_PLAIN_IN_BLOCK = re.compile(r"[^\W\d][\w.()*/+^@ \[\],>-]*(?<! )")
_LOOKS_TYPED = ("null", "true", "false", "yes", "no", "on", "off", "y", "n")
_WIDTH = 100


def write(model: Model) -> str:
    require_only(model, _FEATURES, "YAML")
    sections = _Sections(model if _can_keep_shares(model) else model.expanded).all()
    return "".join(f"{line}\n" for key, value in sections.items() for line in _lines(key, value, 0))


def _can_keep_shares(model: Model) -> bool:
    """False if the language cannot say it: a diagnosed fault is untested, or a share is named."""
    if any(fault.diagnosed is not None and not fault.test for fault in model.faults):
        return False
    named = [*model.tops, *(cause for causes in model.causes.values() for cause in causes)]
    named += [name for link in model.dependencies for name in (link.trigger, *link.dependents)]
    named += [name for mode in model.modes for name in (mode.when, *mode.faults)]
    named += [name for unit in model.repair_units for name in unit.faults]
    named += [name for restriction in model.restrictions for name in restriction.inputs]
    named += [name for inspection in model.inspections for name in inspection.inputs]
    named += [name for group in model.common_causes for name in group.members]
    named += [name for tree in model.event_trees for name in tree.events]
    return model.share_names.isdisjoint(named)


class _Sections:
    def __init__(self, model: Model) -> None:
        self._model = model

    def all(self) -> dict[str, Any]:
        model = self._model
        head: dict[str, Any] = {"name": model.name, "time_unit": model.time_unit}
        head |= model.model_dump(
            include={"description", "dialect", "downtime_cost"}, exclude_defaults=True
        )
        if model.root != model.name:
            head["root"] = model.root
        inputs = {part.name: self._own(part) for part in model.external_faults}
        networks = {
            part.name: {"paths": written_path(part.links), **self._own(part, "links")}
            for part in model.networks
        }
        sections = {
            "parameters": {
                part.name: _short(self._own(part), "value") for part in model.parameters
            },
            "components": self._components(),
            "inputs": inputs if any(inputs.values()) else list(inputs),
            "faults": {fault.name: self._fault(fault) for fault in model.faults},
            "outcomes": {part.name: self._own(part) for part in model.outcomes},
            "house_events": {
                part.name: _short({"value": part.value, **self._own(part)}, "value")
                for part in model.house_events
            },
            "gates": {gate.name: self._gate(gate) for gate in model.gates} | networks,
            "failures": self._failures(),
            "connections": [
                {"from": port.failure, "to": port.fault, **self._own(port, "failure", "fault")}
                for port in model.propagations
            ],
            **{
                section: {part.name: self._own(part) for part in getattr(model, section)}
                for section in (
                    "dependencies",
                    "common_causes",
                    "restrictions",
                    "modes",
                    "repair_units",
                    "inspections",
                    "initiating_events",
                    "event_trees",
                    "rules",
                )
            },
            "bags": {
                bag.name: {**self._own(bag), "members": {m.fault: m.count for m in bag.members}}
                for bag in model.bags
            },
            "definitions": {part.name: part.expression for part in model.definitions},
            "systems": {
                system.serial: {unit.component: unit.serial for unit in system.components}
                for system in model.systems
            },
            "scenarios": {
                part.name: {
                    **self._own(part),
                    "injections": {i.fault: i.law for i in part.injections},
                }
                for part in model.scenarios
            },
            "top": model.tops[0] if len(model.tops) == 1 else list(model.tops),
        }
        return head | {key: value for key, value in sections.items() if value}

    def _own(self, part: Element, *skipped: str) -> dict[str, Any]:
        """The fields that are not at their defaults. An event's component defaults to the root."""
        fields = part.model_dump(exclude={"name", *skipped}, exclude_defaults=True, mode="json")
        if isinstance(part, Event | CommonCause):
            description = {"description": fields.pop("description")} if part.description else {}
            fields.pop("component", None)
            if part.component != self._model.root:
                fields["component"] = part.component
            fields |= description
        return fields

    def _components(self) -> dict[str, Any]:
        root = self._model.root
        parents = grouped((port.child, port.parent) for port in self._model.compositions)
        listed = {}
        for component in self._model.components:
            fields = self._own(component)
            if parents[component.name] != ([] if root in (None, component.name) else [root]):
                fields["within"] = parents[component.name]
            if fields or component.name != root:
                listed[component.name] = fields
        return listed

    def _fault(self, fault: Fault) -> dict[str, Any]:
        fields = self._own(fault)
        if fault.law == "dirac(0)" and "probability" in fields:
            del fields["law"]
        for key in ("test", "replace"):
            if len(fields.get(key, ())) == 1:
                (fields[key],) = fields[key]
        return fields

    def _gate(self, gate: Gate) -> Any:
        names = [written_event(name) for name in gate.inputs]
        if gate.kind == "not":
            text = f"not {names[0]}"
        elif gate.kind in ("and", "or") and len(names) > 1:
            text = f" {gate.kind} ".join(names)
        else:
            arguments = [str(gate.k), *names] if gate.k else names
            text = f"{_FUNCTION_OF[gate.kind]}({', '.join(arguments)})"
        if text in self._model.events:
            text = f"({text})"
        return _short({"when": text, **self._own(gate, "kind", "inputs", "k")}, "when")

    def _failures(self) -> dict[str, Any]:
        modes: dict[str, list[dict[str, Any]]] = defaultdict(list)
        for mode in self._model.error_modes:
            fields = {"when": mode.activation, **self._own(mode, "failure", "activation")}
            if mode.name != f"{mode.failure}_error" or mode.name in self._model.events:
                fields["name"] = mode.name
            modes[mode.failure].append(fields)
        listed = {}
        for failure in self._model.failures:
            own = modes[failure.name]
            causes = own[0] if len(own) == 1 else {"modes": own}
            listed[failure.name] = _short(_short(causes | self._own(failure), "when"), "modes")
        return listed


def _short(fields: Any, key: str) -> Any:
    return fields[key] if isinstance(fields, dict) and list(fields) == [key] else fields


def _lines(key: str, value: Any, depth: int) -> Iterator[str]:
    """An entry on one line, unless it is a section or is too long."""
    start = f"{'  ' * depth}{_scalar(key, _PLAIN_IN_BLOCK)}:"
    if not isinstance(value, dict | list):
        yield f"{start} {_scalar(value, _PLAIN_IN_BLOCK)}"
    elif not value or (depth and len(start) + len(_flow(value)) < _WIDTH):
        yield f"{start} {_flow(value)}"
    else:
        yield start
        if isinstance(value, dict):
            for inner_key, inner in value.items():
                yield from _lines(inner_key, inner, depth + 1)
        else:
            yield from (f"{'  ' * depth}  - {_flow(item)}" for item in value)


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    return _scalar(value, _PLAIN_IN_FLOW)


def _scalar(value: Any, plain: re.Pattern[str]) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, str) and plain.fullmatch(value) and value.lower() not in _LOOKS_TYPED:
        return value
    if isinstance(value, str) and '"' in value and value.isprintable():
        return "'" + value.replace("'", "''") + "'"
    escaped = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in escaped)
