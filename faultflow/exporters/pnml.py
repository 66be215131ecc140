"""Nets in PNML, as PIPE writes them. What PIPE cannot say goes into a section of our own."""

import json
import math
from collections import Counter
from collections.abc import Mapping

from faultflow.distributions import Dirac, Exponential
from faultflow.errors import quoted, warn
from faultflow.exporters.markup import Element, child, document
from faultflow.exporters.net_json import stated_fields
from faultflow.stpn.drawing import Vertex, arcs_of, placed
from faultflow.stpn.net import Net, Transition

_STRUCTURE = ("name", "inputs", "outputs", "inhibitors")


def write(net: Net) -> str:
    root = Element("pnml")
    page = child(root, "net", id="net", type="P/T net")
    _properties(page, {name: repr(value) for name, value in net.parameters.items()})
    if net.stop_priority is not None:
        _properties(page, {"priority": str(net.stop_priority)}, tool="faultflow-stop")
    points, _ = placed(net, with_guards=True)
    ids = _ids(net)

    def vertex(kind: str, name: str) -> Element:
        element = child(page, kind, id=ids[kind, name])
        x, y = points[kind, name]
        child(child(element, "graphics"), "position", x=round(x), y=round(y))
        _valued(element, "name", name)
        return element

    for name, tokens in net.places.items():
        element = vertex("place", name)
        _valued(element, "initialMarking", f"Default,{tokens}")
        _properties(element, {"tokens": net.initial[name]} if name in net.initial else {})
    beyond = []
    for transition in net.transitions:
        element = vertex("transition", transition.name)
        if not _write_common_timing(element, net, transition):
            beyond.append(transition.name)
        _properties(element, _own_fields(transition))
    for at, ((kind, source, target), count) in enumerate(Counter(arcs_of(net)).items()):
        arc = child(page, "arc", id=f"arc.{at}", source=ids[source], target=ids[target])
        _valued(arc, "inscription", f"Default,{count if kind == 'arc' else 1}")
        child(arc, "type", value="normal" if kind == "arc" else "inhibitor")
    if beyond:
        warn(f"other tools will not read the laws, guards, updates or servers of {quoted(beyond)}")
    return document(root)


def _ids(net: Net) -> dict[Vertex, str]:
    """The names, if they all can serve as ids."""
    vertices = [("place", name) for name in net.places]
    vertices += [("transition", transition.name) for transition in net.transitions]
    names = {name for _, name in vertices}
    if len(names) == len(vertices) and all(map(str.isidentifier, names)):
        return {vertex: vertex[1] for vertex in vertices}
    return {vertex: f"{vertex[0]}.{at}" for at, vertex in enumerate(vertices)}


def _write_common_timing(element: Element, net: Net, transition: Transition) -> bool:
    """Only if that says everything: another tool had better fail than solve a different net."""
    timing = net.timing(transition)
    if transition.guard.strip() or transition.speed or transition.assignments or transition.resets:
        return False
    if isinstance(timing, Exponential) and transition.servers in (1, math.inf):
        rate = timing.rate
    elif timing == Dirac(0.0) and not isinstance(transition.weight, str):
        rate = transition.weight
    else:
        return False
    _valued(element, "rate", repr(float(rate)))
    _valued(element, "timed", json.dumps(timing != Dirac(0.0)))
    _valued(element, "infiniteServer", json.dumps(transition.servers == math.inf))
    lowest = min(other.priority for other in net.transitions)
    _valued(element, "priority", str(transition.priority - lowest + 1))
    return True


def _own_fields(transition: Transition) -> dict[str, str]:
    stated = stated_fields(transition)
    return {key: json.dumps(value) for key, value in stated.items() if key not in _STRUCTURE}


def _valued(parent: Element, tag: str, text: str) -> None:
    child(child(parent, tag), "value").text = text


def _properties(parent: Element, values: Mapping[str, str], tool: str = "faultflow") -> None:
    if values:
        section = child(parent, "toolspecific", tool=tool, version=1)
        for key, text in values.items():
            child(section, "property", key=key).text = text
