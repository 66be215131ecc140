"""The probability of every event beneath some tops, for a drawing."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from faultflow.analysis.availability import availability
from faultflow.analysis.event_trees.boolean import BooleanRoutes, Logic
from faultflow.analysis.unreliability import analyze
from faultflow.errors import LimitError, UnsupportedError, held_warnings, quoted, warn
from faultflow.metamodel import Model
from faultflow.support.graphs import postorder

_MOST_SOLVED_APART = 60


def event_values(model: Model, tops: Sequence[str], time: float) -> dict[str, tuple[float, float]]:
    """That it holds at a time, with the error.

    Boolean logic takes one diagram for all its events.
    """
    names = [name for name in postorder(tops, model.causes.__getitem__) if model.members(name) == 1]
    if model.rules or model.unquantified:
        return {}
    with suppress(LimitError, UnsupportedError):
        logic = Logic(model, [[((name, True),)] for name in names])
        if not logic.first_dynamic:
            values, errors = BooleanRoutes(logic, time).probabilities()
            return dict(zip(names, zip(values.tolist(), errors.tolist())))

    highest = list(dict.fromkeys(tops))
    for name in highest:
        if len(highest) < _MOST_SOLVED_APART:
            highest += [cause for cause in model.causes[name] if cause not in highest]
    found = {}
    concerned = defaultdict(list)
    for name in (name for name in highest[:_MOST_SOLVED_APART] if model.members(name) == 1):
        with suppress(LimitError, UnsupportedError), held_warnings() as notes:
            found[name] = _value_of(model, name, time)
            for note in dict.fromkeys(notes):
                concerned[note].append(name)
    for note, events in concerned.items():
        warn(f"for the probability drawn at {quoted(events, 3)}: {note}")
    if len(found) < len(names):
        warn(
            f"the tree shows the probability of {len(found):,} of its {len(names):,} events, "
            "the highest first"
        )
    return found


def _value_of(model: Model, name: str, time: float) -> tuple[float, float]:
    if model.repairable:
        point = availability(model, [time], failure=name, seed=0)
        return float(point.unavailability[0]), float(point.error[0])
    first = analyze(model, [time], failure=name, seed=0)
    return float(first.unreliability[0]), float(first.error[0])
