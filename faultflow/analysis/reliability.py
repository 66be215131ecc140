"""When a failure first occurs."""

from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultflow import curves
from faultflow.analysis.answering import Answer, answered, mean_of, solved
from faultflow.analysis.fallback import exact_or_simulated
from faultflow.analysis.results import MeanTime, Unreliability
from faultflow.analysis.solution import Request
from faultflow.errors import UnsupportedError
from faultflow.expressions import written_name
from faultflow.metamodel import Model
from faultflow.times import checked_rtol, checked_times
from faultflow.transform.logic import logic_of


def analyze(
    model: Model,
    times: ArrayLike,
    *,
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    repair: bool = True,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Unreliability:
    """The probability that `failure`, by default the top, has occurred by each time.

    `rtol` is 1e-6 by default, and 0.01 for a simulation, which also takes the seed and the executor.
    """
    points, name, model = checked_times(times), model.target(failure), model if repair else model.without_repair()
    common: dict[str, Any] = {"failure": name, "time_unit": model.time_unit, "times": points}

    def exact() -> Answer:
        tolerance = checked_rtol(rtol)
        return answered(solved(model, name, Request("first", points, tolerance, engine)), points, tolerance)

    def estimated(forced_by: str) -> Answer:
        from faultflow.analysis.by_simulation import simulated

        return simulated(model, name, points, False, rtol, seed, executor, forced_by)[0]

    found = exact_or_simulated(engine, exact, estimated)
    return Unreliability(**common, **found.fields("unreliability", "reliability"))


def mttf(
    model: Model,
    *,
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    repair: bool = True,
    seed: int | None = None,
    executor: Executor | None = None,
) -> MeanTime:
    """The mean time to the first failure, which is infinite unless the failure is certain."""
    name, model = model.target(failure), model if repair else model.without_repair()

    def exact() -> dict[str, Any]:
        solution = solved(model, name, Request("first", np.full(1, np.inf), checked_rtol(rtol), engine))
        return mean_of(solution, checked_rtol(rtol), curves.mean)

    def estimated(forced_by: str) -> dict[str, Any]:
        from faultflow.analysis.by_simulation import simulated_mean

        return simulated_mean(model, name, rtol, seed, executor, forced_by)

    return MeanTime(failure=name, time_unit=model.time_unit, **exact_or_simulated(engine, exact, estimated))


def closed_form(model: Model, *, failure: str | None = None) -> Any:
    """The distribution function of `failure` as a sympy expression in t. All laws must be expolynomial."""
    from faultflow import stpn
    from faultflow.direct.process import ModuleProcess
    from faultflow.stpn.solving import Solver
    from faultflow.transform.graph import nodes_under
    from faultflow.transform.to_stpn import reduced_net

    top = logic_of(model, model.target(failure))
    if all(node.is_static and not node.is_timeless for node in nodes_under(top)):
        net, place = reduced_net(top)
        return stpn.closed_form(net, written_name(place))
    process = ModuleProcess(top, is_final=False)
    if not process.always_ends:
        raise UnsupportedError("with repair or restoration the model has cycles, and so no closed form")
    return Solver(process, process.rewards, 1e-6).closed_forms()[0][0].to_sympy()
