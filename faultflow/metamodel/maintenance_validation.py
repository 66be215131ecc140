"""The rules for tests, replacements, inspections and costs."""

from collections.abc import Iterator

from faultflow.distributions import Dirac
from faultflow.distributions.phases import phases_of
from faultflow.errors import warn
from faultflow.metamodel.checking import Checks
from faultflow.metamodel.logic import Fault


def maintenance(checks: Checks) -> Iterator[str]:
    model = checks.model
    yield from checks.number(model, "downtime cost", model.downtime_cost)
    with_outcomes = {outcome.fault for outcome in model.outcomes}
    in_crews = {name for unit in model.repair_units for name in unit.faults}
    for inspection in model.inspections:
        yield from checks.listed(inspection, inspection.inputs, model.events, "event")
        if model.inspected.isdisjoint(inspection.inputs):
            warn(f"{inspection.title}: it lists no fault, and so repairs nothing")
        problems = list(checks.law(inspection, inspection.every))
        yield from problems
        if not problems and model.law(inspection.every) == Dirac(0.0):
            yield f"{inspection.title}: the time between inspections must be positive"
    for fault in model.faults:
        if fault.cost:
            yield from checks.number(fault, "cost", fault.cost)
        if fault.test or fault.replace:
            yield from _tests(checks, fault)
            yield from _replacement(checks, fault)
        if fault.replace and (fault.name in with_outcomes or fault.dormant_law or not fault.law):
            yield f"{fault.title}: a fault that is replaced needs one law, and can have no outcomes"
        if fault.test and fault.name in with_outcomes:
            yield f"{fault.title}: a fault with outcomes cannot be tested; make each a fault"
        is_inspected = fault.name in model.inspected
        is_served = fault.name in with_outcomes or fault.name in in_crews
        if is_inspected and (
            fault.test or fault.replace or fault.cost or fault.dormant_law or is_served
        ):
            yield (
                f"{fault.title}: an inspected fault can have no test, replacement, cost, outcome, "
                "dormant law or repair unit"
            )
        if fault.threshold is not None:
            yield from _threshold(checks, fault, is_inspected)


def _tests(checks: Checks, fault: Fault) -> Iterator[str]:
    for test in fault.test:
        yield from _positive(checks, fault, "interval of a test", test.every)
        yield from checks.number(fault, "time of the first test", test.first or 0)
        yield from checks.number(fault, "coverage", test.coverage, 1)
        yield from checks.number(fault, "cost of a test", test.cost)


def _replacement(checks: Checks, fault: Fault) -> Iterator[str]:
    if len(fault.replace) > 1:
        yield f"{fault.title}: it can have only one replacement"
    for replacement in fault.replace:
        given = [time for time in (replacement.age, replacement.every) if time is not None]
        if len(given) != 1:
            yield f"{fault.title}: a replacement needs either age or every"
        for time in given:
            yield from _positive(checks, fault, "time to a replacement", time)
        yield from checks.law(f"{fault.title}: takes", replacement.takes)
        yield from checks.number(fault, "cost of a replacement", replacement.cost)


def _threshold(checks: Checks, fault: Fault, is_inspected: bool) -> Iterator[str]:
    if not is_inspected:
        yield f"{fault.title}: a threshold needs an inspection"
    elif fault.law is None or not any(checks.law(fault, fault.law)):
        phases = phases_of(checks.model.law(fault.law)) if fault.law else None
        if phases is None or not 1 <= (fault.threshold or 0) <= len(phases):
            yield f"{fault.title}: the threshold must be one of the phases of its law"


def _positive(checks: Checks, fault: Fault, what: str, quantity: float | str) -> Iterator[str]:
    problems = list(checks.number(fault, what, quantity, 1e100))
    yield from problems
    if not problems and checks.model.number(quantity) < 1e-100:
        yield f"{fault.title}: the {what} must be positive"
