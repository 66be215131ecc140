"""Nets in JSON."""

import math
from dataclasses import fields

from faultflow.exporters.native import json_by_lines
from faultflow.stpn.net import Net


def write(net: Net) -> str:
    transitions = [
        {
            key.name: getattr(transition, key.name)
            for key in fields(transition)
            if getattr(transition, key.name) != key.default
        }
        for transition in net.transitions
    ]
    for written in transitions:
        if written.get("servers") == math.inf:
            written["servers"] = "inf"
    parameters = {"parameters": net.parameters} if net.parameters else {}
    places = {**net.places, **net.initial}
    stop = {} if net.stop_priority is None else {"stop_priority": net.stop_priority}
    return json_by_lines({**parameters, **stop, "places": places, "transitions": transitions})
