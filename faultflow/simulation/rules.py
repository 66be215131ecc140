"""Simulate a model whose components fail by rules."""

from typing import Any

import numpy as np

from faultflow.distributions import Gamma
from faultflow.errors import InputError, UnsupportedError
from faultflow.expressions import names_in, parse
from faultflow.expressions.vectorised import evaluate_arrays
from faultflow.metamodel import Fault, HouseEvent, Model
from faultflow.metamodel.features import Feature, require_only
from faultflow.simulation.draws import INSTANT, Draws, Variable, variables
from faultflow.simulation.signals import Runs
from faultflow.support.arrays import Bools
from faultflow.support.graphs import postorder

_FEATURES = {
    Feature.CLASS,
    Feature.LAWLESS,
    Feature.HOUSE_EVENT,
    Feature.DORMANCY,
    Feature.RESTORATION,
    Feature.RULES,
}


class RuleSimulation:
    def __init__(self, model: Model, top: str) -> None:
        require_only(model, _FEATURES, "the simulation of failure rules")
        self._model = model
        self.top = top
        self.variables: dict[Any, Variable] = {}
        self._row = {fault.name: at for at, fault in enumerate(model.faults)}
        self._sizes = np.array([fault.count for fault in model.faults])[:, None]
        self._defined = {
            definition.name: parse(definition.expression) for definition in model.definitions
        }
        self._order = postorder(
            [*model.events, *self._defined],
            lambda n: names_in(self._defined[n]) if n in self._defined else model.causes.get(n, ()),
        )
        known = variables(model)
        self._own = [
            (fault, known[fault.name, 0].law)
            for fault in model.faults
            if known.get((fault.name, 0), (INSTANT, 1))[1]
        ]
        if not all(isinstance(law, Gamma) and law.shape == 1 for _, law in self._own):
            raise UnsupportedError("failure rules go only with exponential faults")
        bags = {
            bag.name: {member.fault: member.count for member in bag.members} for bag in model.bags
        }
        listed = [
            *(bags[rule.bag] for rule in model.rules),
            *({fault.name: 1} for fault, _ in self._own),
        ]
        self._effects = np.array(
            [[members.get(name, 0) for name in self._row] for members in listed]
        )

    def start(self, draws: Draws, generator: np.random.Generator, count: int) -> Runs:
        runs: Runs = {
            "time": np.zeros(count),
            "failed": np.zeros((len(self._row), count), np.int32),
        }
        runs["down"] = self._values(runs)[self.top] > 0
        return runs

    def is_down(self, runs: Runs) -> Bools:
        return runs["down"]

    def shown(self, runs: Runs) -> dict[str, Any]:
        return {
            name: value.astype(int)
            for name, value in self._values(runs).items()
            if name in self._model.events
        }

    def failed(self, runs: Runs, key: Any) -> Bools:
        return runs["failed"][self._row[key[0]]] > key[1]

    def refresh(self, runs: Runs, generator: np.random.Generator) -> None:
        """Nothing is drawn ahead."""

    def advance(self, runs: Runs, generator: np.random.Generator, horizon: float) -> Bools:
        known = self._values(runs)
        failed = runs["failed"]
        model = self._model
        rules = ((parse(rule.guard or "true"), parse(str(rule.rate))) for rule in model.rules)
        listed = [
            np.where(evaluate_arrays(guard, known.get), evaluate_arrays(rate, known.get), 0.0)
            for guard, rate in rules
        ]
        listed += [
            (f.count - known[f.name]) * (1 - model.number(f.restoration)) / law.mean
            for f, law in self._own
        ]
        rates = np.array(
            [
                np.where((failed[e > 0] + e[e > 0, None] <= self._sizes[e > 0]).all(axis=0), r, 0)
                for r, e in zip(listed, self._effects)
            ]
        )
        for rule, rate in zip(model.rules, rates):
            if not np.all((rate >= 0) & (rate < np.inf)):
                raise InputError(
                    f"{rule.title}: its rate is negative or undefined in a state that "
                    "can be reached"
                )
        totals = rates.cumsum(axis=0)
        with np.errstate(divide="ignore"):
            later = runs["time"] + generator.standard_exponential(totals.shape[1]) / totals[-1]
        is_done = (later > horizon) | (later == np.inf) | runs["down"]
        chosen = np.minimum(
            (totals <= generator.random(later.size) * totals[-1]).sum(axis=0), len(totals) - 1
        )
        runs["time"] = np.where(is_done, runs["time"], later)
        runs["failed"] = failed + self._effects[chosen].T * ~is_done
        runs["down"] = self._values(runs, (self.top,))[self.top] > 0
        return is_done

    def _values(self, runs: Runs, wanted: tuple[str, ...] = ()) -> dict[str, Any]:
        model = self._model
        known: dict[str, Any] = {name: float(value) for name, value in model.values.items()}
        for name in postorder(wanted, model.causes.__getitem__) if wanted else self._order:
            event = model.events.get(name)
            inputs = set(model.causes.get(name, ()))
            if name in self._defined:
                known[name] = evaluate_arrays(self._defined[name], known.get)
            elif isinstance(event, Fault | HouseEvent):
                known[name] = (
                    runs["failed"][self._row[name]]
                    if isinstance(event, Fault)
                    else np.full(runs["time"].size, event.value)
                )
            elif event is not None:
                known[name] = sum(
                    known[source].astype(np.int32) for source in inputs
                ) >= model.votes_needed(name)
        return known
