"""Questions about a net."""

from collections.abc import Sequence
from typing import Any, cast

from numpy.typing import ArrayLike

from faultflow import questions
from faultflow.errors import InputError, UnsupportedError, one_of
from faultflow.expressions import Expression
from faultflow.questions import AtTimes, LongRun
from faultflow.results.estimate import Estimate
from faultflow.stpn.firing import TokenGame
from faultflow.stpn.methods import rewards_of
from faultflow.stpn.net import Net
from faultflow.stpn.process import NetProcess
from faultflow.stpn.question import Accumulated, NetRequest
from faultflow.stpn.results import MeanTime, NetResult, SteadyRewards, TransientRewards, net_result
from faultflow.stpn.servers import single_served
from faultflow.stpn.solving import Solver
from faultflow.stpn.splitting import by_structure, mean_time_by_structure
from faultflow.stpn.structure import always_ends
from faultflow.support.times import DEFAULT_RTOL, checked_rtol, checked_times

METHODS = ("auto", "forward", "regenerative", "collocation")


def transient(
    net: Net,
    times: ArrayLike,
    rewards: Sequence[str],
    *,
    stop: str | None = None,
    cumulative: bool = False,
    method: str = "auto",
    rtol: float | None = None,
    max_classes: int | None = None,
) -> TransientRewards:
    """The expected value of each reward at each time.

    Parameters
    ----------
    net
        The net.
    times
        When to report.
    rewards
        Expressions over the places.
    stop
        A condition on the marking, under which nothing fires any more.
    cumulative
        Whether to give the integrals from 0 instead.
    method
        One of `METHODS`.
    rtol
        The relative tolerance, by default 1e-6.
    max_classes
        The most state classes to build.

    Returns
    -------
    The values of each reward, by its text, with their errors.

    Examples
    --------
    >>> from faultflow.stpn import Transition
    >>> net = Net({"up": 1, "down": 0}, [Transition("fail", "uniform(1,3)", ["up"], ["down"])])
    >>> transient(net, [0.5, 2], ["down"])["down"].tolist()
    [0.0, 0.5]
    """
    request = NetRequest(over_time(times, cumulative), checked_rtol(rtol), method, max_classes)
    return cast(TransientRewards, solved(net, reward_names(rewards), stop, request))


def steady_state(
    net: Net,
    rewards: Sequence[str],
    *,
    stop: str | None = None,
    method: str = "auto",
    rtol: float | None = None,
    max_classes: int | None = None,
) -> SteadyRewards:
    """The long-run time average of each reward.

    Parameters
    ----------
    net
        A net with finitely many markings.
    rewards
        Expressions over the places.
    stop
        A condition on the marking, under which nothing fires any more.
    method
        `auto`, `regenerative` or `collocation`.
    rtol
        The relative tolerance, by default 1e-6.
    max_classes
        The most state classes to build.

    Returns
    -------
    The value of each reward, by its text, with its error.

    Examples
    --------
    >>> from faultflow import stpn
    >>> fail = stpn.Transition("fail", "exp(1)", "up", "down")
    >>> mend = stpn.Transition("mend", "dirac(3)", "down", "up")
    >>> net = stpn.Net({"up": 1, "down": 0}, [fail, mend])
    >>> round(stpn.steady_state(net, ["down"])["down"], 6)
    0.75
    """
    request = NetRequest(LongRun(), checked_rtol(rtol), method, max_classes)
    return cast(SteadyRewards, solved(net, reward_names(rewards), stop, request))


def mean_time(
    net: Net,
    *,
    stop: str | None = None,
    method: str = "auto",
    rtol: float | None = None,
    max_classes: int | None = None,
) -> MeanTime:
    """The mean time until the stop condition holds or nothing can fire.

    Parameters
    ----------
    net
        A net with finitely many markings.
    stop
        A condition on the marking.
    method, rtol, max_classes
        As for `steady_state`.

    Returns
    -------
    The `mean_time` and its `error`. It is infinite unless the end is certain.

    Examples
    --------
    >>> from faultflow import stpn
    >>> fail = stpn.Transition("fail", "uniform(1,3)", "up", "down")
    >>> round(stpn.mean_time(stpn.Net({"up": 1, "down": 0}, [fail])).mean_time, 6)
    2.0
    """
    request = NetRequest(questions.MeanTime(), checked_rtol(rtol), method, max_classes)
    return cast(MeanTime, solved(net, [], stop, request))


def closed_form(
    net: Net, reward: str, *, stop: str | None = None, max_classes: int | None = None
) -> Any:
    """The expected reward of a net without cycles, as a formula.

    Parameters
    ----------
    net
        The net.
    reward
        An expression over the places.
    stop
        A condition on the marking, under which nothing fires any more.
    max_classes
        The most state classes to build.

    Returns
    -------
    A sympy expression in t.

    Examples
    --------
    >>> from faultflow import stpn
    >>> fail = stpn.Transition("fail", "exp(1)", "up", "down")
    >>> formula = stpn.closed_form(stpn.Net({"up": 1, "down": 0}, [fail]), "up")
    >>> round(float(formula.subs(dict.fromkeys(formula.free_symbols, 1))), 6)
    0.367879
    """
    net = single_served(net)
    if not always_ends(net):
        raise UnsupportedError("only a net without cycles has a closed form")
    rewards = rewards_of(net, [_checked(net, reward, f"reward '{reward}'")])
    solver = Solver(NetProcess(TokenGame(net, stop)), rewards, DEFAULT_RTOL, max_classes)
    return solver.closed_forms()[0][0].to_sympy()


def reward_names(rewards: Sequence[str]) -> list[str]:
    if not rewards:
        raise InputError("give at least one reward, such as the name of a place")
    return [rewards] if isinstance(rewards, str) else list(dict.fromkeys(rewards))


def over_time(times: ArrayLike, cumulative: bool) -> AtTimes:
    """Return the question about rewards at some times, or about their integrals."""
    points = checked_times(times)
    return Accumulated(points) if cumulative else AtTimes(points)


def solved(net: Net, rewards: Sequence[str], stop: str | None, request: NetRequest) -> NetResult:
    """Answer any question about a net, by an exact method."""
    one_of(request.method, METHODS, "method")
    if not request.is_over_time and request.method == "forward":
        raise InputError("the forward method needs times")
    net = single_served(net)
    trees = [_checked(net, text, f"reward '{text}'") for text in rewards]
    condition = _checked(net, stop, "stop condition") if stop else None
    if request.is_mean_time:
        found = mean_time_by_structure(net, condition, request)
    else:
        found = by_structure(net, trees, condition, request)
    estimate = Estimate(found.values, found.error, found.kind)
    return net_result(request.question, rewards, estimate, found.method, found.statistics)


def _checked(net: Net, text: str, role: str) -> Expression:
    net.function(text, role)
    return net.tree(text)
