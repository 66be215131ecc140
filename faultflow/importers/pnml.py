"""Nets in PNML, with the timing of PIPE and Storm, of process mining, or of our own writer."""

import json
import math
from collections import Counter
from collections.abc import Iterator

from faultflow.errors import InputError, UnsupportedError, located, suggestion, warn
from faultflow.importers.markup import Tag
from faultflow.importers.net_arcs import Arcs
from faultflow.importers.records import clean, number, parse_json
from faultflow.stpn.net import Net, Transition

_DECORATION = {"name", "graphics", "toolspecific", "orientation", "arcpath", "tagged", "labels"}
_CHILDREN = {
    "net": {"place", "transition", "arc", "page", "token", "tokenclass", "finalmarkings", "type"},
    "place": {"initialmarking", "capacity"},
    "transition": {"rate", "timed", "infiniteserver", "priority"},
    "arc": {"inscription", "type", "arctype"},
}
_CHILDREN["page"] = _CHILDREN["net"]
_INHIBITOR = ("inhibitor", "inhibition")


def read(root: Tag) -> Net:
    nets = list(root.named("net"))
    if len(nets) != 1:
        raise root.error(f"the file must hold exactly one <net>; found {len(nets)}")
    tags = list(_contents(nets[0]))
    places = _by_id([tag for tag in tags if tag.name == "place"])
    transitions = _by_id([tag for tag in tags if tag.name == "transition"])
    for key in places.keys() & transitions.keys():
        raise transitions[key].error(f"the id '{key}' is used twice")
    names = _names(places) | _names(transitions)

    arcs = {key: Arcs() for key in transitions}
    for tag in (tag for tag in tags if tag.name == "arc"):
        with located(f"{tag.line}: the arc from '{tag.get('source')}' to '{tag.get('target')}'"):
            _add_arc(tag, arcs, {key: names[key] for key in places})
    tokens = {}
    capacities = {}
    for key, tag in places.items():
        with located(f"{tag.line}: place '{names[key]}'"):
            tokens[names[key]] = _count(tag, "initialmarking", "0")
            # No capacity is written as 0 by PIPE, and as -1 by Storm.
            if (capacity := _count(tag, "capacity", "0")) > 0:
                capacities[names[key]] = capacity
    joined = []
    for key, tag in transitions.items():
        with located(f"{tag.line}: transition '{names[key]}'"):
            joined.append(arcs[key].joined_to(_transition(tag, names[key]), capacities))

    positions = {
        (tag.name, names[key]): (point.number("x"), point.number("y"))
        for key, tag in (places | transitions).items()
        for graphics in tag.named("graphics")
        for point in graphics.named("position")
    }
    own = _properties(nets[0], "faultflow")
    initial = {
        names[key]: text
        for key, tag in places.items()
        if (text := _properties(tag, "faultflow").get("tokens"))
    }
    parameters = {key: number(own[key]) for key in own}
    return Net(tokens, joined, positions, parameters, initial, _stop_priority(nets[0]))


def _stop_priority(net: Tag) -> int | None:
    text = _properties(net, "faultflow-stop").get("priority")
    if text is None:
        return None
    priority = number(text)
    if not priority.is_integer():
        raise net.error(f"the stop priority is a whole number; found '{text}'")
    return int(priority)


def _contents(parent: Tag) -> Iterator[Tag]:
    for tag in parent.children:
        if tag.name not in _CHILDREN[parent.name] | _DECORATION:
            known = suggestion(tag.name, _CHILDREN[parent.name])
            raise tag.error(
                f"it is not supported in <{parent.name}> '{parent.get('id', '')}'{known}"
            )
        if tag.name in _CHILDREN:
            yield tag
            yield from _contents(tag)


def _by_id(tags: list[Tag]) -> dict[str, Tag]:
    found = {}
    for tag in tags:
        if tag.get("id") in found:
            raise tag.error(f"the id '{tag.get('id')}' is used twice")
        if tag.get("guard", ""):
            raise tag.error(f"'{tag.get('id')}' has a guard over data, which is not supported")
        found[tag.get("id")] = tag
    return found


def _names(tags: dict[str, Tag]) -> dict[str, str]:
    """The label of each element, or its id where the label is missing or not its own."""
    labels = {key: _value(tag, "name", "") or key for key, tag in tags.items()}
    counts = Counter(labels.values())
    return {
        key: label if counts[label] == 1 and label not in tags else key
        for key, label in labels.items()
    }


def _value(parent: Tag, name: str, default: str) -> str:
    tags = list(parent.named(name))
    if not tags:
        return default
    holders = [*tags[0].named("value"), *tags[0].named("text")]
    if len(tags) > 1 or len(holders) > 1:
        raise tags[-1].error("it is given twice")
    text = clean(holders[0].text if holders else tags[0].get("value", tags[0].text))
    if not text and name != "name":
        raise tags[0].error("it has no <value> or <text>")
    return text


def _count(parent: Tag, name: str, default: str) -> int:
    """A number, alone or after the name of a kind of token: `Default,1`."""
    text = _value(parent, name, default)
    kind, _, amount = text.rpartition(",")
    if "," in kind or kind.strip().isdecimal():
        raise UnsupportedError(f"'{text}' is not a number of tokens of one colour")
    count = number(amount)
    if not count.is_integer():
        raise InputError(f"<{name}> must be a whole number; found '{text}'")
    return int(count)


def _flag(parent: Tag, name: str, default: str) -> bool:
    text = _value(parent, name, default).lower()
    if text not in ("true", "false"):
        raise InputError(f"<{name}> must be true or false; found '{text}'")
    return text == "true"


def _properties(parent: Tag, tool: str) -> dict[str, str]:
    return {
        tag.get("key"): tag.text.strip()
        for section in parent.named("toolspecific")
        if section.get("tool").lower() == tool
        for tag in section.named("property")
    }


def _add_arc(tag: Tag, arcs: dict[str, Arcs], places: dict[str, str]) -> None:
    kind = _value(tag, "type", _value(tag, "arctype", tag.get("type", "normal"))).lower()
    if kind not in ("normal", *_INHIBITOR):
        raise UnsupportedError(f"arcs of the kind '{kind}' are not supported")
    source, target = tag.get("source"), tag.get("target")
    multiplicity = float(_count(tag, "inscription", "1"))
    if source in places and target in arcs:
        side = "inhibitors" if kind in _INHIBITOR else "inputs"
        arcs[target].add(side, places[source], multiplicity)
    elif source in arcs and target in places and kind == "normal":
        arcs[source].add("outputs", places[target], multiplicity)
    else:
        raise InputError(
            "it must join a place and a transition, and an inhibitor start at the place"
        )


def _transition(tag: Tag, name: str) -> Transition:
    if own := _properties(tag, "faultflow"):
        return _own_transition(name, own)
    if mined := _properties(tag, "stochasticpetrinet"):
        weight = number(mined.get("weight", "1"))
        priority = int(number(mined.get("priority", "0")))
        return Transition(name, _mined_law(name, mined), weight=weight, priority=priority)
    if not any(tag.named("timed")) or not any(tag.named("rate")):
        raise InputError("it has no timing: give it <timed> and <rate>, or a distributionType")

    rate = _value(tag, "rate", "")
    with located(f"the rate '{rate}'"):
        if "," in rate:
            raise InputError("write it with a decimal point")
        value = number(rate)
    if _flag(tag, "timed", ""):
        servers = math.inf if _flag(tag, "infiniteserver", "false") else 1
        return Transition(name, f"exp({value!r})", servers=servers)
    return Transition(name, "dirac(0)", weight=value, priority=_count(tag, "priority", "1"))


def _own_transition(name: str, written: dict[str, str]) -> Transition:
    """Each property is a field of the transition, in JSON."""
    kinds = {"pdf": str, "guard": str, "update": str, "speed": str, "priority": int, "resets": list}
    fields = {key: parse_json(text) for key, text in written.items()}
    for key, value in fields.items():
        if not isinstance(
            value, (str, int, float) if key in ("weight", "servers") else kinds.get(key, ())
        ):
            raise InputError(f"the property '{key}' cannot be {json.dumps(value)}")
    if "pdf" not in fields:
        raise InputError("the property 'pdf' is missing")
    servers = fields.pop("servers", 1)
    resets = [str(other) for other in fields.pop("resets", ())]
    return Transition(
        name, resets=resets, servers=math.inf if servers == "inf" else number(servers), **fields
    )


def _mined_law(name: str, mined: dict[str, str]) -> str:
    kind = mined.get("distributionType", "").upper()
    if kind == "IMMEDIATE":
        return "dirac(0)"
    laws = {"EXPONENTIAL": "exp", "DETERMINISTIC": "dirac", "UNIFORM": "uniform"}
    if kind not in laws:
        raise UnsupportedError(f"the distributionType '{kind}' is not supported")
    with located("distributionParameters"):
        values = [number(text) for text in mined.get("distributionParameters", "").split(";")]
    if kind == "UNIFORM" and values[0]:
        warn(f"transition '{name}': its parameters are read as two ends; some tools mean a width")
    return f"{laws[kind]}({','.join(map(repr, values))})"
