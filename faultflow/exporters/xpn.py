"""Nets for the ORIS editor."""

import math
import re
import uuid
from collections.abc import Hashable, Iterable
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

from faultflow.distributions import Dirac, Gamma, Law, Uniform
from faultflow.distributions.phases import is_expolynomial
from faultflow.distributions.piecewise import PiecewiseLaw, density_text
from faultflow.errors import UnsupportedError, quoted, warn
from faultflow.exporters.markup import Element, child, document
from faultflow.expressions import rewritten
from faultflow.metamodel.element import UniqueNames
from faultflow.stpn.drawing import arcs_of, placed
from faultflow.stpn.net import Net, Transition
from faultflow.stpn.servers import single_served


def write(net: Net) -> str:
    net = _with_plain_names(_without_parameters(single_served(net)))
    root = Element("tpn-editor")
    entities = child(root, "tpn-entities")
    points, bends = placed(net, with_guards=True)

    def entity(
        tag: str, key: Hashable, point: tuple[float, float] | None = None, **attributes: object
    ) -> Element:
        place = {"x": round(point[0]), "y": round(point[1])} if point else {}
        element = child(entities, tag, uuid=_uuid(key), **place, **attributes)
        features = child(element, "features")
        if tag == "transition":
            child(features, "feature", id="transition.stochastic")
        return child(element, "properties")

    arcs = sorted(enumerate(arcs_of(net)), key=lambda item: item[1][0] != "inhibitor-arc")
    for at, (_, source, target) in arcs:
        for bend in bends.get((source, target), ()):
            entity("joint", (at, bend), bend)
    for name, tokens in net.places.items():
        x, y = points["place", name]
        properties = entity("place", ("place", name), (x, y))
        child(properties, "property", id="0.default.name", name=name, **_label_at(x, y + 26))
        child(properties, "property", id="default.marking", marking=tokens)
    for transition in net.transitions:
        x, y = points["transition", transition.name]
        properties = entity(
            "transition", ("transition", transition.name), (x, y), rotation_angle="0.0"
        )
        child(
            properties,
            "property",
            id="0.default.name",
            name=transition.name,
            **_label_at(x, y - 30),
        )
        child(
            properties,
            "property",
            id="10.default.enablingFunction",
            enabling_function=transition.guard,
        )
        child(
            properties, "property", id="11.default.markingUpdate", marking_update=transition.update
        )
        child(
            properties,
            "property",
            id="12.default.resetTransitions",
            reset_transitions=";".join(transition.resets),
        )
        child(
            properties,
            "property",
            id="transition.stochastic",
            **_timing(net, transition),
            **_label_at(x, y + 32),
        )
    for at, (kind, source, target) in arcs:
        for start, end in pairwise(
            [source, *((at, bend) for bend in bends.get((source, target), ())), target]
        ):
            entity(kind, (at, start, end), None, **{"from": _uuid(start), "to": _uuid(end)})
    if net.stop_priority is not None:
        _write_stop_priority(entities, net.stop_priority)
    return document(root)


def _write_stop_priority(entities: Element, priority: int) -> None:
    """ORIS has no such thing, so it goes into a note, which its user sees and we read back."""
    note = child(entities, "note", uuid=_uuid("stop"), x=0, y=-90, width=420, height=60)
    child(note, "features")
    child(note, "properties").tail = (
        f"faultflow stop priority: {priority}. A stop condition is meant to wait for "
        "the transitions of at least this priority that are due. In ORIS it does not wait."
    )


def _uuid(key: Hashable) -> uuid.UUID:
    """The same for the same net, so that two exports compare well."""
    return uuid.uuid5(uuid.NAMESPACE_OID, repr(key))


def _label_at(x: float, y: float) -> dict[str, int]:
    return {"satellite_x": round(x), "satellite_y": round(y)}


def _plain(value: float) -> str:
    return "INF" if value == math.inf else format(Decimal(repr(float(value))).normalize(), "f")


def _timing(net: Net, transition: Transition) -> dict[str, object]:
    if transition.speed.strip():
        raise UnsupportedError(f"transition '{transition.name}': XPN holds no speed for its timer")
    law = net.timing(transition)
    choice = {"priority": transition.priority, "weight": transition.weight}
    if not isinstance(law, Law):
        return {
            "property_data_type": "3.type.exponential",
            "lambda": str(transition.pdf).strip()[3:].strip()[1:-1],
        }
    if not is_expolynomial(law):
        raise UnsupportedError(
            f"transition '{transition.name}': {law} is not expolynomial, which ORIS needs"
        )
    if isinstance(law, Dirac):
        fixed = {"property_data_type": "2.type.deterministic", "value": _plain(law.value)}
        return {**(fixed if law.value else {"property_data_type": "0.type.immediate"}), **choice}
    if isinstance(law, Uniform):
        return {
            "property_data_type": "1.type.uniform",
            "eft": _plain(law.low),
            "lft": _plain(law.high),
        }
    if isinstance(law, Gamma):
        phased = {"property_data_type": "4.type.erlang", "k": int(law.shape)}
        return {
            **(phased if law.shape > 1 else {"property_data_type": "3.type.exponential"}),
            "lambda": _plain(law.rate),
        }
    assert isinstance(law, PiecewiseLaw)
    pieces = law.normalised_pieces if law.notes else law.pieces
    return {
        "property_data_type": "5.type.expolynomial",
        "expressions": ";".join(density_text(piece.density) for piece in pieces),
        "efts": ";".join(_plain(float(piece.low)) for piece in pieces),
        "lfts": ";".join(_plain(float(piece.high)) for piece in pieces),
        "normalizationFactor": "1.0" if law.notes else _plain(1 / float(law.mass)),
    }


def _without_parameters(net: Net) -> Net:
    if not net.parameters:
        return net
    warn(f"ORIS has no parameters; the values of {quoted(net.parameters)} are written in place")
    transitions = [
        replace(
            transition,
            speed=net.bound(transition.speed),
            pdf=net.bound(str(transition.pdf)),
            guard=net.bound(transition.guard),
            update=net.bound(transition.update),
            weight=net.bound(str(transition.weight)),
        )
        for transition in net.transitions
    ]
    return replace(net, transitions=transitions, parameters={}, initial={})


def _with_plain_names(net: Net) -> Net:
    """ORIS reads neither quoted names nor numbers with an exponent."""
    taken = UniqueNames(name for name in net.places if name.isascii() and name.isidentifier())
    unreadable = [name for name in net.places if name not in taken]
    renamed = {
        name: taken.fresh(re.sub(r"\W|^(?=\d)", "_", name, flags=re.ASCII)) for name in unreadable
    }
    if renamed:
        warn(
            f"ORIS cannot refer to the places {quoted(renamed)}; "
            f"they are written as {quoted(renamed.values())}"
        )

    def names(places: Iterable[str]) -> list[str]:
        return [renamed.get(place, place) for place in places]

    transitions = [
        replace(
            t,
            pdf=t.pdf if isinstance(net.timing(t), Law) else rewritten(str(t.pdf), renamed),
            inputs=names(t.inputs),
            outputs=names(t.outputs),
            inhibitors=names(t.inhibitors),
            guard=rewritten(t.guard, renamed),
            speed=rewritten(t.speed, renamed),
            update=rewritten(t.update, renamed),
            weight=rewritten(str(t.weight), renamed),
        )
        for t in net.transitions
    ]
    positions = {
        (k, renamed.get(n, n) if k == "place" else n): point
        for (k, n), point in net.positions.items()
    }
    places = dict(zip(names(net.places), net.places.values()))
    return Net(places, transitions, positions, stop_priority=net.stop_priority)
