"""The probability of every event beneath some tops, for a drawing."""

from collections.abc import Sequence
from contextlib import suppress

from faultflow.analysis.availability import availability
from faultflow.analysis.event_trees.boolean import BooleanRoutes, first_dynamic
from faultflow.analysis.event_trees.routes import Route
from faultflow.analysis.unreliability import analyze
from faultflow.errors import LimitError, UnsupportedError, held_warnings, warn
from faultflow.metamodel import Branch, InitiatingEvent, Model
from faultflow.support.graphs import postorder

_MOST_SOLVED_APART = 60


def event_values(model: Model, tops: Sequence[str], time: float) -> dict[str, tuple[float, float]]:
    """That it holds at a time, with the error.

    Boolean logic takes one diagram for all its events.
    """
    names = [name for name in postorder(tops, model.causes.__getitem__) if model.members(name) == 1]
    start = InitiatingEvent(name="-", tree="-")
    routes = [Route(start, name, "", (Branch(event=name),)) for name in names]
    if model.rules or model.unquantified:
        return {}
    if not first_dynamic(model, routes):
        with suppress(LimitError):
            values, errors = BooleanRoutes(model, routes, time).probabilities()
            return dict(zip(names, zip(values.tolist(), errors.tolist())))

    highest = list(dict.fromkeys(tops))
    for name in highest:
        if len(highest) < _MOST_SOLVED_APART:
            highest += [cause for cause in model.causes[name] if cause not in highest]
    found = {}
    for name in (name for name in highest[:_MOST_SOLVED_APART] if model.members(name) == 1):
        with suppress(LimitError, UnsupportedError), held_warnings():
            if model.repairable:
                point = availability(model, [time], failure=name, seed=0)
                found[name] = float(point.unavailability[0]), float(point.error[0])
            else:
                first = analyze(model, [time], failure=name, seed=0)
                found[name] = float(first.unreliability[0]), float(first.error[0])
    if len(found) < len(names):
        warn(
            f"the tree shows the probability of {len(found):,} of its {len(names):,} events, "
            "the highest first"
        )
    return found
