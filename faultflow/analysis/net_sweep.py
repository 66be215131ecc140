"""A reward of a net for many values of its parameters."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from faultflow import limits, stpn
from faultflow.analysis.nets import answer_of_net
from faultflow.analysis.sweep import Sweep
from faultflow.errors import InputError, located
from faultflow.questions import AtTimes, LongRun, MeanTime, Options
from faultflow.results.estimate import ErrorKind, Estimate
from faultflow.results.verification import Verification
from faultflow.stpn.question import NetQuestion
from faultflow.support import progress
from faultflow.support.seeds import chosen_seed
from faultflow.support.times import checked_times


def sweep_net(
    net: stpn.Net,
    values: Mapping[str, Sequence[float | str]],
    times: ArrayLike | None = None,
    *,
    reward: str | None = None,
    stop: str | None = None,
    method: str = "auto",
    rtol: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
    verify: bool = False,
) -> Sweep:
    """A reward, or the mean time, for every combination of some values of a net's parameters.

    Parameters
    ----------
    net
        The net.
    values
        By parameter, the values to try.
    times
        When to report the reward, or None for the long run.
    reward
        An expression over places and parameters. Without one, the mean time until the end.
    stop, method, rtol, seed, executor
        As for `analyze_net`.
    verify
        Whether to check every combination by an independent method, up to the first that disagrees.

    Returns
    -------
    The `settings`, and the `values` and their `error` with a row for each setting and a column for
    each time.

    Examples
    --------
    >>> fail = stpn.Transition("fail", "exp(rate)", "up", "down")
    >>> net = stpn.Net({"up": 1, "down": 0}, [fail], parameters={"rate": 1})
    >>> sweep_net(net, {"rate": [0.5, 4]}).values.round(6).tolist()
    [[2.0], [0.25]]
    """
    if not values or not all(map(len, values.values())):
        raise InputError("give at least one parameter, with at least one value")
    if reward is None and times is not None:
        raise InputError("the mean time takes no times")
    limits.require(math.prod(map(len, values.values())), limits.SWEEP_POINTS, "points in a sweep")
    points = None if times is None else checked_times(times)
    numbers = [[net.value_for(name, value) for value in listed] for name, listed in values.items()]
    settings = [dict(zip(values, combination)) for combination in product(*numbers)]
    options = Options(method, rtol, chosen_seed(seed), executor)
    question: NetQuestion = MeanTime()
    if reward is not None:
        question = LongRun() if points is None else AtTimes(points)

    rows: list[Estimate] = []
    checks: list[Verification] = []
    for setting in progress.track(settings, "points"):
        is_checked = verify and all(check.agrees is not False for check in checks)
        with located(", ".join(f"{name} = {value:g}" for name, value in setting.items())):
            varied = net.with_parameters(setting)
            rewards = [] if reward is None else [reward]
            found = answer_of_net(
                varied, rewards, stop, question, replace(options, verify=is_checked)
            )
        rows += found.columns().values()
        checks += filter(None, [found.verified])
    results = np.array([row.value for row in rows])
    errors = np.array([row.error for row in rows])
    verified = Verification.of_all(checks) if checks else None
    measure = "mean_time" if reward is None else "reward"
    kinds = {row.kind for row in rows}
    return Sweep(
        reward or "the mean time",
        measure,
        settings,
        points,
        results,
        errors,
        error_kind=ErrorKind.weakest(*kinds),
        seed=options.seed if ErrorKind.CONFIDENCE_INTERVAL in kinds else None,
        verified=verified,
    )
