"""The rules that every model obeys. All violations are reported together."""

import re
from collections import ChainMap, defaultdict
from collections.abc import Iterator

from faultflow import limits
from faultflow.distributions.deviates import deviate
from faultflow.errors import InputError, Problems, is_name, located, quoted, warn
from faultflow.expressions import parse
from faultflow.expressions.over_time import check_constant_arguments
from faultflow.metamodel import dynamic_validation as dynamic
from faultflow.metamodel.checking import Checks, repeated
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.element import Element
from faultflow.metamodel.event_tree_validation import event_trees
from faultflow.metamodel.logic import Event, ExternalFault, Fault, Gate
from faultflow.metamodel.maintenance_validation import maintenance
from faultflow.metamodel.networks import ENTRY, EXIT, Network
from faultflow.metamodel.written_shares import negative_shares
from faultflow.support.graphs import grouped

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


_FREE_TEXTS = ("description", "time_unit", "type")


def _require_few_elements(model: Contents) -> None:
    limits.require(
        sum(model.counts().values()) + sum(fault.count - 1 for fault in model.faults),
        limits.ELEMENTS,
        "elements in a model",
    )


def validate(model: Contents) -> None:
    _require_few_elements(model)
    rules = Rules(model)
    problems = Problems([*rules.names(), *rules.structure(), *rules.instances()])
    with problems.collected():
        problems += rules.parameters()
        problems += [
            *rules.logic(),
            *dynamic.couplings(rules),
            *maintenance(rules),
            *event_trees(rules),
            *dynamic.failure_rules(rules),
            *rules.scenarios(),
        ]
    # These walk the logic, which must be whole by now.
    problems += [] if problems else [*dynamic.spares(rules), *dynamic.combinations(rules)]
    problems.raise_any()


def validate_shares(model: Contents) -> None:
    """Check what must be sound before the shares of a model can become faults."""
    _require_few_elements(model)
    rules = Rules(model)
    problems = Problems(rules.names())
    with problems.collected():
        problems += rules.parameters()
        members = {name for group in model.common_causes for name in group.members}
        for fault in model.faults:
            is_shared = fault.diagnosed is not None or fault.name in members
            if is_shared and fault.law is not None:
                problems += rules.law(fault, fault.law)
        problems += dynamic.diagnosed_classes(rules)
    problems.raise_any()


class Rules(Checks):
    def __init__(self, model: Contents) -> None:
        super().__init__(model)
        self.components = {component.name for component in model.components}

    def parameters(self) -> list[str]:
        """Raises if a value cannot be computed, since everything else may depend on it."""
        values = self.model.values
        problems = Problems()
        for parameter in self.model.parameters:
            with problems.collected(), located(parameter.title):
                if parameter.name == "time" or (parameter.name == "x" and self._has_densities()):
                    raise InputError("that name stands for the time in the model's expressions")
                if not -1e308 < values[parameter.name] < 1e308:
                    raise InputError("its value must be finite")
                if parameter.uncertainty is not None:
                    deviate(parameter.uncertainty, values)
        return problems

    def _has_densities(self) -> bool:
        model = self.model
        laws = [mode.delay for mode in model.error_modes]
        laws += [law for fault in model.faults for law in (fault.law, fault.repair) if law]
        laws += [outcome.repair for outcome in model.outcomes if outcome.repair]
        return any(law.lower().startswith(("expoly", "piecewise")) for law in laws)

    def names(self) -> Iterator[str]:
        groups: dict[object, list[Element]] = defaultdict(list)
        for part in (self.model, *self.model.parts()):
            groups[Event if isinstance(part, Event) else type(part), part.key].append(part)
            if isinstance(part.key, str) and not is_name(part.key):
                yield f"{part.noun} {part.key!r}: a name cannot be empty or hold control characters"
            if _UNSTORABLE.search("".join(filter(None, map(vars(part).get, _FREE_TEXTS)))):
                yield f"{part.title}: its text holds a character that no file can store"
        for first, *others in groups.values():
            if others:
                kind = "another" if others[0].noun == first.noun else "a"
                yield f"{others[0].title}: the name is already that of {kind} {first.noun}"

    def structure(self) -> Iterator[str]:
        model = self.model
        yield from self.known(
            "the root", [model.root] if model.root is not None else [], self.components, "component"
        )
        for port in model.compositions:
            yield from self.known(port.title, port.key, self.components, "component")
        children = grouped((port.parent, port.child) for port in model.compositions)
        yield from self.acyclic(dict(children), "components contain each other in a cycle")
        for event in model.events.values():
            if event.component is not None:
                yield from self.known(event, [event.component], self.components, "component")

    def logic(self) -> Iterator[str]:
        model = self.model
        failures = {failure.name for failure in model.failures}
        externals = {fault.name for fault in model.external_faults}
        yield from self.known("the tops", model.tops, model.events, "event")
        for fault in model.faults:
            unreadable = list(self.law(fault, fault.law)) if fault.law is not None else []
            yield from unreadable or [*dynamic.life(self, fault), *negative_shares(model, fault)]
            if fault.name in model.varying:
                yield from self._varying_probability(fault)
            elif fault.name not in model.unquantified:
                yield from self.number(fault, "probability", fault.probability, 1)
        for gate in model.gates:
            yield from self.known(gate, gate.inputs, model.events, "event")
            yield from self._gate(gate)
        for network in model.networks:
            yield from self._network(network)
        for mode in model.error_modes:
            yield from self.known(mode, [mode.failure], failures, "failure")
            yield from self.known(mode, [mode.activation], model.events, "event")
            yield from self.law(f"failure '{mode.failure}'", mode.delay)
        for port in model.propagations:
            yield from self.known(port, [port.failure], failures, "failure")
            yield from self.known(port, [port.fault], externals, "external fault")
            yield from self.number(port, "probability", port.probability, 1)
        yield from (
            f"{f.title}: no error mode leads to it"
            for f in model.failures
            if not model.causes[f.name]
        )
        yield from (
            f"{f.title}: no port leads to it"
            for f in model.external_faults
            if not model.causes[f.name]
        )
        causes = dict(model.causes)
        for restriction in (r for r in model.restrictions if r.kind == "inhibition"):
            for name in (
                name
                for name in restriction.inputs[1:]
                if not isinstance(model.events.get(name), Fault)
            ):
                causes[name] = [*causes.get(name, ()), restriction.inputs[0]]
        yield from self.acyclic(
            causes, "the failure logic has a cycle, in which each event depends on the next"
        )

    def _varying_probability(self, fault: Fault) -> Iterator[str]:
        text = str(fault.probability)
        names: ChainMap[str, object] = ChainMap({"time": 0}, self.model.values)  # type: ignore[arg-type]
        problems = list(self.expression(fault, "probability", text, names))
        yield from problems
        try:
            if not problems:
                check_constant_arguments(parse(text), self.model.values)
        except InputError as error:
            yield f"{fault.title}: probability: {error}"

    def instances(self) -> Iterator[str]:
        for system in self.model.systems:
            realised = [unit.component for unit in system.components]
            yield from self.known(system, realised, self.components, "component")
            yield from (
                f"{system.title}: it has two units for component '{name}'"
                for name in repeated(realised)
            )
        serials = [unit.serial for system in self.model.systems for unit in system.components]
        yield from (
            f"two concrete components have the serial number '{serial}'"
            for serial in repeated(serials)
        )
        yield from (f"{s!r} cannot be a serial number" for s in serials if not is_name(s))

    def scenarios(self) -> Iterator[str]:
        model = self.model
        faults = (
            {fault.name: fault for fault in (*model.faults, *model.external_faults)}
            if model.scenarios
            else {}
        )
        for scenario in model.scenarios:
            names = [injection.fault for injection in scenario.injections]
            yield from self.known(scenario, names, faults, "fault")
            yield from (f"{scenario.title}: '{name}' is injected twice" for name in repeated(names))
            if scenario.system is not None:
                yield from self.known(
                    scenario,
                    [scenario.system],
                    [s.serial for s in model.systems],
                    "concrete system",
                )
            for injection in scenario.injections:
                if injection.law is not None:
                    yield from self.law(f"{scenario.title}: {injection.title}", injection.law)
                elif isinstance(faults.get(injection.fault), ExternalFault):
                    yield (
                        f"{scenario.title}: the external fault '{injection.fault}' needs a "
                        "time or a law"
                    )

    def _gate(self, gate: Gate) -> Iterator[str]:
        count = sum(map(self.model.members, gate.inputs))
        if not count:
            yield f"{gate.title}: it has no inputs"
        elif gate.kind == "atleast" and (gate.k is None or not 1 <= gate.k <= count):
            yield f"{gate.title}: k must lie between 1 and its {count} inputs; found {gate.k}"
        elif gate.kind != "atleast" and gate.k is not None:
            yield f"{gate.title}: k has no meaning for a gate of kind '{gate.kind}'"
        elif gate.kind == "not" and count > 1:
            yield f"{gate.title}: a 'not' has one input"
        elif not gate.inclusive and gate.kind not in ("pand", "por"):
            yield f"{gate.title}: only 'pand' and 'por' can be exclusive"
        if gate.kind not in ("and", "or"):
            yield from (
                f"{gate.title}: '{name}' is listed twice as an input"
                for name in repeated(gate.inputs)
            )

    def _network(self, network: Network) -> Iterator[str]:
        blocks = network.blocks
        yield from self.known(network, blocks, self.model.events, "junction or event")
        if self.model.rules:
            yield f"{network.title}: failure rules go only with and, or and atleast gates"
        if not all(map(is_name, network.junctions)):
            yield f"{network.title}: a junction's name cannot be empty or hold control characters"
        reached = network.reached()
        if EXIT not in reached:
            yield f"{network.title}: no way leads from '{ENTRY}' to '{EXIT}', even while all works"
        elif not blocks:
            yield f"{network.title}: it has no block that can fail"
        elif idle := sorted(set(blocks) - (reached & network.reached(backwards=True))):
            warn(f"{network.title}: no way from '{ENTRY}' to '{EXIT}' passes {quoted(idle)}")
