"""The rewards of a net by any method, and their check by another."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from faultflow import stpn
from faultflow.errors import InputError, LimitError, UnsupportedError, held_warnings, one_of
from faultflow.results.verification import SIMULATION_MARGIN, Comparison, Range, Verification
from faultflow.simulation import net_rewards
from faultflow.stpn.analysis import METHODS
from faultflow.stpn.results import SteadyRewards, TransientRewards

_SIMULATE = "simulate"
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
        `auto`, `forward`, `regenerative` or `simulate`.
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
    if times is None:
        if cumulative or method in ("forward", _SIMULATE):
            raise InputError(
                "--steady goes with neither --cumulative, the forward method nor a simulation"
            )
        steady = stpn.steady_state(net, rewards, stop=stop, rtol=rtol, max_classes=max_classes)
        if verify:
            return replace(
                steady,
                verified=Verification.impossible("only one method gives the long run of a net"),
            )
        return steady

    def solved(by: str, tolerance: float | None, budget: int | None) -> TransientRewards:
        common: dict[str, Any] = {"stop": stop, "cumulative": cumulative, "rtol": tolerance}
        if by == _SIMULATE:
            return net_rewards(net, times, rewards, seed=seed, executor=executor, **common)
        return stpn.transient(net, times, rewards, method=by, max_classes=budget, **common)

    result = solved(method, rtol, max_classes)
    if not verify:
        return result
    try:
        with held_warnings():
            second = solved(
                "auto" if method == _SIMULATE else _SIMULATE, None, _CLASSES_FOR_A_CHECK
            )
    except (UnsupportedError, LimitError) as error:
        return replace(result, verified=Verification.impossible(str(error)))
    comparisons = [
        Comparison(f"reward '{name}'", _range(result, name), _range(second, name))
        for name in result.rewards
    ]
    return replace(result, verified=Verification.of(second.method, comparisons))


def _range(result: TransientRewards, reward: str) -> Range:
    margin = SIMULATION_MARGIN if result.method == _SIMULATE else 1
    return Range.around(result[reward], margin * result.error[reward])
