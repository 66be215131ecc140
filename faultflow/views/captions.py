"""What the fault tree says of each event."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from faultflow.graphs import postorder
from faultflow.metamodel import Fault, Gate, Model
from faultflow.transform.graph import INSTANT


@dataclass(frozen=True)
class Caption:
    lines: list[str]
    component: str | None
    symbol: str = ""
    inputs: Sequence[object] = ()
    mark: str = ""
    description: str = ""
    is_ordered: bool = False

    @property
    def tip(self) -> str:
        return "\n".join(filter(None, [*self.lines, self.component, self.description]))


def captions(model: Model, tops: Sequence[str]) -> tuple[dict[object, Caption], list[object]]:
    """The captions by key, and the keys of the roots."""
    described: dict[object, Caption] = {}
    links: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for mode in model.error_modes:
        links[mode.failure].append((mode.activation, "" if model.law(mode.delay) == INSTANT else f"after {mode.delay}"))
    for port in model.propagations:
        links[port.fault].append(
            (port.failure, "" if port.probability == 1 else f"with probability {port.probability}")
        )
    uses = Counter([*tops, *(cause for causes in model.causes.values() for cause in causes)])
    for name in postorder(tops, model.causes.__getitem__):
        event = model.events[name]
        plain = Caption([name], event.component, description=event.description)
        if isinstance(event, Fault):
            described[name] = replace(plain, lines=[name, *fault_details(event)], symbol="circle")
        elif isinstance(event, Gate):
            mark = f"{event.k}/{len(event.inputs)}" if event.kind == "atleast" else ""
            described[name] = replace(plain, symbol=event.kind, inputs=event.inputs, mark=mark)
        elif len(links[name]) == 1:
            ((cause, note),) = links[name]
            described[name] = replace(plain, lines=[name, *filter(None, [note])], inputs=[cause])
            if isinstance(model.events[cause], Gate) and uses[cause] == 1:
                # A gate that serves one failure alone hangs right under that failure's box.
                described[name] = replace(described.pop(cause), lines=described[name].lines, component=event.component)
        else:
            for at, (cause, note) in enumerate(links[name]):
                described[name, at] = Caption([note or "at once"], event.component, inputs=[cause])
            described[name] = replace(plain, symbol="or", inputs=[(name, at) for at in range(len(links[name]))])
    return described, list(tops)


def fault_details(fault: Fault) -> list[str]:
    return [fault.law, *([f"with probability {fault.probability}"] if fault.probability != 1 else [])]
