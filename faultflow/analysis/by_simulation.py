"""Answer by simulation, and say what that leaves open."""

from concurrent.futures import Executor
from itertools import count
from typing import Any

import numpy as np

from faultflow import limits
from faultflow.analysis.answering import Answer, failure_question, graph_of
from faultflow.analysis.results import ModuleReport
from faultflow.arrays import Floats
from faultflow.errors import UnsupportedError, warn
from faultflow.metamodel import Model
from faultflow.parallel import in_order, provided
from faultflow.simulation.batches import Experiment, Tally
from faultflow.simulation.estimation import DEFAULT_RTOL, Estimation, chosen_seed, gathered, is_narrow, student_interval
from faultflow.times import checked_rtol
from faultflow.transform.graph import nodes_under
from faultflow.transform.traits import races, returning, ties

_INTERVAL = "the 95% confidence interval"
_FORCED_RTOL = 1e-3
"""A tolerance meant for an exact engine would keep a simulation running to its limit."""


def _experiment(model: Model, name: str, at_points: bool) -> Experiment:
    if model.rules:
        return Experiment(model, name, False)
    top = graph_of(model, name)
    nodes = nodes_under(top)
    for tie in ties(nodes) if model.dialect == "coral" else ():
        raise UnsupportedError(f"{tie}, and only the imc engine interleaves them as the coral dialect does")
    if open_orders := list(races(nodes)):
        warn(
            "the simulation takes one order where the model leaves it open, so this is no worst case: "
            f"{'; '.join(open_orders[:8])}"
        )
    if at_points and top in returning(nodes):
        return Experiment(model, name, True)
    return Experiment(model, name, failure_question(top) == "point")


def _tolerance(rtol: float | None, forced_by: str) -> float:
    return max(checked_rtol(rtol, DEFAULT_RTOL), _FORCED_RTOL * bool(forced_by))


def _report(name: str, methods: list[str], runs: int, seed: int, forced_by: str) -> tuple[ModuleReport, ...]:
    detail = f"{' and '.join(methods)}, {runs:,} runs, seed {seed}" + f"; {forced_by}" * bool(forced_by)
    return (ModuleReport(name, "simulate", detail, {"runs": runs, "seed": seed}),)


def simulated(
    model: Model,
    name: str,
    times: Floats,
    at_points: bool,
    rtol: float | None,
    seed: int | None,
    executor: Executor | None,
    forced_by: str,
) -> tuple[Answer, tuple[Floats, ...]]:
    """The probability at each time; and the mean downtime with the half-width of its interval."""
    (distinct, back), seed = np.unique(times, return_inverse=True), chosen_seed(seed)
    with provided(executor) as workers:
        found = Estimation(
            _experiment(model, name, at_points),
            distinct,
            _tolerance(rtol, forced_by),
            seed,
            workers,
            with_downtime=at_points,
        ).run()
    (value, lower, upper), reports = found.interval[:, back], _report(name, found.methods, found.runs, seed, forced_by)
    return Answer(
        value, 1 - value, np.maximum(upper - value, value - lower), reports, (lower, upper), _INTERVAL
    ), tuple(found.downtime[:, back])


def simulated_mean(
    model: Model, name: str, rtol: float | None, seed: int | None, executor: Executor | None, forced_by: str
) -> dict[str, Any]:
    experiment, seed, tolerance = _experiment(model, name, False), chosen_seed(seed), _tolerance(rtol, forced_by)
    if experiment.at_points:
        raise UnsupportedError("the top can turn false again, so there is no time to failure")

    def is_enough(tally: Tally) -> bool:
        return (
            tally.total[0] == np.inf
            or tally.work > limits.SIMULATION_WORK
            or bool(is_narrow(student_interval(tally), tolerance)[0])
        )

    with provided(executor) as workers:
        tally = gathered(in_order(workers, experiment.lifetimes, (((seed, at),) for at in count())), is_enough)
    reports = _report(name, ["plain sampling"], tally.samples, seed, forced_by)
    if tally.total[0] == np.inf:
        return {"mttf": np.inf, "error": 0.0, "modules": reports}
    warn("every simulated run failed in the end; if a few in a great many would not, the true mean is infinite")
    mean, lower, upper = student_interval(tally)[:, 0].tolist()
    return {
        "mttf": mean,
        "error": upper - mean,
        "modules": reports,
        "lower": lower,
        "upper": upper,
        "interval": _INTERVAL,
    }
