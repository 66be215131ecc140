"""Nets in PNML, with the timing of PIPE and Storm, of process mining, or of our own writer."""

import json
import math
import re
from collections import Counter

from faultflow.errors import InputError, UnsupportedError, located, warn
from faultflow.importers.markup import Tag
from faultflow.importers.net_arcs import Arcs
from faultflow.importers.net_errors import located_in
from faultflow.importers.pnml_mining import MinedTiming
from faultflow.importers.pnml_tags import (
    TokenCounter,
    account_for_extras,
    contents,
    holds_nothing,
    properties,
    value_of,
    whole_number,
)
from faultflow.importers.records import number, parse_json
from faultflow.stpn.net import Net, Transition
from faultflow.support.units import NUMBER

_INHIBITOR = ("inhibitor", "inhibition")


def read(root: Tag) -> Net:
    nets = list(root.named("net"))
    if len(nets) != 1:
        raise root.error(f"the file must hold exactly one <net>; found {len(nets)}")
    tags = list(contents(nets[0]))
    account_for_extras([nets[0], *tags])
    for tag in root.children:
        if tag.name != "net":
            warn(f"{tag.line}: <{tag.name}> beside the <net> is ignored")
    holders = [nets[0], *(tag for tag in tags if tag.name == "page")]
    counter = TokenCounter(holders)
    places = _by_id([tag for tag in tags if tag.name == "place"])
    transitions = _by_id([tag for tag in tags if tag.name == "transition"])
    for key in places.keys() & transitions.keys():
        raise transitions[key].error(f"the id '{key}' is used twice")
    names = _names(places) | _names(transitions)

    arcs = {key: Arcs() for key in transitions}
    place_names = {key: names[key] for key in places}
    for tag in (tag for tag in tags if tag.name == "arc"):
        with located_in(tag, f"the arc from '{tag.get('source')}' to '{tag.get('target')}'"):
            _add_arc(tag, arcs, place_names, counter)
    tokens = {}
    capacities = {}
    for key, tag in places.items():
        with located_in(tag, f"place '{names[key]}'"):
            is_blank = all(map(holds_nothing, tag.named("initialmarking")))
            marking = value_of(tag, "initialmarking", "0", may_be_empty=is_blank)
            tokens[names[key]] = counter.count(marking, "initialmarking")
            capacity = _capacity(tag, counter)
            if capacity > 0:
                capacities[names[key]] = capacity
    mined = MinedTiming(holders, {names[key]: tag for key, tag in transitions.items()})
    definitions = [tag for holder in holders for tag in holder.named("definition")]
    joined = []
    for key, tag in transitions.items():
        with located_in(tag, f"transition '{names[key]}'"):
            timed = mined.transition(names[key]) or _transition(tag, names[key], definitions)
            joined.append(arcs[key].joined_to(timed, capacities))
    mined.state_readings()

    positions = {
        (tag.name, names[key]): (point.number("x"), point.number("y"))
        for key, tag in (places | transitions).items()
        for graphics in tag.named("graphics")
        for point in graphics.named("position")
    }
    own = properties(nets[0], "faultflow")
    initial = {
        names[key]: text
        for key, tag in places.items()
        if (text := properties(tag, "faultflow").get("tokens"))
    }
    parameters = {key: number(own[key]) for key in own}
    return Net(tokens, joined, positions, parameters, initial, _stop_priority(nets[0]))


def _stop_priority(net: Tag) -> int | None:
    text = properties(net, "faultflow-stop").get("priority")
    if text is None:
        return None
    priority = number(text)
    if not priority.is_integer():
        raise net.error(f"the stop priority is a whole number; found '{text}'")
    return int(priority)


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
    labels = {key: value_of(tag, "name", "", may_be_empty=True) or key for key, tag in tags.items()}
    counts = Counter(labels.values())
    return {
        key: label if counts[label] == 1 and label not in tags else key
        for key, label in labels.items()
    }


def _capacity(place: Tag, counter: TokenCounter) -> int:
    """Return the most tokens that a place holds. No limit is 0 in PIPE, and -1 in Storm."""
    text = value_of(place, "capacity", "0")
    return counter.count(text, "capacity") if "," in text else whole_number(text, "capacity")


def _flag(parent: Tag, name: str, default: str) -> bool:
    text = value_of(parent, name, default).lower()
    if text not in ("true", "false"):
        raise InputError(f"<{name}> must be true or false; found '{text}'")
    return text == "true"


def _add_arc(
    tag: Tag, arcs: dict[str, Arcs], places: dict[str, str], counter: TokenCounter
) -> None:
    kind = value_of(tag, "type", value_of(tag, "arctype", tag.get("type", "normal"))).lower()
    if kind not in ("normal", *_INHIBITOR):
        raise UnsupportedError(f"arcs of the kind '{kind}' are not supported")
    source, target = tag.get("source"), tag.get("target")
    # PIPE leaves the inscription of an inhibitor empty.
    inscription = value_of(tag, "inscription", "", may_be_empty=kind in _INHIBITOR)
    multiplicity = float(counter.count(inscription, "inscription")) if inscription else 1.0
    if source in places and target in arcs:
        side = "inhibitors" if kind in _INHIBITOR else "inputs"
        arcs[target].add(side, places[source], multiplicity)
    elif source in arcs and target in places and kind == "normal":
        arcs[source].add("outputs", places[target], multiplicity)
    else:
        raise InputError(
            "it must join a place and a transition, and an inhibitor start at the place"
        )


def _transition(tag: Tag, name: str, definitions: list[Tag]) -> Transition:
    """Return a transition that is timed in our own way or in PIPE's, without its arcs."""
    if own := properties(tag, "faultflow"):
        return _own_transition(name, own)
    if not any(tag.named("timed")) or not any(tag.named("rate")):
        raise InputError("it has no timing: give it <timed> and <rate>, or a distributionType")

    rate = _rate(tag, definitions)
    with located(f"the rate '{rate}'"):
        if "," in rate:
            raise InputError("write it with a decimal point")
        value = number(rate)
    if _flag(tag, "timed", ""):
        servers = math.inf if _flag(tag, "infiniteserver", "false") else 1
        return Transition(name, f"exp({value!r})", servers=servers)
    priority = whole_number(value_of(tag, "priority", "1"), "priority")
    return Transition(name, "dirac(0)", weight=value, priority=priority)


def _rate(transition: Tag, definitions: list[Tag]) -> str:
    """Return the rate as it is written, or as the rate parameter that it names is."""
    written = value_of(transition, "rate", "")
    wanted = transition.get("parameter", "") or written
    if not transition.get("parameter", "") and re.fullmatch(NUMBER, written):
        return written
    named = [tag for tag in definitions if wanted in (tag.get("id", ""), tag.get("name", ""))]
    if transition.get("parameter", "") and not named:
        warn(f"the rate parameter '{wanted}' is not defined, so the rate {written} is used")
    if len(named) > 1:
        raise named[1].error(f"the name '{wanted}' is used twice")
    return named[0].get("expression") if named else written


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
