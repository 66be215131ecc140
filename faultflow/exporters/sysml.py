"""SysML v2 text: each component as a part, and the failure logic as metadata.

The metadata is that of SAFEST where that can say it, and otherwise our own, declared in the file.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from faultflow.distributions import Dirac, Gamma
from faultflow.errors import UnsupportedError, warn
from faultflow.metamodel import Fault, Gate, Model
from faultflow.metamodel.element import UniqueNames, unused_name
from faultflow.metamodel.features import Feature, require_only

FEATURES = {
    Feature.LAWLESS,
    Feature.HOUSE_EVENT,
    Feature.CHANCE,
    Feature.ROUTING,
    Feature.DELAY,
    Feature.NEGATION,
    Feature.PRIORITY_GATE,
    Feature.SPARE,
    Feature.DORMANCY,
    Feature.DEPENDENCY,
    Feature.RESTRICTION,
    Feature.REPAIR,
}
_OWN_PACKAGE = """\
package FaultflowMetadata {
  package Elements {
    metadata def FAULT { attribute law; attribute probability; attribute dormancy; attribute repair; }
    metadata def DELAY { attribute law; }
    metadata def PROPAGATION { attribute probability; }
    metadata def NOT;
    metadata def XOR;
  }
}"""
_PACKAGE = "Dependability"
_KINDS = {
    "AND",
    "OR",
    "VOT",
    "SPARE",
    "PAND",
    "POR",
    "FDEP",
    "FSEQ",
    "MUTEX",
    "TOP_LEVEL",
    "NOT",
    "XOR",
    "FAULT",
    "DELAY",
    "PROPAGATION",
}
"""Names that nothing of the model may hide."""
_RESTRICTIONS = {"sequence": "FSEQ", "exclusion": "MUTEX"}


def write(model: Model) -> str:
    """Parameters are written as their values."""
    require_only(model, FEATURES, "SysML text")
    if model.dialect == "coral":
        warn("a SysML file does not say its dialect; read this one with --dialect coral")
    if model.time_unit not in ("", "h"):
        warn(f"the numbers are in the unit '{model.time_unit}', and a reader takes them as hours")
    return "\n".join([*_SysmlWriter(model).lines(), _OWN_PACKAGE, ""])


def _quoted(name: str) -> str:
    """Any name could be a keyword, unless it has a capital letter or a digit."""
    is_safe = re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and not (
        name.isalpha() and name.islower()
    )
    return name if is_safe else "'" + re.sub(r"(['\\])", r"\\\1", name) + "'"


class _SysmlWriter:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._root = model.root or unused_name(model.name, {c.name for c in model.components})
        self._wholes: dict[str, str] = {}
        for port in model.compositions:
            if self._wholes.setdefault(port.child, port.parent) != port.parent:
                raise UnsupportedError(
                    f"'{port.child}' is within two components, which no part can be"
                )
        self._parts: dict[str, list[str]] = defaultdict(list)
        for component in model.components:
            if component.name != model.root:
                self._parts[self._wholes.setdefault(component.name, self._root)].append(
                    component.name
                )

        self._taken: dict[str, UniqueNames] = defaultdict(lambda: UniqueNames([_PACKAGE, *_KINDS]))
        self._paths = {
            self._root: f"{_PACKAGE}::{_quoted(unused_name(self._root, {_PACKAGE, *_KINDS}))}"
        }
        self._local = {self._root: self._paths[self._root].partition("::")[2]}
        pending = [self._root]
        for whole in pending:
            for part in self._parts[whole]:
                self._local[part] = self._claimed(whole, part)
                self._paths[part] = f"{self._paths[whole]}::{self._local[part]}"
                pending.append(part)
        self._statements: dict[str, list[str]] = defaultdict(list)
        self._events = {
            name: self._new_event(event.component, name) for name, event in model.events.items()
        }

    def _claimed(self, owner: str, name: str) -> str:
        own = re.sub(r"[.\[\]]", "_", name.removeprefix(f"{owner}.").removesuffix("]"))
        return _quoted(self._taken[owner].fresh(own))

    def _new_event(self, component: str | None, name: str) -> tuple[str, str]:
        """Its component, and its name there."""
        owner = component or self._root
        return owner, self._claimed(owner, name)

    def _path(self, event: tuple[str, str]) -> str:
        return f"{self._paths[event[0]]}::{event[1]}"

    def _declare(
        self,
        event: tuple[str, str],
        kind: str,
        inputs: Sequence[tuple[str, str]] = (),
        **values: object,
    ) -> None:
        about = f" about {', '.join(map(self._path, inputs))}" if inputs else ""
        body = "".join(f" {key} = {value};" for key, value in values.items())
        self._statements[event[0]].append(
            f"metadata {event[1]} : {kind}{about}{f' {{{body} }}' if body else ';'}"
        )

    def lines(self) -> Iterator[str]:
        self._declare_logic()
        yield f"package {_PACKAGE} {{"
        yield "  private import DGBMetadata::DFTElements::*;"
        yield "  private import FaultflowMetadata::Elements::*;"
        types = {
            one.name: one.type
            for one in self._model.components
            if one.type and one.name != self._root
        }
        reserved = {self._root, _PACKAGE, *_KINDS}
        names = {
            kind: _quoted(unused_name(kind, reserved | set(types.values()) - {kind}))
            for kind in types.values()
        }
        yield from (f"  part def {name};" for name in names.values())
        yield from self._part(self._root, {part: names[kind] for part, kind in types.items()}, "  ")
        yield "}"

    def _part(self, name: str, types: dict[str, str], indent: str) -> Iterator[str]:
        typed = f" : {_PACKAGE}::{types[name]}" if name in types else ""
        yield f"{indent}part {self._local[name]}{typed} {{"
        yield from (f"{indent}  {statement}" for statement in self._statements[name])
        for part in self._parts[name]:
            yield from self._part(part, types, f"{indent}  ")
        yield f"{indent}}}"

    def _declare_logic(self) -> None:
        model = self._model
        events = self._events
        for fault in model.faults:
            self._fault(fault)
        for house in model.house_events:
            self._declare(events[house.name], "BE_CONSTANT_DISTRIBUTION", prob=int(house.value))
        for gate in model.gates:
            self._gate(gate)
        self._failures()
        for dependency in model.dependencies:
            if dependency.within:
                raise UnsupportedError(
                    f"SysML text cannot say where the dependency '{dependency.name}' lies"
                )
            self._declare(
                self._new_event(None, dependency.name),
                "FDEP",
                [events[name] for name in dependency.dependents],
                trigger_element=self._path(events[dependency.trigger]),
                probability=model.number(dependency.probability),
            )
        for restriction in model.restrictions:
            if restriction.kind not in _RESTRICTIONS:
                raise UnsupportedError(
                    f"'{restriction.name}' is an inhibition, and SysML text has none"
                )
            inputs = [events[name] for name in restriction.inputs]
            self._declare(
                self._new_event(None, restriction.name), _RESTRICTIONS[restriction.kind], inputs
            )
        if model.top_events:
            self._declare(
                self._new_event(None, "top"),
                "TOP_LEVEL",
                [events[name] for name in model.top_events],
            )

    def _fault(self, fault: Fault) -> None:
        model = self._model
        event = self._events[fault.name]
        law = model.law(fault.law) if fault.law else None
        chance = model.number(fault.probability)
        values: dict[str, Any] = {"dormancy": model.number(fault.dormancy)}
        if law == Dirac(0.0) and not fault.repair:
            self._declare(event, "BE_CONSTANT_DISTRIBUTION", prob=chance, **values)
        elif (
            isinstance(law, Gamma)
            and float(law.shape).is_integer()
            and chance == 1
            and not fault.repair
        ):
            values |= {"phases": int(law.shape)} if law.shape > 1 else {}
            kind = "BE_ERLANG_DISTRIBUTION" if law.shape > 1 else "BE_EXPONENTIAL_DISTRIBUTION"
            self._declare(event, kind, rate=law.rate, **values)
        else:
            values |= {"repair": f'"{model.law(fault.repair)}"'} if fault.repair else {}
            self._declare(event, "FAULT", law=f'"{law or ""}"', probability=chance, **values)

    def _gate(self, gate: Gate) -> None:
        if not gate.inclusive:
            raise UnsupportedError(
                f"'{gate.name}' is exclusive, and the priority gates of SysML text are not"
            )
        inputs = [self._events[name] for name in gate.inputs]
        if gate.kind == "atleast":
            self._declare(self._events[gate.name], "VOT", inputs, k=gate.k)
        else:
            self._declare(self._events[gate.name], gate.kind.upper(), inputs)

    def _failures(self) -> None:
        """A failure is an OR of its error modes, and an external fault one of its ports."""
        model = self._model
        causes: dict[str, list[tuple[str, str, dict[str, object]]]] = defaultdict(list)
        for mode in model.error_modes:
            causes[mode.failure].append(
                (mode.activation, "DELAY", {"law": f'"{model.law(mode.delay)}"'})
            )
        for port in model.propagations:
            causes[port.fault].append(
                (port.failure, "PROPAGATION", {"probability": model.number(port.probability)})
            )
        for event in (*model.failures, *model.external_faults):
            own = self._events[event.name]
            several = len(causes[event.name]) > 1
            ways = []
            for source, kind, values in causes[event.name]:
                ways.append(
                    self._new_event(event.component, f"{event.name}_way") if several else own
                )
                self._declare(ways[-1], kind, [self._events[source]], **values)
            if several:
                self._declare(own, "OR", ways)
