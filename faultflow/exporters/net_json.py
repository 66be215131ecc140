"""Nets in JSON."""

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
    return json_by_lines({"places": net.places, "transitions": transitions})
