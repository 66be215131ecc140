"""Questions about a net."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from numpy.typing import ArrayLike

from faultflow.errors import InputError, UnsupportedError, one_of
from faultflow.expressions import Expression, Number
from faultflow.stpn.firing import TokenGame
from faultflow.stpn.methods import rewards_of, whole_net
from faultflow.stpn.net import Net
from faultflow.stpn.process import NetProcess
from faultflow.stpn.question import Question
from faultflow.stpn.results import MeanTime, SteadyRewards, TransientRewards
from faultflow.stpn.servers import single_served
from faultflow.stpn.solving import Estimate, Solver
from faultflow.stpn.splitting import by_structure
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
    points = checked_times(times)
    names = reward_names(rewards)
    question = Question(checked_rtol(rtol), points, cumulative, False, method, max_classes)
    found = _answered(net, names, stop, question)
    values = dict(zip(names, found.values))
    errors = dict(zip(names, found.error))
    return TransientRewards(points, values, errors, found.method, found.statistics, cumulative)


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
    names = reward_names(rewards)
    question = Question(checked_rtol(rtol), method=method, max_classes=max_classes)
    found = _answered(net, names, stop, question)
    values = dict(zip(names, found.values.tolist()))
    errors = dict(zip(names, found.error.tolist()))
    return SteadyRewards(values, errors, found.method, found.statistics)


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
    question = Question(
        checked_rtol(rtol), is_mean_time=True, method=method, max_classes=max_classes
    )
    found = _answered(net, [], stop, question)
    return MeanTime(float(found.values[0]), float(found.error[0]), found.method, found.statistics)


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


def _answered(net: Net, rewards: Sequence[str], stop: str | None, question: Question) -> Estimate:
    one_of(question.method, METHODS, "method")
    if question.times is None and question.method == "forward":
        raise InputError("the forward method needs times")
    net = single_served(net)
    trees = [_checked(net, text, f"reward '{text}'") for text in rewards]
    condition = _checked(net, stop, "stop condition") if stop else None
    if question.is_mean_time:
        return whole_net(net, [Number(Fraction(1))], condition, question)
    return by_structure(net, trees, condition, question)


def _checked(net: Net, text: str, role: str) -> Expression:
    net.function(text, role)
    return net.tree(text)
