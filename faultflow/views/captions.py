"""What the fault tree says of each event."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from faultflow.logic.kinds import INSTANT
from faultflow.metamodel import (
    ExternalFault,
    Fault,
    Gate,
    HouseEvent,
    Model,
    Network,
    Outcome,
    ProofTest,
    Replacement,
)
from faultflow.metamodel.logic import ORDERED_KINDS
from faultflow.support.graphs import postorder

_GENERATED_GATE = re.compile(r".+_(and|or|atleast|not|xor|pand|por|spare|paths)(_\d+)?")
_IN_WORDS = {
    "and": "all of these",
    "or": "any of these",
    "atleast": "enough of these",
    "not": "not this",
    "xor": "an odd number of these",
    "pand": "all of these, in order",
    "por": "the first before the others",
    "spare": "no spare is left",
}


@dataclass(frozen=True)
class Caption:
    lines: list[str]
    component: str | None
    symbol: str = ""
    inputs: Sequence[object] = ()
    mark: str = ""
    description: str = ""
    is_ordered: bool = False
    is_named: bool = True
    """False if the first line is not the event's name, since that was generated."""

    @property
    def tip(self) -> str:
        return "\n".join(filter(None, [*self.lines, self.component, self.description]))


def captions(model: Model, tops: Sequence[str]) -> tuple[dict[object, Caption], list[object]]:
    """The captions by key, and the keys of the roots."""
    described: dict[object, Caption] = {}
    links: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for mode in model.error_modes:
        links[mode.failure].append(
            (mode.activation, "" if model.law(mode.delay) == INSTANT else f"after {mode.delay}")
        )
    for port in model.propagations:
        links[port.fault].append(
            (port.failure, "" if port.probability == 1 else f"with probability {port.probability}")
        )
    couplings = _couplings(model)
    shown = postorder(tops, model.causes.__getitem__)
    roots: list[object] = list(tops)
    # A coupling is drawn, as a tree of its own, if it touches what is drawn already.
    while touching := [
        part for part, caption in couplings.items() if not set(shown).isdisjoint(caption.inputs)
    ]:
        shown = postorder(
            [*shown, *(str(name) for part in touching for name in couplings[part].inputs)],
            model.causes.__getitem__,
        )
        described |= {part: couplings.pop(part) for part in touching}
        roots += touching
    uses = Counter([*tops, *(cause for causes in model.causes.values() for cause in causes)])
    uses.update(str(name) for caption in described.values() for name in caption.inputs)
    for name in shown:
        event = model.events[name]
        plain = Caption([name], event.component, description=event.description)
        if isinstance(event, Fault):
            described[name] = replace(plain, lines=[name, *fault_details(event)], symbol="circle")
        elif isinstance(event, HouseEvent):
            described[name] = replace(plain, lines=[name, str(event.value).lower()], symbol="house")
        elif isinstance(event, Outcome):
            described[name] = replace(
                plain,
                lines=[name, f"outcome with probability {event.probability}"],
                inputs=[event.fault],
            )
        elif isinstance(event, Network):
            lines = [name, "no way through these blocks"]
            described[name] = replace(
                plain, lines=lines, symbol="network", inputs=event.blocks, mark="NET"
            )
        elif isinstance(event, Gate):
            count = sum(map(model.members, event.inputs))
            mark = {"atleast": f"{event.k}/{count}", "spare": "SP"}.get(
                event.kind, ("<" if not event.inclusive else "")
            )
            described[name] = replace(
                plain,
                symbol=event.kind,
                inputs=event.inputs,
                mark=mark,
                is_ordered=event.kind in ORDERED_KINDS,
            )
        elif len(links[name]) == 1:
            ((cause, note),) = links[name]
            described[name] = replace(plain, lines=[name, *filter(None, [note])], inputs=[cause])
            if isinstance(model.events[cause], Gate) and uses[cause] == 1:
                # A gate that serves one failure alone hangs right under that failure's box.
                described[name] = replace(
                    described.pop(cause), lines=described[name].lines, component=event.component
                )
        else:
            for at, (cause, note) in enumerate(links[name]):
                described[name, at] = Caption([note or "at once"], event.component, inputs=[cause])
            described[name] = replace(
                plain, symbol="or", inputs=[(name, at) for at in range(len(links[name]))]
            )
    return _without_generated_names(model, described, roots), roots


def _without_generated_names(
    model: Model, described: dict[object, Caption], roots: list[object]
) -> dict[object, Caption]:
    """An arrival that only passes a failure on is left out, and a helper gate says what it is."""
    passed: dict[object, object] = {}
    for key, caption in described.items():
        event = model.events.get(key) if isinstance(key, str) else None
        if isinstance(event, ExternalFault) and "@" in event.name:
            if len(caption.lines) == len(caption.inputs) == 1 and key not in roots:
                passed[key] = caption.inputs[0]
            lines = [f"reaches {event.component or 'the system'}", *caption.lines[1:]]
            described[key] = replace(caption, lines=lines, is_named=False)
        elif isinstance(event, Gate) and _GENERATED_GATE.fullmatch(event.name) and key not in roots:
            described[key] = replace(caption, lines=[_IN_WORDS[event.kind]], is_named=False)
    return {
        key: replace(caption, inputs=[passed.get(source, source) for source in caption.inputs])
        for key, caption in described.items()
        if key not in passed
    }


def _couplings(model: Model) -> dict[object, Caption]:
    def caption(
        name: str, detail: str, mark: str, inputs: Sequence[str], is_ordered: bool = True
    ) -> Caption:
        return Caption([name, detail], None, "coupling", inputs, mark, is_ordered=is_ordered)

    found: dict[object, Caption] = {}
    for dependency in model.dependencies:
        is_sure = dependency.probability == 1
        inputs = [dependency.trigger, *dependency.dependents]
        detail = "the first fails the others" + (
            f", p = {dependency.probability}" if not is_sure else ""
        )
        found[dependency] = caption(dependency.name, detail, "FDEP" if is_sure else "PDEP", inputs)
    marks = {"sequence": "SEQ", "exclusion": "EXCL", "inhibition": "INH"}
    found |= {
        part: caption(part.name, part.kind, marks[part.kind], part.inputs)
        for part in model.restrictions
    }
    found |= {
        m: caption(m.name, f"the first sets speed {m.speed}", "MODE", [m.when, *m.faults])
        for m in model.modes
    }
    found |= {
        part: caption(part.name, f"inspects every {part.every}", "INSP", part.inputs, False)
        for part in model.inspections
    }
    return found | {
        unit: caption(unit.name, f"repair unit: {unit.policy}", "RU", unit.faults, False)
        for unit in model.repair_units
    }


def fault_details(fault: Fault) -> list[str]:
    details = {
        f"{f'{fault.count} x ' * (fault.count > 1)}{fault.law or 'no law'}": fault.law != "dirac(0)"
        or fault.probability == 1,
        f"p = {fault.probability}": fault.probability != 1,
        f"dormant: {fault.dormant_law or fault.dormancy}": fault.dormant_law or fault.dormancy != 1,
        "instant repair" if fault.repair == "dirac(0)" else f"repair {fault.repair}": fault.repair,
        **{_test_text(test): True for test in fault.test},
        **{_replacement_text(replacement): True for replacement in fault.replace},
        f"threshold: phase {fault.threshold}": fault.threshold,
        f"restored: {fault.restoration}": fault.restoration,
        "transient": fault.transient,
    }
    return [text for text, applies in details.items() if applies]


def _short(quantity: float | str | None) -> str:
    return f"{quantity:g}" if isinstance(quantity, float) else str(quantity)


def _test_text(test: ProofTest) -> str:
    start = "" if test.first is None else f" from {_short(test.first)}"
    coverage = "" if test.coverage == 1 else f", finds {_short(test.coverage)}"
    return f"test every {_short(test.every)}{start}{coverage}"


def _replacement_text(replacement: Replacement) -> str:
    if replacement.age is None:
        return f"replaced every {_short(replacement.every)}"
    return f"replaced at age {_short(replacement.age)}"
