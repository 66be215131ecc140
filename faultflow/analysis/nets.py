"""The rewards of a net by any method, and their check by another."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import cast

from numpy.typing import ArrayLike

from faultflow import questions, stpn
from faultflow.errors import InputError, LimitError, UnsupportedError, held_warnings, one_of
from faultflow.questions import AUTO, SIMULATE, LongRun, Options
from faultflow.results.estimate import compared
from faultflow.results.verification import Verification
from faultflow.simulation.nets import simulated
from faultflow.stpn.analysis import METHODS, over_time, reward_names, solved
from faultflow.stpn.question import NetQuestion, NetRequest
from faultflow.stpn.results import MeanTime, NetResult, SteadyRewards, TransientRewards
from faultflow.support.times import checked_rtol

_CLASSES_FOR_A_CHECK = 5000


def analyze_net(
    net: stpn.Net,
    times: ArrayLike | None,
    rewards: Sequence[str],
    *,
    stop: str | None = None,
    cumulative: bool = False,
    method: str = "auto",
    rtol: float | None = None,
    max_classes: int | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
    verify: bool = False,
) -> TransientRewards | SteadyRewards:
    """The expected rewards of a stochastic time Petri net, over time or in the long run.

    Parameters
    ----------
    net
        The net.
    times
        When to report, or None for the long run.
    rewards
        Expressions over the places.
    stop
        A condition. Nothing fires in a marking that meets it.
    cumulative
        Whether to integrate the rewards from time 0.
    method
        `auto`, `forward`, `regenerative`, `collocation` or `simulate`.
    rtol
        The relative tolerance: by default 1e-6, and 0.01 for a simulation.
    max_classes
        The most state classes to build.
    seed, executor
        For a simulation: its seed, and where it runs.
    verify
        Whether to check an exact answer by simulation, or a simulated one by state classes.

    Returns
    -------
    `result[reward]` is an array over the times, or one number. `error` is absolute, by reward.

    Examples
    --------
    >>> net = stpn.Net({"up": 1, "down": 0}, [stpn.Transition("fail", "uniform(1,3)", "up", "down")])
    >>> found = analyze_net(net, [2], ["down"], verify=True, seed=1)
    >>> found["down"].tolist(), found.verified.agrees
    ([0.5], True)
    """
    if times is None and (cumulative or method == "forward"):
        raise InputError("--steady goes with neither --cumulative nor the forward method")
    question = LongRun() if times is None else over_time(times, cumulative)
    options = Options(method, rtol, seed, executor, verify)
    found = answer_of_net(net, reward_names(rewards), stop, question, options, max_classes)
    return cast(TransientRewards | SteadyRewards, found)


def net_mean_time(
    net: stpn.Net,
    *,
    stop: str | None = None,
    method: str = "auto",
    rtol: float | None = None,
    max_classes: int | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
    verify: bool = False,
) -> MeanTime:
    """The mean time until the stop condition holds in a net, or nothing can fire.

    Parameters
    ----------
    net, stop, method, rtol, max_classes, seed, executor, verify
        As for `analyze_net`.

    Returns
    -------
    The `mean_time` and its `error`. It is infinite unless the end is certain.

    Examples
    --------
    >>> fail = stpn.Transition("fail", "exp(1)", "up", "down", servers=2)
    >>> round(net_mean_time(stpn.Net({"up": 2, "down": 0}, [fail])).mean_time, 6)
    1.5
    """
    options = Options(method, rtol, seed, executor, verify)
    return cast(MeanTime, answer_of_net(net, [], stop, questions.MeanTime(), options, max_classes))


def answer_of_net(
    net: stpn.Net,
    rewards: Sequence[str],
    stop: str | None,
    question: NetQuestion,
    options: Options,
    max_classes: int | None = None,
) -> NetResult:
    """Answer a question about a net. An exact method and the simulator check each other."""

    def answered(options: Options, budget: int | None) -> NetResult:
        if one_of(options.engine, [*METHODS, SIMULATE], "method") == SIMULATE:
            return simulated(net, rewards, stop, question, options)
        request = NetRequest(question, checked_rtol(options.rtol), options.engine, budget)
        return solved(net, rewards, stop, request)

    found = answered(options, max_classes)
    if not options.verify:
        return found
    other = AUTO if options.engine == SIMULATE else SIMULATE
    try:
        if isinstance(found, MeanTime) and found.mean_time == math.inf:
            raise UnsupportedError("no simulation shows an infinite mean")
        with held_warnings():
            second = answered(replace(options, engine=other, rtol=None), _CLASSES_FOR_A_CHECK)
    except (UnsupportedError, LimitError) as error:
        return replace(found, verified=Verification.impossible(str(error)))
    return replace(found, verified=compared(found.columns(), second.columns(), second.method))
