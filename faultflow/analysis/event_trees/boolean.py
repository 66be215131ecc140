"""Paths whose events are Boolean logic over independent faults, in one decision diagram."""

from collections.abc import Iterator
from itertools import islice
from math import exp

import numpy as np

from faultflow.analysis.availability import availability
from faultflow.analysis.event_trees.routes import Route
from faultflow.distributions import Dirac
from faultflow.metamodel import ExternalFault, Failure, Fault, Gate, HouseEvent, Model
from faultflow.metamodel.logic import ORDERED_KINDS
from faultflow.numerics.boolean.conjunctions import ALWAYS, NEVER, Circuit, Conjunctions
from faultflow.numerics.boolean.families import Families
from faultflow.support.arrays import Floats, log
from faultflow.support.graphs import postorder

_ROUNDING = 1e-12


def events_under(model: Model, routes: list[Route]) -> list[str]:
    asked = [name for route in routes for name, _ in route.conditions]
    return postorder(asked, model.causes.__getitem__)


def first_dynamic(model: Model, routes: list[Route]) -> str | None:
    """An event beneath the paths that is neither Boolean logic nor an independent fault."""
    coupled = {name for dependency in model.dependencies for name in dependency.dependents}
    coupled |= {name for restriction in model.restrictions for name in restriction.inputs}
    coupled |= model.inspected
    coupled |= {name for mode in model.modes for name in mode.faults}
    coupled |= {name for unit in model.repair_units for name in unit.faults}
    # What is dynamic in an event, or with parameters may become so.
    coupled |= {
        m.failure
        for m in model.error_modes
        if m.delay.replace(" ", "") not in ("dirac(0)", "dirac(0.0)")
    }
    coupled |= {port.fault for port in model.propagations if port.probability != 1}
    has_restricted_gate = any(
        not isinstance(model.events[name], Fault)
        for group in model.restrictions
        for name in group.inputs
    )
    for name in events_under(model, routes):
        event = model.events[name]
        if isinstance(event, Fault):
            is_plain = event.dormancy == 1 and not (
                event.dormant_law or event.transient or event.restoration
            )
        elif isinstance(event, Gate):
            is_plain = event.kind not in ORDERED_KINDS
        else:
            is_plain = isinstance(event, HouseEvent | Failure | ExternalFault)
        if name in coupled or not is_plain or model.rules or has_restricted_gate:
            return name
    return None


class BooleanRoutes:
    def __init__(self, model: Model, routes: list[Route], time: float) -> None:
        self._time = time
        self._circuit = Circuit()
        self._faults: dict[int, Fault] = {}
        self.names: dict[int, str] = {}
        """Of each variable."""
        members: dict[str, list[int]] = {}
        for name in events_under(model, routes):
            inputs = [one for cause in dict.fromkeys(model.causes[name]) for one in members[cause]]
            members[name] = self._members(model, name, inputs)
        outputs = []
        for route in routes:
            # Paths that start alike share the gates of their start.
            so_far = ALWAYS
            for name, holds in route.conditions:
                (event,) = members[name]
                so_far = self._circuit.at_least(
                    2, [so_far, event if holds else self._circuit.negated(event)]
                )
            outputs.append(so_far)
        self._outputs = Conjunctions(self._circuit, outputs)
        self.nodes = self._outputs.nodes
        self.yes, self.no, self._relative_error = self._chances(model)

    def _members(self, model: Model, name: str, inputs: list[int]) -> list[int]:
        event = model.events[name]
        circuit = self._circuit
        if isinstance(event, HouseEvent):
            return [ALWAYS if event.value else NEVER]
        if isinstance(event, Fault):
            return [self._fault(model, event, at) for at in range(event.count)]
        if isinstance(event, Gate) and event.kind in ("not", "xor"):
            return [circuit.negated(inputs[0]) if event.kind == "not" else circuit.odd(inputs)]
        return [circuit.at_least(model.votes_needed(name), inputs)]

    def _fault(self, model: Model, fault: Fault, member: int) -> int:
        """A flag is a fault that is sure or impossible whatever the parameters are."""
        if fault.probability == 0 or fault.law is None:
            return NEVER
        if (
            fault.probability == 1
            and fault.law == "dirac(0)"
            and fault.name not in model.repairable
        ):
            return ALWAYS
        variable = self._circuit.variable()
        self._faults[variable] = fault
        self.names[variable] = fault.name if fault.count == 1 else f"{fault.name}#{member + 1}"
        return variable

    def _chances(self, model: Model) -> tuple[Floats, Floats, float]:
        """That each variable is true and that it is false; and the relative error that they
        bring.
        """
        yes = np.zeros(len(self._circuit.gates))
        no = np.ones(yes.size)
        error = _ROUNDING
        for variable, fault in self._faults.items():
            if fault.name in model.varying:
                (yes[variable],) = model.probability_over_time(fault)([self._time])
                no[variable] = 1 - yes[variable]
            elif fault.name in model.repairable:
                alone = Model(
                    name=model.name,
                    parameters=model.parameters,
                    faults=[fault.changed(count=1, component=None)],
                )
                found = availability(alone, [self._time], rtol=1e-8)
                yes[variable] = found.unavailability[0]
                no[variable] = 1 - yes[variable]
                least = min(yes[variable], no[variable])
                error += float(found.error[0] / least) if least else 0
            else:
                chance = model.chance_of(fault)
                law = Dirac(0.0) if fault.law == "dirac(0)" else model.law(fault.law or "")
                ended, lasting = (
                    (1, 0) if law == Dirac(0.0) else (law.cdf(self._time), law.sf(self._time))
                )
                yes[variable] = chance * ended
                no[variable] = 1 - chance + chance * lasting
        return yes, no, error

    def probabilities(self, varied: Model | None = None) -> tuple[Floats, Floats]:
        """Of each path, with its error; perhaps for the model with other parameters."""
        yes, no, error = (
            self._chances(varied) if varied else (self.yes, self.no, self._relative_error)
        )
        values = self._outputs.probabilities(yes, no)
        return values, error * values

    def slopes(self, weights: Floats) -> Floats:
        return self._outputs.slopes(self.yes, self.no, weights)

    def approximations(self, route: int) -> tuple[float, float]:
        return self._outputs.approximations(self._outputs.minimal_sets(route), self.yes)

    def leading_cut_sets(self, route: int, count: int) -> Iterator[tuple[float, list[str]]]:
        families = Families()
        family = self._outputs.family(self._outputs.minimal_sets(route), families, self.names)
        costs = {name: min(float(-log(self.yes[[at]])[0]), 1e4) for at, name in self.names.items()}
        for cost, faults in islice(families.cheapest_first(family, costs), count):
            yield exp(-cost), faults
