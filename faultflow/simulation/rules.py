"""Simulate a model whose components fail by rules."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from faultflow.errors import InputError, UnsupportedError
from faultflow.expressions import names_in, parse
from faultflow.expressions.vectorised import evaluate_arrays
from faultflow.metamodel import Fault, HouseEvent
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.features import Feature, require_only
from faultflow.simulation.draws import Draws, Variable, has_constant_rate, variables
from faultflow.simulation.runs import Runs
from faultflow.support.arrays import Bools, Floats, Ints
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
    """The `RunStepper` of a model with rules. It draws each step from the rates of the state."""

    draws_ahead = False
    hazards = None

    def __init__(self, model: Contents, top: str) -> None:
        require_only(model, _FEATURES, "the simulation of failure rules")
        self._model = model
        self.top = top
        self.variables: dict[Hashable, Variable] = {}
        self._row = {fault.name: at for at, fault in enumerate(model.faults)}
        self._sizes = np.array([fault.count for fault in model.faults])[:, None]
        self._defined = {
            definition.name: parse(definition.expression) for definition in model.definitions
        }
        self._order = postorder([*model.events, *self._defined], self._inputs)
        known = variables(model)
        self._own = [
            (f, known[f.name, 0].law) for f in model.faults if known[f.name, 0].probability
        ]
        """The faults that also arise by themselves, with their laws."""
        if not all(has_constant_rate(law) for _, law in self._own):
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
        """For each rule, and then each such fault, how many members of each class it fails."""

    def _inputs(self, name: str) -> Iterable[str]:
        if name in self._defined:
            return names_in(self._defined[name])
        return self._model.causes.get(name, ())

    def start(self, draws: Draws, generator: np.random.Generator, count: int) -> Runs:
        runs: Runs = {
            "time": np.zeros(count),
            "cost": np.zeros(count),
            "by_hidden": np.ones(count, bool),  # Nothing is repaired.
            "continues_outage": np.zeros(count, bool),
            "failed": np.zeros((len(self._row), count), np.int32),
        }
        runs["down"] = self._values(runs)[self.top] > 0
        return runs

    def is_down(self, runs: Runs) -> Bools:
        return runs["down"]

    def shown(self, runs: Runs) -> dict[str, Ints]:
        return {
            name: value.astype(int)
            for name, value in self._values(runs).items()
            if name in self._model.events
        }

    def failed(self, runs: Runs, key: Any) -> Bools:
        fault, member = key
        return runs["failed"][self._row[fault]] > member

    def refresh(self, runs: Runs, generator: np.random.Generator) -> None:
        """Nothing is drawn ahead."""

    def _rates(self, runs: Runs) -> Floats:
        """Return the rate of each row of the effects. It is 0 where too few members are left."""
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
        rates = np.zeros((len(listed), runs["time"].size))
        for row, rate, effect in zip(rates, listed, self._effects):
            struck = effect > 0
            fits = (failed[struck] + effect[struck, None] <= self._sizes[struck]).all(axis=0)
            row[:] = np.where(fits, rate, 0)
        for rule, rate in zip(model.rules, rates):
            if not np.all((rate >= 0) & (rate < np.inf)):
                raise InputError(
                    f"{rule.title}: its rate is negative or undefined in a state that "
                    "can be reached"
                )
        return rates

    def advance(self, runs: Runs, generator: np.random.Generator, horizon: float) -> Bools:
        totals = self._rates(runs).cumsum(axis=0)
        with np.errstate(divide="ignore"):
            later = runs["time"] + generator.standard_exponential(totals.shape[1]) / totals[-1]
        is_done = (later > horizon) | (later == np.inf) | runs["down"]
        chosen = np.minimum(
            (totals <= generator.random(later.size) * totals[-1]).sum(axis=0), len(totals) - 1
        )
        runs["time"] = np.where(is_done, runs["time"], later)
        runs["failed"] = runs["failed"] + self._effects[chosen].T * ~is_done
        runs["down"] = self._values(runs, (self.top,))[self.top] > 0
        return is_done

    def _values(self, runs: Runs, wanted: tuple[str, ...] = ()) -> dict[str, Any]:
        """Return what each name stands for in an expression: all, or what some events need."""
        model = self._model
        known: dict[str, Any] = {name: float(value) for name, value in model.values.items()}
        for name in postorder(wanted, model.causes.__getitem__) if wanted else self._order:
            event = model.events.get(name)
            if name in self._defined:
                known[name] = evaluate_arrays(self._defined[name], known.get)
            elif isinstance(event, Fault):
                known[name] = runs["failed"][self._row[name]]
            elif isinstance(event, HouseEvent):
                known[name] = np.full(runs["time"].size, event.value)
            elif event is not None:
                votes = sum(known[source].astype(np.int32) for source in set(model.causes[name]))
                known[name] = votes >= model.votes_needed(name)
        return known
