"""Nets in JSON."""

import math
from collections.abc import Mapping
from typing import Any

from faultflow.errors import InputError, Problems, located
from faultflow.importers.records import Record, clean, number
from faultflow.stpn.net import Net, Transition

_NET_KEYS = ("places", "transitions", "parameters", "stop_priority")
_LISTS = ("inputs", "outputs", "inhibitors", "resets")
_KEYS = ("name", "pdf", *_LISTS, "guard", "update", "weight", "priority", "servers", "speed")


def read(data: Any, settings: Mapping[str, float | str] | None = None) -> Net:
    root = Record(data, "the net", _NET_KEYS, ("name", "description"))
    problems = Problems()
    if not isinstance(root.raw("places"), dict):
        raise root.error("'places' must be an object that gives the tokens of each place")
    parameters = _parameters(root)
    places: dict[str, float] = {}
    initial = {}
    transitions = []
    for name, given in root.raw("places").items():
        with problems.collected(), located(f"place '{name}'"):
            if clean(name) in places:
                raise InputError("it is listed twice")
            if parameters and isinstance(given, str):
                initial[clean(name)] = given
            tokens = 0.0 if clean(name) in initial else number(given)
            places[clean(name)] = int(tokens) if tokens.is_integer() else tokens
    for at, item in enumerate(root.items("transitions")):
        with problems.collected():
            record = Record(item, f"transitions[{at}]", _KEYS, ("description",), strict=True)
            record.place = f"transition '{record.text('name')}'"
            texts: dict[str, Any] = {
                key: record.text(key, "") for key in ("guard", "update", "speed")
            }
            texts |= {key: record.texts(key) for key in _LISTS}
            weight = record.raw("weight", 1)
            weight = weight if type(weight) in (int, float) else record.text("weight")
            priority = record.integer("priority", 0)
            transitions.append(
                Transition(
                    record.text("name"),
                    record.text("pdf"),
                    **texts,
                    weight=weight,
                    priority=priority,
                    servers=_servers(record),
                )
            )
    problems.raise_any()
    has_stop_priority = root.raw("stop_priority", None) is not None
    stop_priority = root.integer("stop_priority", 0) if has_stop_priority else None
    net = Net(places, transitions, {}, parameters, initial, stop_priority)  # type: ignore[arg-type]
    return net.with_parameters(settings) if settings else net


def _parameters(root: Record) -> dict[str, float]:
    listed = root.raw("parameters", {})
    if not isinstance(listed, dict):
        raise root.error("'parameters' must be an object that gives the value of each")
    values = {}
    for name, given in listed.items():
        with located(f"parameter '{name}'"):
            values[clean(name)] = number(given)
    return values


def _servers(record: Record) -> float:
    is_infinite = str(record.raw("servers", 1)).strip().lower() in ("inf", "infinite")
    return math.inf if is_infinite else record.integer("servers", 1)
