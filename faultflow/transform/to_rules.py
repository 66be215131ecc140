"""A model as classes of components that fail by rules."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from faultflow.bounds import System, Tree
from faultflow.distributions import Gamma
from faultflow.errors import UnsupportedError
from faultflow.expressions import names_in, parse
from faultflow.expressions.vectorised import evaluate_arrays
from faultflow.logic.relaxation import thresholds
from faultflow.metamodel import Fault, HouseEvent, Model
from faultflow.metamodel.features import Feature, uses_beyond
from faultflow.support.arrays import Floats, Ints
from faultflow.support.graphs import postorder
from faultflow.transform.to_formula import to_formula

_FEATURES = {
    Feature.CLASS,
    Feature.LAWLESS,
    Feature.HOUSE_EVENT,
    Feature.DORMANCY,
    Feature.RESTORATION,
    Feature.RULES,
}


def obstacles(model: Model) -> Iterator[str]:
    """Whatever makes the state more than the numbers of failed members, or a rate other than
    constant in it.
    """
    yield from map(str, uses_beyond(model, _FEATURES))
    for fault in model.faults:
        law = model.law(fault.law) if fault.law else None
        if law and not (isinstance(law, Gamma) and law.shape == 1):
            yield f"{fault.title} has the law {fault.law}, which is not exponential"


def to_rules(model: Model, top: str) -> tuple[System, Tree]:
    """A fault with a law has a rule of its own: each member that is left fails at that rate."""
    if obstacle := next(obstacles(model), None):
        raise UnsupportedError(
            f"failure rules go only with a static tree of exponential faults, but {obstacle}"
        )
    root, leaves = thresholds(model, top)
    formula, variables = to_formula(root, leaves)
    if not set(variables) <= leaves.keys():
        raise UnsupportedError(f"house events alone decide '{top}'")
    used = {leaves[node][0] for node in variables}
    faults = [fault for fault in model.faults if model.rules or fault.name in used]
    number = {fault.name: at for at, fault in enumerate(faults)}
    own = {
        f: model.chance_of(f) * (1 - model.number(f.restoration)) / model.law(f.law).mean
        for f in faults
        if f.law
    }
    declared = model.bags if model.rules else ()
    members = [
        *({m.fault: m.count for m in bag.members} for bag in declared),
        *({fault.name: 1} for fault in own),
    ]
    bags = np.zeros((len(members), len(faults)), int)
    for at, listed in enumerate(members):
        bags[at, [number[name] for name in listed]] = list(listed.values())
    bounds = [
        *(model.number(bag.rate_bound) for bag in declared),
        *(fault.count * rate for fault, rate in own.items()),
    ]
    program = _RuleRates(model, number)

    def rates(failed: Ints) -> Any:
        yield from program.by_bag(failed) if declared else ()
        yield from (
            rate * (fault.count - failed[number[fault.name]].astype(float))
            for fault, rate in own.items()
        )

    names = [*(bag.name for bag in declared), *(fault.name for fault in own)]
    system = System(
        list(number),
        np.array([fault.count for fault in faults]),
        names,
        bags,
        np.array(bounds),
        rates,
    )
    return system, Tree(
        formula, [(number[leaves[node][0]], leaves[node][1]) for node in variables], len(faults)
    )


class _RuleRates:
    def __init__(self, model: Model, number: dict[str, int]) -> None:
        self._model = model
        self._number = number
        self._defined = {
            definition.name: parse(definition.expression) for definition in model.definitions
        }
        self._rules = [
            (rule.bag, parse(str(rule.rate)), parse(rule.guard or "true")) for rule in model.rules
        ]
        used = sorted(
            {name for _, *trees in self._rules for tree in trees for name in names_in(tree)}
        )
        self._order = postorder(
            used,
            lambda name: (
                sorted(names_in(self._defined[name]))
                if name in self._defined
                else model.causes.get(name, ())
            ),
        )

    def by_bag(self, failed: Ints) -> Iterator[Floats]:
        model = self._model
        known: dict[str, Any] = {name: float(value) for name, value in model.values.items()}
        for name in self._order:
            event = model.events.get(name)
            if name in self._defined:
                known[name] = evaluate_arrays(self._defined[name], known.get)
            elif isinstance(event, Fault | HouseEvent):
                known[name] = (
                    failed[self._number[name]]
                    if isinstance(event, Fault)
                    else np.full(failed.shape[1], event.value)
                )
            elif event is not None:
                inputs = list(dict.fromkeys(model.causes[name]))
                needed = model.votes_needed(name)
                known[name] = (
                    np.any([known[s] for s in inputs], axis=0)
                    if needed == 1
                    else np.sum([known[s] for s in inputs], axis=0) >= needed
                )
        for bag in model.bags:
            parts = (
                (evaluate_arrays(guard, known.get), evaluate_arrays(rate, known.get))
                for of, rate, guard in self._rules
                if of == bag.name
            )
            yield sum(
                (np.where(holds, np.where(rate < 0, np.nan, rate), 0.0) for holds, rate in parts),
                np.zeros(1),
            )
