"""The rules for spares, dependencies, repair and failure rules, after Definition 9 of Boudali,
Crouzen, Stoelinga.
"""

import math
from collections import defaultdict
from collections.abc import Container, Iterator

from faultflow.distributions import Dirac
from faultflow.distributions.phases import phases_of
from faultflow.errors import InputError, quoted
from faultflow.expressions import names_in, parse
from faultflow.metamodel.checking import Checks
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.logic import MONOTONE_KINDS, NEGATING_KINDS, ORDERED_KINDS, Fault
from faultflow.metamodel.share_classes import members_of_diagnosed
from faultflow.support.graphs import grouped, postorder


def couplings(checks: Checks) -> Iterator[str]:
    model = checks.model
    faults = {fault.name: fault for fault in model.faults}
    for dependency in model.dependencies:
        yield from checks.known(
            dependency, [dependency.trigger, *dependency.within], model.events, "event"
        )
        yield from checks.listed(dependency, dependency.dependents, model.events, "event")
        yield from checks.number(dependency, "probability", dependency.probability, 1)
    for restriction in model.restrictions:
        yield from checks.listed(restriction, restriction.inputs, model.events, "event", least=2)
    for mode in model.modes:
        yield from checks.known(mode, [mode.when], model.events, "event")
        yield from checks.listed(mode, mode.faults, faults, "fault")
        yield from checks.number(mode, "speed", mode.speed)
    shares: dict[str, list[float]] = defaultdict(list)
    for outcome in model.outcomes:
        problems = [
            *checks.known(outcome, [outcome.fault], faults, "fault"),
            *checks.number(outcome, "probability", outcome.probability, 1),
            *checks.repair(outcome, outcome.repair),
        ]
        shares[outcome.fault].append(math.nan if problems else model.number(outcome.probability))
        yield from problems
    for name, probabilities in shares.items():
        if abs(sum(probabilities) - 1) > 1e-9:
            yield (
                f"fault '{name}': the probabilities of its outcomes add up to "
                f"{sum(probabilities):g}, not to 1"
            )
    served: dict[str, str] = {}
    mended = {outcome.fault for outcome in model.outcomes if outcome.repair}
    for unit in model.repair_units:
        yield from checks.listed(unit, unit.faults, faults, "fault")
        for name in unit.faults:
            if served.setdefault(name, unit.name) != unit.name:
                yield f"fault '{name}': both '{served[name]}' and '{unit.name}' repair it"
            if name in faults and not faults[name].repair and name not in mended:
                yield f"{unit.title}: fault '{name}' has no repair time"


def life(checks: Checks, fault: Fault) -> Iterator[str]:
    """Call it only once the fault's law is known to be readable."""
    model = checks.model
    yield from checks.number(fault, "dormancy", fault.dormancy)
    yield from checks.number(fault, "restoration", fault.restoration, 1)
    yield from checks.repair(fault, fault.repair)
    if fault.count < 1:
        yield f"{fault.title}: the count must be at least 1"
    is_instant = fault.law is not None and model.law(fault.law) == Dirac(0.0)
    if is_instant and (fault.name in model.repairable or fault.restoration or fault.transient):
        yield (
            f"{fault.title}: a fault that is there from the start cannot be repaired, "
            "restored or transient"
        )
    if fault.name in model.varying and not is_instant:
        yield f"{fault.title}: a probability that depends on time needs the law dirac(0)"
    if fault.dormant_law is None:
        yield from ([f"{fault.title}: a phase map needs a dormant law"] if fault.phase_map else [])
        return
    if problems := list(checks.law(fault, fault.dormant_law)):
        yield from problems
        return
    active, dormant = (
        phases_of(model.law(law)) if law else None for law in (fault.law, fault.dormant_law)
    )
    if active is None or dormant is None or fault.dormancy != 1:
        yield (
            f"{fault.title}: with a dormant law, both laws must be phase-type, "
            "and there is no dormancy factor"
        )
    elif len(mapped := fault.phase_map or range(1, len(dormant) + 1)) != len(dormant) or not all(
        1 <= phase <= len(active) for phase in mapped
    ):
        yield (
            f"{fault.title}: the phase map must give one of {len(active)} active phases for each "
            f"of {len(dormant)} "
            "dormant ones"
        )


def spares(checks: Checks) -> Iterator[str]:
    model = checks.model
    gates = [gate for gate in checks.model.gates if gate.kind == "spare"]
    users = grouped((name, gate) for gate in gates for name in gate.inputs)
    for name, sharing in users.items():
        primaries = [gate.name for gate in sharing if gate.inputs[0] == name]
        if len(primaries) > 1:
            yield (
                f"'{name}' is the primary of both '{primaries[0]}' and '{primaries[1]}'; "
                "only spares can be shared"
            )
        elif primaries and len(sharing) > 1:
            other = next(gate.name for gate in sharing if gate.name != primaries[0])
            yield (
                f"'{name}' is the primary of '{primaries[0]}' and a spare of '{other}'; "
                "only spares can be shared"
            )
    stops = {gate.name for gate in gates}
    home = dict[str, str]()
    for root in users:
        for name in postorder([root], lambda event: () if event in stops else model.causes[event]):
            if home.setdefault(name, root) != root:
                yield (
                    f"'{name}' belongs to both '{home[name]}' and '{root}'; "
                    "the inputs of spare gates cannot overlap"
                )
                break
    if model.dialect == "coral":
        for parent, causes in model.causes.items():
            for name in () if parent in model.observers else causes:
                if name in home and name not in users and home.get(parent) != home[name]:
                    yield (
                        f"'{name}' lies inside '{home[name]}', an input of a spare gate, "
                        f"so it cannot also feed '{parent}'"
                    )


def _timed_uses(model: Contents) -> list[tuple[str, str]]:
    """The title of each part that needs the time at which an event occurs, with that event."""
    timed = [(m.title, m.activation) for m in model.error_modes if model.law(m.delay) != Dirac(0.0)]
    timed += [
        (gate.title, name)
        for gate in model.gates
        if gate.kind in ORDERED_KINDS
        for name in gate.inputs
    ]
    timed += [(dependency.title, dependency.trigger) for dependency in model.dependencies]
    timed += [
        (restriction.title, name)
        for restriction in model.restrictions
        for name in restriction.inputs
    ]
    timed += [(outcome.title, outcome.fault) for outcome in model.outcomes]
    return timed + [(mode.title, mode.when) for mode in model.modes]


def combinations(checks: Checks) -> Iterator[str]:
    """Negation and probabilities that vary have no time of occurrence, and a class has several."""
    model = checks.model
    timed = _timed_uses(model)
    timeless = {
        name: name
        for name in (*model.varying, *(g.name for g in model.gates if g.kind in NEGATING_KINDS))
    }
    if timeless and timed:
        for name in postorder(model.events, model.causes.__getitem__):
            for cause in timeless.keys() & model.causes[name]:
                timeless.setdefault(name, timeless[cause])
    for title, name in timed:
        if name in timeless:
            yield (
                f"{title}: it needs a time of occurrence, which '{timeless[name]}' lacks as it "
                "can turn false again"
            )
    classes = {fault.name for fault in model.faults if fault.count > 1}
    yield from _classes_as_one_event(model, classes, timed)


def _classes_as_one_event(
    model: Contents, classes: Container[str], uses: list[tuple[str, str]]
) -> Iterator[str]:
    """Complain of a class among these uses, under a gate that is not monotone, or as a dependent."""
    gates = (gate for gate in model.gates if gate.kind not in MONOTONE_KINDS)
    inputs = [(gate.title, name) for gate in gates for name in gate.inputs]
    dependents = [(link.title, name) for link in model.dependencies for name in link.dependents]
    for title, name in (*uses, *inputs, *dependents):
        if name in classes:
            yield f"{title}: '{name}' is a class of components; put an and, or or atleast gate over it"


def diagnosed_classes(checks: Checks) -> Iterator[str]:
    """What must hold of a class before it is written out, since it is no class afterwards."""
    model = checks.model
    classes = members_of_diagnosed(model)
    if not classes:
        return
    uses = _timed_uses(model)
    uses += [(network.title, block) for network in model.networks for block in network.blocks]
    uses += [(tree.title, name) for tree in model.event_trees for name in tree.events]
    yield from _classes_as_one_event(model, classes, uses)
    in_groups = {name for group in model.common_causes for name in group.members}
    for name, members in classes.items():
        if name in in_groups or model.rules:
            yield f"fault '{name}': a diagnosed class goes with no common cause or failure rule"
        if taken := [member for member in members if member in model.events]:
            yield f"fault '{name}': the name '{taken[0]}' is already that of an event"


def failure_rules(checks: Checks) -> Iterator[str]:
    model = checks.model
    counts = {fault.name: fault.count for fault in model.faults}
    for bag in model.bags:
        yield from checks.listed(bag, [member.fault for member in bag.members], counts, "fault")
        yield from checks.number(bag, "rate bound", bag.rate_bound)
        for member in bag.members:
            if not 1 <= member.count <= counts.get(member.fault, member.count):
                yield f"{bag.title}: it cannot hold {member.count} of '{member.fault}'"
    defined = {definition.name: definition.expression for definition in model.definitions}
    parameters = {parameter.name for parameter in model.parameters}
    if model.rules or defined:
        if clashes := (defined.keys() & (parameters | model.events.keys())) | (
            parameters & model.events.keys()
        ):
            yield (
                "in rules, events, parameters and definitions share one name space, "
                f"but {quoted(sorted(clashes))} is in two"
            )
        known = dict.fromkeys([*model.events, *parameters, *defined], 0)
        bags = {bag.name for bag in model.bags}
        for rule in model.rules:
            yield from checks.known(rule, [rule.bag], bags, "failure bag")
            yield from checks.expression(rule, "rate", str(rule.rate), known)
            yield from checks.expression(rule, "guard", rule.guard or "true", known)
        for definition in model.definitions:
            yield from checks.expression(definition, "expression", definition.expression, known)
        try:
            uses = {name: sorted(names_in(parse(text))) for name, text in defined.items()}
        except InputError:
            return
        yield from checks.acyclic(uses, "definitions use each other in a cycle")
