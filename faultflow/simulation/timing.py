"""Where nothing acts back on a fault, the time of each event follows from those of its causes in
one pass.
"""

from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from faultflow.distributions import Dirac
from faultflow.metamodel import Fault, Gate, HouseEvent, Model, Network
from faultflow.metamodel.features import MAINTENANCE, Feature, uses_beyond
from faultflow.simulation.draws import Draws, links_into, variables
from faultflow.simulation.networks import best_way
from faultflow.support.arrays import Floats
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


def suits(model: Model, top: str) -> bool:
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
    """An event is an array of times; or, if it can turn false again, a table of truth values by
    time and run.
    """

    def __init__(self, model: Model, top: str) -> None:
        self._model = model
        self._links = links_into(model)
        self._order = postorder([top], model.causes.__getitem__)
        self._last_use = {cause: name for name in self._order for cause in model.causes[name]}
        events = [model.events[name] for name in self._order]
        self.is_timeless = any(
            e.name in model.varying or getattr(e, "kind", "") in ("not", "xor") for e in events
        )
        keys = {(e.name, m) for e in events if isinstance(e, Fault) for m in range(e.count)}
        keys |= {link for name in self._order for link, _ in self._links.get(name, ())}  # type: ignore[misc]
        self.variables = {
            key: variable for key, variable in variables(model).items() if key in keys
        }

    def top(self, draws: Draws, times: Floats, generator: np.random.Generator, count: int) -> Any:
        model = self._model
        values = dict[str, list[Any]]()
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
                values[name] = [
                    _gate(
                        event,
                        model.votes_needed(name),
                        [v for source in dict.fromkeys(event.inputs) for v in values[source]],
                        times,
                    )
                ]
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


def _after(cause: Any, duration: Floats | None) -> Any:
    return (
        cause
        if duration is None
        else cause + duration
        if cause.ndim == 1
        else cause & (duration == 0)
    )


def _truths(inputs: list[Any], times: Floats) -> list[Any]:
    return [value if value.ndim == 2 else value <= times[:, None] for value in inputs]


def _any(inputs: list[Any], times: Floats) -> Any:
    are_times = all(value.ndim == 1 for value in inputs)
    return (
        reduce(np.minimum, inputs) if are_times else reduce(np.logical_or, _truths(inputs, times))
    )


def _gate(gate: Gate, needed: int, inputs: list[Any], times: Floats) -> Any:
    if gate.kind in ("pand", "por"):
        before = np.less_equal if gate.inclusive else np.less
        pairs = (
            pairwise(inputs)
            if gate.kind == "pand"
            else ((inputs[0], other) for other in inputs[1:])
        )
        in_order = reduce(np.logical_and, (before(a, b) for a, b in pairs), np.True_)
        return np.where(in_order, inputs[-1 if gate.kind == "pand" else 0], np.inf)
    if gate.kind in ("not", "xor") or any(value.ndim == 2 for value in inputs):
        true = np.sum(_truths(inputs, times), axis=0)
        return (
            true == 0
            if gate.kind == "not"
            else true % 2 == 1
            if gate.kind == "xor"
            else true >= needed
        )
    if needed in (1, len(inputs)):
        return reduce(np.minimum if needed == 1 else np.maximum, inputs)
    return np.partition(inputs, needed - 1, axis=0)[needed - 1]


def _cut_off(network: Network, blocks: dict[str, Any], times: Floats) -> Any:
    if all(value.ndim == 1 for value in blocks.values()):
        return best_way(network, blocks)
    down = _truths(list(blocks.values()), times)
    return ~best_way(network, {block: ~is_down for block, is_down in zip(blocks, down)})
