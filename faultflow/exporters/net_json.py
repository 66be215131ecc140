"""Nets in JSON."""

import math
from dataclasses import fields
from typing import Any

from faultflow.exporters.native import json_by_lines
from faultflow.stpn.net import Net, Transition


def write(net: Net) -> str:
    transitions = [stated_fields(transition) for transition in net.transitions]
    parameters = {"parameters": net.parameters} if net.parameters else {}
    places = {**net.places, **net.initial}
    stop = {} if net.stop_priority is None else {"stop_priority": net.stop_priority}
    return json_by_lines({**parameters, **stop, "places": places, "transitions": transitions})


def stated_fields(transition: Transition) -> dict[str, Any]:
    """The fields of a transition that are not at their defaults, in values that JSON has."""
    values = {key.name: (getattr(transition, key.name), key.default) for key in fields(transition)}
    stated = {key: value for key, (value, default) in values.items() if value != default}
    return stated | ({"servers": "inf"} if transition.servers == math.inf else {})
