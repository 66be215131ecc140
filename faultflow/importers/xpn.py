"""Nets as the ORIS editor saves them."""

import re
from collections import defaultdict
from typing import Any

from faultflow.errors import InputError, UnsupportedError, quoted, suggestion, warn
from faultflow.importers.markup import Tag
from faultflow.stpn.net import Net, Transition

_ENTITIES = (
    "joint",
    "place",
    "transition",
    "arc",
    "inhibitor-arc",
    "note",
    "note-connector",
    "resource",
)
_TEXTS = {
    "10.default.enablingfunction": "enabling-function",
    "11.default.markingupdate": "marking-update",
    "12.default.resettransitions": "reset-transitions",
}
_NAME = "0.default.name"
_MARKING = "default.marking"
_TIMING = "transition.stochastic"
_STOP_PRIORITY = re.compile(r"faultflow stop priority: (-?\d{1,18})\b")
_TYPES = ("immediate", "uniform", "deterministic", "exponential", "erlang", "expolynomial")
_READ_ATTRIBUTES = {
    *("id", "uuid", "from", "to", "name", "marking", *_TEXTS.values()),
    *("property-data-type", "weight", "priority", "value", "lambda", "k", "eft", "lft"),
    *("expressions", "efts", "lfts", "normalizationfactor"),
}
_LAYOUT = {"x", "y", "satellite-x", "satellite-y", "rotation-angle", "width", "height"}


def read(root: Tag) -> Net:
    entities = [tag for group in root.named("tpn-entities") for tag in group.children]
    if not entities:
        raise root.error("it holds no <tpn-entities> with places and transitions")
    nodes: dict[str, Tag] = {}
    for tag in entities:
        if tag.name not in _ENTITIES:
            raise tag.error(f"unknown element{suggestion(tag.name, _ENTITIES)}")
        if tag.name in _ENTITIES[:3] and nodes.setdefault(tag.get("uuid").lower(), tag) is not tag:
            raise tag.error(f"the uuid '{tag.get('uuid')}' is used twice")
    _warn_of_unknown_attributes(entities)
    names = {
        tag: _property(tag, _NAME).get("name") for tag in nodes.values() if tag.name != "joint"
    }
    arcs: dict[Tag, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for arc, source, target in _arcs(entities, nodes):
        if (source.name, target.name) == ("place", "transition"):
            arcs[target]["inputs" if arc.name == "arc" else "inhibitors"].append(names[source])
        elif (source.name, target.name, arc.name) == ("transition", "place", "arc"):
            arcs[source]["outputs"].append(names[target])
        else:
            raise arc.error(
                f"it cannot lead from {source.name} '{names[source]}' to {target.name} "
                f"'{names[target]}'"
            )
    places: dict[str, int] = {}
    for tag, name in names.items():
        if tag.name == "place":
            if name in places:
                raise tag.error(f"two places are named '{name}'")
            places[name] = (
                _properties(tag).get(_MARKING, Tag("", {"marking": "0"}, 0)).integer("marking")
            )
    known = {name for tag, name in names.items() if tag.name == "transition"}
    transitions = [
        _transition(tag, name, arcs[tag], known)
        for tag, name in names.items()
        if tag.name == "transition"
    ]
    positions = {
        (tag.name, name): (tag.number("x", "0"), tag.number("y", "0"))
        for tag, name in names.items()
    }
    return Net(places, transitions, positions, stop_priority=_stop_priority(entities))


def _warn_of_unknown_attributes(entities: list[Tag]) -> None:
    """Name the attributes of places, transitions and arcs that are neither read nor layout."""
    tags = [tag for tag in entities if tag.name in ("place", "transition", "arc", "inhibitor-arc")]
    tags += [item for tag in tags for group in tag.named("properties") for item in group.children]
    unknown = {key for tag in tags for key in tag.attributes} - _READ_ATTRIBUTES - _LAYOUT
    if unknown:
        warn(f"these attributes are not known, and are ignored: {quoted(sorted(unknown), 60)}")


def _stop_priority(entities: list[Tag]) -> int | None:
    """The net of a model states one in a note."""
    for tag in entities:
        if tag.name == "note" and (stated := _STOP_PRIORITY.search(tag.text)):
            return int(stated[1])
    return None


def _arcs(entities: list[Tag], nodes: dict[str, Tag]) -> list[tuple[Tag, Tag, Tag]]:
    """Each arc with its real ends, past any bend points."""
    segments = []
    for tag in entities:
        if tag.name in ("arc", "inhibitor-arc"):
            for end in ("from", "to"):
                if tag.get(end).lower() not in nodes:
                    raise tag.error(
                        f"'{end}' names no place, transition or joint: '{tag.get(end)}'"
                    )
            segments.append((tag, nodes[tag.get("from").lower()], nodes[tag.get("to").lower()]))
    onward: dict[Tag, tuple[Tag, Tag]] = {}
    for tag, source, target in segments:
        if source.name == "joint" and onward.setdefault(source, (tag, target))[0] is not tag:
            raise source.error("two arcs leave this joint")
    whole = []
    for tag, source, target in segments:
        while source.name != "joint" and target.name == "joint":
            if target not in onward or onward[target][0].name != tag.name:
                raise target.error("a joint needs one arc in and one arc out, of the same kind")
            target = onward.pop(target)[1]
        whole += [(tag, source, target)] if source.name != "joint" else []
    if onward:
        raise next(iter(onward)).error("no arc from a place or a transition leads to this joint")
    return whole


def _properties(tag: Tag) -> dict[str, Tag]:
    found = {
        item.get("id").lower(): item
        for group in tag.named("properties")
        for item in group.named("property")
    }
    known = [_NAME, _MARKING, _TIMING, *_TEXTS, "transition.timed"]
    for key, item in found.items():
        if key == "transition.preemptive":
            raise UnsupportedError(f"{item.line}: preemptive transitions are not supported")
        if key not in known:
            raise item.error(f"unknown property '{item.get('id')}'{suggestion(key, known)}")
    return found


def _property(tag: Tag, key: str) -> Tag:
    if key not in _properties(tag):
        raise tag.error(f"the property '{key}' is missing")
    return _properties(tag)[key]


def _transition(tag: Tag, name: str, arcs: dict[str, Any], transitions: set[str]) -> Transition:
    properties = _properties(tag)
    timing = _property(tag, _TIMING)
    guard, update, resets = (
        properties[key].get(text) if key in properties else "" for key, text in _TEXTS.items()
    )
    listed = (
        [resets]
        if resets in transitions
        else re.split(r"\s*[;,]\s*" if re.search("[;,]", resets) else r"\s+", resets)
    )
    weight = timing.get("weight", "1") or "1"
    priority = timing.integer("priority", "0")
    return Transition(
        name,
        _pdf(timing),
        **arcs,
        guard=guard,
        update=update,
        weight=1 if weight == "1" else weight,
        priority=priority,
        resets=[other for other in listed if other],
    )


def _pdf(timing: Tag) -> str:
    match timing.get("property-data-type").lower().rpartition(".")[2]:
        case "immediate":
            return "dirac(0)"
        case "uniform":
            return f"uniform({timing.get('eft')},{timing.get('lft')})"
        case "deterministic":
            return f"dirac({timing.get('value')})"
        case "exponential":
            return f"exp({timing.get('lambda')})"
        case "erlang":
            return f"erlang({timing.get('k')},{timing.get('lambda')})"
        case "expolynomial":
            lists = [
                timing.get(key).strip("; ").split(";") for key in ("expressions", "efts", "lfts")
            ]
            if len({len(items) for items in lists}) > 1:
                raise timing.error(
                    "'expressions', 'efts' and 'lfts' must list the same number of pieces"
                )
            return _normalised(f"piecewise({';'.join(map(','.join, zip(*lists)))})", lists, timing)
        case other:
            raise timing.error(f"unknown type of transition '{other}'{suggestion(other, _TYPES)}")


def _normalised(pdf: str, lists: list[list[str]], timing: Tag) -> str:
    """The editor stores densities unscaled.

    Where the file's factor scales one to 1, no warning is due.
    """
    from faultflow.distributions import parse_law

    factor = timing.get("normalizationfactor", "1")
    scaled = (
        f"piecewise({';'.join(f'{factor} * ({f}),{low},{high}' for f, low, high in zip(*lists))})"
    )
    try:
        return scaled if parse_law(pdf).notes and not parse_law(scaled).notes else pdf
    except InputError:
        return pdf  # The net reports it, under the transition's name.
