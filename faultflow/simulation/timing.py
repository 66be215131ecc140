"""Where nothing acts back on a fault, the time of each event follows from those of its causes in
one pass.
"""

from collections.abc import Hashable, Iterable
from functools import reduce
from itertools import pairwise

import numpy as np

from faultflow.distributions import Dirac
from faultflow.metamodel import Fault, Gate, HouseEvent, Network
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.features import MAINTENANCE, Feature, uses_beyond
from faultflow.metamodel.logic import NEGATING_KINDS
from faultflow.simulation.draws import Draws, links_into, variables
from faultflow.simulation.networks import best_way
from faultflow.simulation.signals import holds
from faultflow.support.arrays import Bools, Floats
from faultflow.support.graphs import postorder

_FEATURES = {
    Feature.CLASS,
    Feature.LAWLESS,
    Feature.HOUSE_EVENT,
    Feature.CHANCE,
    Feature.ROUTING,
    Feature.VARYING,
    Feature.DELAY,
    Feature.NEGATION,
    Feature.NETWORK,
    Feature.PRIORITY_GATE,
    Feature.DORMANCY,
    Feature.DORMANT_LAW,
    Feature.COST,
}
_OWN_AFFAIRS = {
    *MAINTENANCE - {Feature.INSPECTION},
    Feature.REPAIR,
    Feature.RESTORATION,
    Feature.TRANSIENT,
}
"""These concern only the fault that has them, and what lies above it."""

Course = Floats
"""When an event occurs in each run. If it can turn false again: whether it holds, by time and
run.
"""


def suits_one_pass(model: Contents, top: str) -> bool:
    """True if nothing in the model acts back on the faults beneath the top."""
    if model.has_costs and model.repairable:
        return False
    beneath = {model.events[name].title for name in postorder([top], model.causes.__getitem__)}
    for use in uses_beyond(model, _FEATURES):
        if use.subject in beneath or use.feature not in _OWN_AFFAIRS:
            return False
    kinds = {gate.kind for gate in model.gates}
    # Equal times could then be different steps, which a priority gate tells apart.
    return not (
        kinds & {"pand", "por"}
        and any(isinstance(v.law, Dirac) and v.probability for v in variables(model).values())
    )


class Timing:
    """Works out the course of each event from those of its causes, for a batch of runs."""

    draws_ahead = True

    def __init__(self, model: Contents, top: str) -> None:
        self._model = model
        self._links = links_into(model)
        self._order = postorder([top], model.causes.__getitem__)
        self._last_use = {cause: name for name in self._order for cause in model.causes[name]}
        events = [model.events[name] for name in self._order]
        negations = {gate.name for gate in model.gates if gate.kind in NEGATING_KINDS}
        self.is_timeless = not (negations | model.varying).isdisjoint(self._order)
        """True if the top can turn false again, so that it has no time of occurrence."""
        keys: set[Hashable] = {
            link for name in self._order for link, _ in self._links.get(name, ())
        }
        keys |= {(e.name, m) for e in events if isinstance(e, Fault) for m in range(e.count)}
        self.variables = {
            key: variable for key, variable in variables(model).items() if key in keys
        }

    def top(
        self, draws: Draws, times: Floats, generator: np.random.Generator, count: int
    ) -> Course:
        model = self._model
        values: dict[str, list[Course]] = {}  # A class has a course for each member.
        for name in self._order:
            event = model.events[name]
            if isinstance(event, Fault) and name in model.varying:
                chances = np.array(model.probability_over_time(event)(times))[:, None]
                values[name] = [generator.random(count) < chances for _ in range(event.count)]
            elif isinstance(event, Fault):
                values[name] = [draws[name, member] for member in range(event.count)]
            elif isinstance(event, HouseEvent):
                values[name] = [np.full(count, 0.0 if event.value else np.inf)]
            elif isinstance(event, Network):
                blocks = {block: _any(values[block], times) for block in event.blocks}
                values[name] = [_cut_off(event, blocks, times)]
            elif isinstance(event, Gate):
                inputs = [one for source in dict.fromkeys(event.inputs) for one in values[source]]
                values[name] = [_gate(event, model.votes_needed(name), inputs, times)]
            else:
                arrivals = [
                    _after(v, draws.get(link))
                    for link, cause in self._links[name]
                    for v in values[cause]
                ]
                values[name] = [_any(arrivals, times)]
            for cause in set(model.causes[name]):
                if self._last_use[cause] == name:
                    del values[cause]
        return _any(values[self._order[-1]], times)


def _after(cause: Course, duration: Floats | None) -> Course:
    if duration is None:
        return cause
    return cause + duration if _are_times([cause]) else cause & (duration == 0)


def _are_times(courses: Iterable[Course]) -> bool:
    return all(course.ndim == 1 for course in courses)


def _truths(inputs: Iterable[Course], times: Floats) -> list[Bools]:
    return [course <= times[:, None] if _are_times([course]) else course for course in inputs]


def _any(inputs: list[Course], times: Floats) -> Course:
    if _are_times(inputs):
        return reduce(np.minimum, inputs)
    return reduce(np.logical_or, _truths(inputs, times))


def _gate(gate: Gate, needed: int, inputs: list[Course], times: Floats) -> Course:
    if gate.kind in ("pand", "por"):
        first, *others = inputs
        before = np.less_equal if gate.inclusive else np.less
        pairs = pairwise(inputs) if gate.kind == "pand" else ((first, other) for other in others)
        in_order = np.all([before(a, b) for a, b in pairs], axis=0)
        return np.where(in_order, inputs[-1] if gate.kind == "pand" else first, np.inf)
    if gate.kind in NEGATING_KINDS or not _are_times(inputs):
        return holds(gate, needed, np.sum(_truths(inputs, times), axis=0))
    if needed in (1, len(inputs)):
        return reduce(np.minimum if needed == 1 else np.maximum, inputs)
    return np.partition(inputs, needed - 1, axis=0)[needed - 1]


def _cut_off(network: Network, blocks: dict[str, Course], times: Floats) -> Course:
    if _are_times(blocks.values()):
        return best_way(network, blocks)
    down = _truths(blocks.values(), times)
    return ~best_way(network, {block: ~is_down for block, is_down in zip(blocks, down)})
