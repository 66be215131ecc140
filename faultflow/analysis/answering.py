"""From a model to the curves of its top, and from those to numbers with their errors."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from faultflow import curves
from faultflow.analysis.planner import Planner
from faultflow.analysis.results import ModuleReport
from faultflow.analysis.solution import BOUNDS, Question, Request, Solution
from faultflow.arrays import Floats
from faultflow.errors import warn
from faultflow.metamodel import Model
from faultflow.transform.constants import fold_constants
from faultflow.transform.dialects import disagreements
from faultflow.transform.graph import Node, nodes_under
from faultflow.transform.logic import logic_of
from faultflow.transform.traits import returning

_SCHEDULERS = "the least and the greatest value over all orders of simultaneous events"


@dataclass(frozen=True)
class Answer:
    down: Floats
    up: Floats
    error: Floats
    modules: tuple[ModuleReport, ...]
    band: tuple[Floats, Floats] | None = None
    interval: str = ""

    def fields(self, down: str, up: str) -> dict[str, Any]:
        lower, upper = self.band or (None, None)
        own = {"error": self.error, "modules": self.modules, "lower": lower, "upper": upper, "interval": self.interval}
        return {down: self.down, up: self.up, **own}


def graph_of(model: Model, name: str) -> Node:
    """The logic of an event, for a question about the event alone."""
    top = logic_of(model, name)
    fold_constants(top)
    return top


def failure_question(top: Node) -> Question:
    """What the unreliability of this top means. Only what lies beneath it decides that.

    It is the probability of a first failure. But a top that can turn false without a repair, through a negation or
    a probability that varies, has the probability that it holds, as in static fault trees.
    """
    nodes = nodes_under(top)
    timeless = next((node for node in nodes if node.is_timeless), None)
    if timeless is None:
        return "first"
    if top not in returning(nodes):
        return "point"
    warn(
        f"'{top.name}' is repaired, and '{timeless.name}' can turn false by itself. This is the time until it first "
        "holds; for the probability that it holds at a time, ask for the availability"
    )
    return "first"


def solved(model: Model, name: str, request: Request) -> Solution:
    if model.rules:
        from faultflow.analysis.by_bounds import by_rules

        return by_rules(model, name, request)
    top = graph_of(model, name)
    for construct in disagreements(model, top):
        warn(f"the dialects differ here, and the model is read as {model.dialect}: {construct}")
    if request.question == "first":
        request = replace(request, question=failure_question(top))
    solution = Planner(request, model.dialect).solve(top)
    own = ModuleReport(name, "bdd" if request.engine == "bdd" else "hsmp")
    return solution if solution.reports else Solution(solution.lower, solution.upper, (own,))


def answered(solution: Solution, times: Floats, rtol: float) -> Answer:
    down, up, error = curves.solve(solution.upper, times, rtol)
    if solution.is_exact:
        return Answer(down, up, error, solution.reports)
    least, _, slack = curves.solve(solution.lower, times, rtol)
    interval = _interval(solution, bool(np.any(down - least > error + slack)))
    if interval.startswith(BOUNDS):
        band = np.maximum(least - slack, 0), np.minimum(down + error, 1)
        return Answer(band[1], np.maximum(up - error, 0), band[1] - band[0], solution.reports, band, interval)
    return Answer(down, up, error + slack, solution.reports, (least, down) if interval else None, interval)


def mean_of(
    solution: Solution, rtol: float, mean: Callable[[curves.Curve, float], tuple[float, float]]
) -> dict[str, Any]:
    """The pessimistic end, which is that of the upper curve."""
    value, error = mean(solution.upper, rtol)
    most, slack = (value, 0.0) if solution.is_exact else mean(solution.lower, rtol)
    interval = "" if solution.is_exact else _interval(solution, most > value + error + slack)
    band = {"lower": value, "upper": most, "interval": interval} if interval else {}
    return {"mttf": value, "error": error + slack, "modules": solution.reports, **band}


def _interval(solution: Solution, is_wide: bool) -> str:
    """What the interval is, after a warning that there is one. An order that makes no difference is no interval."""
    reasons = list(dict.fromkeys(solution.reasons))
    bounds = [reason for reason in reasons if reason.startswith(BOUNDS)]
    races = [reason for reason in reasons if reason not in bounds] if is_wide else []
    for reason in bounds:
        warn(f"the answer is the upper of two {reason}")
    if races:
        warn(f"the model is nondeterministic, and the answer is the worst case: {'; '.join(races[:8])}")
    return "; ".join([*bounds, *([_SCHEDULERS] if races else [])])
