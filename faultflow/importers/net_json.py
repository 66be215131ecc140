"""Nets in JSON."""

from typing import Any

from faultflow.errors import InputError, Problems, located
from faultflow.importers.records import Record, clean, number
from faultflow.stpn.net import Net, Transition

_LISTS = ("inputs", "outputs", "inhibitors", "resets")
_KEYS = ("name", "pdf", *_LISTS, "guard", "update", "weight", "priority")


def read(data: Any) -> Net:
    root = Record(data, "the net", ("places", "transitions"), ("name", "description"))
    problems = Problems()
    if not isinstance(root.raw("places"), dict):
        raise root.error("'places' must be an object that gives the tokens of each place")
    places = {}
    transitions = []
    for name, given in root.raw("places").items():
        with problems.collected(), located(f"place '{name}'"):
            if clean(name) in places:
                raise InputError("it is listed twice")
            tokens = number(given)
            places[clean(name)] = int(tokens) if tokens.is_integer() else tokens
    for at, item in enumerate(root.items("transitions")):
        with problems.collected():
            record = Record(item, f"transitions[{at}]", _KEYS, ("description",), strict=True)
            record.place = f"transition '{record.text('name')}'"
            texts: dict[str, Any] = {key: record.text(key, "") for key in ("guard", "update")}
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
                )
            )
    problems.raise_any()
    return Net(places, transitions)  # type: ignore[arg-type]
