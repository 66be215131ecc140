"""The rewards of a net by any method, and their check by another."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from faultflow import stpn
from faultflow.errors import InputError, LimitError, UnsupportedError, held_warnings, one_of
from faultflow.results.verification import SIMULATION_MARGIN, Comparison, Range, Verification
from faultflow.simulation import net_rewards
from faultflow.simulation.estimation import DEFAULT_RTOL, chosen_seed
from faultflow.simulation.net_long_run import simulated_long_run, simulated_mean_time
from faultflow.stpn.analysis import METHODS, reward_names
from faultflow.stpn.results import MeanTime, SteadyRewards, TransientRewards
from faultflow.stpn.servers import single_served
from faultflow.support.parallel import provided
from faultflow.support.times import checked_rtol

_SIMULATE = "simulate"
_CLASSES_FOR_A_CHECK = 5000

Answer = TypeVar("Answer", bound=TransientRewards | SteadyRewards | MeanTime)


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
    one_of(method, [*METHODS, _SIMULATE], "method")
    if times is None and (cumulative or method == "forward"):
        raise InputError("--steady goes with neither --cumulative nor the forward method")

    def solved(
        by: str, tolerance: float | None, budget: int | None
    ) -> TransientRewards | SteadyRewards:
        common: dict[str, Any] = {"stop": stop, "rtol": tolerance}
        if times is not None:
            common["cumulative"] = cumulative
            if by == _SIMULATE:
                return net_rewards(net, times, rewards, seed=seed, executor=executor, **common)
            return stpn.transient(net, times, rewards, method=by, max_classes=budget, **common)
        if by != _SIMULATE:
            return stpn.steady_state(net, rewards, method=by, max_classes=budget, **common)
        names = reward_names(rewards)
        with provided(executor) as workers:
            plain = _ready_to_simulate(net, [*names, stop])
            half_width = checked_rtol(tolerance, DEFAULT_RTOL)
            return simulated_long_run(plain, names, stop, half_width, chosen_seed(seed), workers)

    return _checked(solved(method, rtol, max_classes), solved, verify)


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
    one_of(method, [*METHODS, _SIMULATE], "method")

    def solved(by: str, tolerance: float | None, budget: int | None) -> MeanTime:
        if by != _SIMULATE:
            return stpn.mean_time(net, stop=stop, method=by, rtol=tolerance, max_classes=budget)
        with provided(executor) as workers:
            plain = _ready_to_simulate(net, [stop])
            half_width = checked_rtol(tolerance, DEFAULT_RTOL)
            return simulated_mean_time(plain, stop, half_width, chosen_seed(seed), workers)

    result = solved(method, rtol, max_classes)
    if verify and result.mean_time == math.inf:
        return replace(
            result, verified=Verification.impossible("no simulation shows an infinite mean")
        )
    return _checked(result, solved, verify)


def _ready_to_simulate(net: stpn.Net, expressions: Sequence[str | None]) -> stpn.Net:
    for text in filter(None, expressions):
        net.function(text, f"'{text}'")
    return single_served(net)


def _checked(result: Answer, solved: Callable[[str, None, int], Answer], verify: bool) -> Answer:
    if not verify:
        return result
    try:
        with held_warnings():
            second = solved(
                "auto" if result.method == _SIMULATE else _SIMULATE, None, _CLASSES_FOR_A_CHECK
            )
    except (UnsupportedError, LimitError) as error:
        return replace(result, verified=Verification.impossible(str(error)))
    others = _ranges(second)
    comparisons = [Comparison(name, own, others[name]) for name, own in _ranges(result).items()]
    return replace(result, verified=Verification.of(second.method, comparisons))


def _ranges(result: TransientRewards | SteadyRewards | MeanTime) -> dict[str, Range]:
    margin = SIMULATION_MARGIN if result.method == _SIMULATE else 1
    if isinstance(result, MeanTime):
        return {"the mean time": Range.around(result.mean_time, margin * result.error)}
    return {
        f"reward '{name}'": Range.around(result[name], margin * error)
        for name, error in result.error.items()
    }
