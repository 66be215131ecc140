"""Solve a process bottom-up: each region's duration, then each composite step's from its regions.

Regions run in parallel and are independent, so the time of the k-th to end is an order statistic of
their times. Source: FaultFlow, section 4.
"""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from faultflow.errors import InputError, suggestion
from faultflow.hsmp.elimination import time_to_reach
from faultflow.hsmp.process import FINAL, CompositeStep, Region, SimpleStep, Step
from faultflow.numerics import curves
from faultflow.support.arrays import Floats
from faultflow.support.graphs import postorder
from faultflow.support.times import checked_rtol, checked_times


@dataclass(frozen=True)
class Completion:
    times: Floats
    cdf: Floats
    survival: Floats
    error: Floats
    """A bound on the absolute error of `cdf`."""


def completion(
    process: Region, times: ArrayLike, *, target: str = FINAL, rtol: float | None = None
) -> Completion:
    """The distribution of the time until a process ends, or first enters a step.

    Parameters
    ----------
    process
        The outermost region.
    times
        When to report.
    target
        A step of that region. By default, its end.
    rtol
        The relative tolerance, by default 1e-6.

    Returns
    -------
    The `cdf` at each time, with its complement and its `error`.

    Examples
    --------
    >>> from faultflow import hsmp
    >>> process = hsmp.Region([hsmp.SimpleStep("work", "uniform(0, 4)")])
    >>> hsmp.completion(process, [1]).cdf.round(6).tolist()
    [0.25]
    """
    points = checked_times(times)
    return Completion(
        points, *curves.solve(duration_curve(process, target), points, checked_rtol(rtol))
    )


def mean_duration(process: Region, *, target: str = FINAL, rtol: float | None = None) -> float:
    """The mean time until a process ends, or first enters a step.

    Parameters
    ----------
    process
        The outermost region.
    target
        A step of that region. By default, its end.
    rtol
        The relative tolerance, by default 1e-6.

    Returns
    -------
    The mean, which is infinite unless that is sure to happen.

    Examples
    --------
    >>> from faultflow import hsmp
    >>> process = hsmp.Region([hsmp.SimpleStep("work", "uniform(0, 4)")])
    >>> round(hsmp.mean_duration(process), 6)
    2.0
    """
    return curves.mean(duration_curve(process, target), checked_rtol(rtol))[0]


def duration_curve(process: Region, target: str = FINAL) -> curves.Curve:
    """The time until a process ends, as the duration of a step in another process.

    Parameters
    ----------
    process
        The outermost region.
    target
        A step of that region. By default, its end.

    Returns
    -------
    A curve that is not yet evaluated.

    Examples
    --------
    >>> from faultflow import hsmp
    >>> process = hsmp.Region([hsmp.SimpleStep("work", "uniform(0, 4)")])
    >>> outer = hsmp.Region([hsmp.SimpleStep("all", hsmp.duration_curve(process))])
    >>> round(hsmp.mean_duration(outer), 6)
    2.0
    """
    if target != FINAL and target not in process.steps:
        raise InputError(
            f"the process has no top-level step '{target}'{suggestion(target, process.steps)}"
        )
    solved: dict[Region, curves.Curve] = {}

    def duration(step: Step) -> curves.Curve:
        if isinstance(step, SimpleStep):
            return step.duration
        assert isinstance(step, CompositeStep)
        return curves.at_least(step.needed, [solved[region] for region in step.ending])

    for region in postorder([process], _inner_regions):
        durations = {name: duration(step) for name, step in region.steps.items()}
        solved[region] = time_to_reach(region, target if region is process else FINAL, durations)
    return solved[process]


def _inner_regions(region: Region) -> list[Region]:
    return [
        inner
        for step in region.steps.values()
        if isinstance(step, CompositeStep)
        for inner in step.ending
    ]
