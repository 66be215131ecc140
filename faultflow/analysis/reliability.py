"""When a failure occurs."""

from numpy.typing import ArrayLike

from faultflow import curves
from faultflow.analysis.planner import plan
from faultflow.analysis.results import MeanTime, Unreliability
from faultflow.metamodel import Model
from faultflow.times import DEFAULT_RTOL, checked_rtol, checked_times


def analyze(
    model: Model, times: ArrayLike, *, failure: str | None = None, engine: str = "auto", rtol: float = DEFAULT_RTOL
) -> Unreliability:
    """The probability that `failure`, by default the top, has occurred by each time."""
    points, chosen = checked_times(times), plan(model, failure, engine)
    failed, working, error = curves.solve(chosen.curve, points, checked_rtol(rtol))
    return Unreliability(
        failure=chosen.failure,
        modules=chosen.modules,
        time_unit=model.time_unit,
        times=points,
        unreliability=failed,
        reliability=working,
        error=error,
    )


def mttf(model: Model, *, failure: str | None = None, engine: str = "auto", rtol: float = DEFAULT_RTOL) -> MeanTime:
    """The mean time to failure, which is infinite unless the failure is certain."""
    chosen = plan(model, failure, engine)
    value, error = curves.mean(chosen.curve, checked_rtol(rtol))
    return MeanTime(failure=chosen.failure, modules=chosen.modules, time_unit=model.time_unit, mttf=value, error=error)
