"""When a failure occurs."""

from typing import Any

from numpy.typing import ArrayLike

from faultflow import curves
from faultflow.analysis.planner import plan
from faultflow.analysis.results import MeanTime, Unreliability
from faultflow.metamodel import Model
from faultflow.times import DEFAULT_RTOL, checked_rtol, checked_times
from faultflow.transform.logic import logic_of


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


def closed_form(model: Model, *, failure: str | None = None) -> Any:
    """The distribution function of `failure` as a sympy expression in t. All laws must be expolynomial."""
    from faultflow import stpn
    from faultflow.transform.to_stpn import reduced_net

    net, place = reduced_net(logic_of(model, model.target(failure)))
    return stpn.closed_form(net, stpn.net.written_name(place))
