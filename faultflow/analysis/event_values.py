"""The probability of every event beneath some tops, for a drawing."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from faultflow.errors import LimitError, UnsupportedError, held_warnings, quoted, warn
from faultflow.metamodel import Model
from faultflow.planning.answering import answer
from faultflow.planning.observing import Paths
from faultflow.planning.shared_diagram import SharedDiagram
from faultflow.questions import AtTimes, FirstFailure, Options
from faultflow.support.graphs import postorder

_MOST_SOLVED_APART = 60


def event_values(model: Model, tops: Sequence[str], time: float) -> dict[str, tuple[float, float]]:
    """Return the probability that each event holds at a time, with its error.

    Boolean logic takes one diagram for all its events. Otherwise only the highest are solved.
    """
    if not model.has_fault_probabilities:
        return {}
    names = [name for name in postorder(tops, model.causes.__getitem__) if model.members(name) == 1]
    times = np.array([time])
    with suppress(LimitError, UnsupportedError):
        if diagram := SharedDiagram.of(model, [*map(Paths.holding, names)], times):
            return {name: one.leading.single() for name, one in zip(names, diagram.answers())}

    highest = list(dict.fromkeys(tops))
    for name in highest:
        if len(highest) < _MOST_SOLVED_APART:
            highest += [cause for cause in model.causes[name] if cause not in highest]
    question = AtTimes(times) if model.repairable else FirstFailure(times)
    found = {}
    concerned = defaultdict(list)
    for name in (name for name in highest[:_MOST_SOLVED_APART] if model.members(name) == 1):
        with suppress(LimitError, UnsupportedError), held_warnings() as notes:
            found[name] = answer(model, [name], question, Options(seed=0))[0].leading.single()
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
