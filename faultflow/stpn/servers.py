"""Rewrite transitions with several servers as transitions with one.

A transition is enabled as many times as its input tokens would let it fire. That is its *degree*.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from faultflow import limits
from faultflow.distributions import Dirac, Exponential, Law
from faultflow.errors import UnsupportedError, held_warnings, located
from faultflow.expressions import written_name
from faultflow.stpn.net import Net, Transition


def single_served(net: Net) -> Net:
    """Return a net with single servers that behaves alike, and has all the places of this one.

    In it, no exponential law has a speed.
    """
    if all(t.servers == 1 and not t.speed.strip() for t in net.transitions):
        return net
    places = dict(net.places)
    transitions: list[Transition] = []
    for transition in net.transitions:
        timing = net.timing(transition)
        single = replace(transition, servers=1)
        is_exponential = isinstance(timing, Exponential) or not isinstance(timing, Law)
        if is_exponential and (transition.servers > 1 or transition.speed.strip()):
            transitions.append(replace(single, pdf=_scaled_rate(transition, timing), speed=""))
        elif transition.servers == 1 or timing == Dirac(0.0):
            transitions.append(single)
        else:
            with located(f"transition '{transition.name}'"):
                busy = [f"{transition.name}#{at + 1}" for at in range(_servers(net, transition))]
            if not places.keys().isdisjoint(busy):
                raise UnsupportedError(f"the place name '{busy[0]}' is needed for a server")
            places |= dict.fromkeys(busy, 0)
            transitions += _with_own_timers(net, single, busy)
    with held_warnings():
        return replace(net, places=places, transitions=transitions)


def _degree(transition: Transition) -> str:
    """Return the expression for how many of a transition's servers have tokens to serve."""
    bounds = [
        written_name(place) if tokens == 1 else f"floor({written_name(place)}/{tokens})"
        for place, tokens in Counter(transition.inputs).items()
    ]
    if transition.servers < math.inf and (transition.servers > 1 or not bounds):
        bounds.append(str(int(transition.servers)))
    return bounds[0] if len(bounds) == 1 else f"min({','.join(bounds)})"


def _scaled_rate(transition: Transition, timing: object) -> str:
    """Return the exponential law whose rate is multiplied by the busy servers and the speed."""
    written = str(transition.pdf).strip()[3:].strip()[1:-1]
    rate = repr(timing.rate) if isinstance(timing, Exponential) else written
    busy = _degree(transition) if transition.servers > 1 else "1"
    return f"exp(({rate})*{busy}*({transition.speed.strip() or 1}))"


def _servers(net: Net, transition: Transition) -> int:
    """Return how many servers can be busy at once.

    Each must run to its end, since no rule says which one would be cancelled.
    """
    others = [other for other in net.transitions if other is not transition]
    disturbed = {place for other in others for place in other.inputs}
    disturbed |= {place for other in net.transitions for place, _ in other.assignments}
    is_reset = any(transition.name in other.resets for other in net.transitions)
    if is_reset or transition.resets or not disturbed.isdisjoint(transition.inputs):
        raise UnsupportedError(
            "it has several servers and a law that is not exponential, so it can take no part "
            "in a reset, and nothing else may take its input tokens"
        )
    if transition.guard.strip() or transition.inhibitors:
        raise UnsupportedError(
            "with several servers and a law that is not exponential, "
            "it can have no guard or inhibitor"
        )
    count = transition.servers
    if all(len(t.outputs) <= len(t.inputs) and not t.assignments for t in net.transitions):
        count = min(count, sum(net.places.values()) if transition.inputs else count)
    limits.require(count, limits.NET_SERVERS, "servers with timers of their own", "state fewer")
    return max(int(count), 1)


def _with_own_timers(net: Net, transition: Transition, busy: list[str]) -> Iterator[Transition]:
    """Yield two transitions for each server: one that starts it, and one with its timer.

    The first idle server starts as soon as there are tokens that no other one serves.
    """
    first = max(other.priority for other in net.transitions) + 1
    has_work = f"{_degree(transition)}>{'+'.join(map(written_name, busy))}"
    for at, place in enumerate(busy):
        yield Transition(
            f"{place} starts",
            "dirac(0)",
            outputs=place,
            inhibitors=place,
            guard=has_work if transition.inputs else "",
            priority=first + len(busy) - at,
        )
        yield replace(transition, name=place, inputs=[*transition.inputs, place])
