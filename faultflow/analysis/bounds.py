"""Guaranteed bounds on the unreliability, by failure distances."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultflow.bounds import Truncated
from faultflow.errors import InputError, LimitError, UnsupportedError, one_of, warn
from faultflow.metamodel import Model
from faultflow.metamodel.features import Feature
from faultflow.numerics import markov
from faultflow.planning import registry
from faultflow.planning.answering import second_opinion
from faultflow.planning.contract import Module, Request
from faultflow.planning.distances import (
    DISTANCES,
    Problem,
    counted_problem,
    curve_of,
    explored_problem,
)
from faultflow.questions import FirstFailure, Options
from faultflow.results import Chart
from faultflow.results.result import Tabular, time_label
from faultflow.results.verification import Comparison, Range, Verification
from faultflow.support.arrays import Floats
from faultflow.support.times import DEFAULT_RTOL, checked_rtol
from faultflow.transform import to_rules


@dataclass(frozen=True, repr=False, eq=False)
class Bounds(Tabular):
    failure: str
    times: Floats
    lower: Floats
    upper: Floats
    trivial_upper: Floats
    """That of T-SC-BM, which counts every state beyond the generated ones as down."""
    states: int
    """The generated up states."""
    max_failed: int
    method: str
    time_unit: str = ""

    @property
    def band(self) -> Floats:
        """(upper - lower) / lower."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.upper == self.lower, 0, self.upper / self.lower - 1)

    @property
    def title(self) -> str:
        return f"Bounds on the unreliability of '{self.failure}'"

    def figures(self) -> dict[str, Any]:
        return {
            "times": self.times,
            "lower": self.lower,
            "upper": self.upper,
            "trivial_upper": self.trivial_upper,
            "band": self.band,
        }

    def details(self) -> dict[str, Any]:
        work = {"states": self.states, "max_failed": self.max_failed, "method": self.method}
        return {"failure": self.failure, **work}

    def remarks(self) -> list[str]:
        states = f"{self.states:,} up states with at most {self.max_failed} failed components"
        return [f"{self.method}, from the {states}"]

    def charts(self) -> list[Chart]:
        series = {"lower": self.lower, "upper": self.upper, "trivial upper": self.trivial_upper}
        title = f"'{self.failure}' with K = {self.max_failed}"
        x_label = time_label(self.time_unit)
        return [
            Chart(
                title,
                self.times,
                series,
                x_label,
                "unreliability",
                (self.lower, self.upper),
                "band",
            )
        ]


def reliability_bounds(
    model: Model,
    times: ArrayLike | None = None,
    *,
    max_failed: int | None = None,
    rtol: float | None = None,
    failure: str | None = None,
    distances: str = "auto",
    max_states: int | None = None,
    verify: bool = False,
) -> Bounds:
    """Guaranteed bounds on the unreliability of a model that has too many states to be solved.

    Only the states with few failed components are generated. From each state beyond them, the time
    to failure is bounded by its failure distance: how many more components must fail at least.

    Parameters
    ----------
    model
        The system. Its laws must be phase-type, with neither repair nor negation.
    times
        When to report, in the model's unit.
    max_failed
        Generate the states with at most so many failed components.
    rtol
        Raise that number until the relative band is this narrow, and at most to `max_failed`.
    failure
        The event to analyse. By default, the model's top.
    distances
        `exact`, `estimated`, or `auto` for exact ones where they are affordable.
    max_states
        The most states to generate.
    verify
        Whether to check that an independent method gives a value between the bounds.

    Returns
    -------
    The `lower` and `upper` bounds at each time, and the relative `band` between them.

    Examples
    --------
    >>> import faultflow as ff
    >>> found = ff.reliability_bounds(ff.example("cardiac-assist"), [0.01], max_failed=2)
    >>> bool(0 < found.lower[0] <= found.upper[0] < 1.01 * found.lower[0])
    True
    """
    if (max_failed is None and rtol is None) or (max_failed or 0) < 0:
        raise InputError(
            "give the most failed components (--max-failed K, at least 0), "
            "or the band to reach (--rtol)"
        )
    model = model.expanded
    points = model.times(times)
    name = model.target(failure)
    problem = _problem_of(model, name, points, one_of(distances, DISTANCES, "kind of distances"))

    def result(most_failed: int, found: Truncated) -> Bounds:
        values = _values(found, points)
        return Bounds(
            name, points, *values, found.up_states, most_failed, problem.method, model.time_unit
        )

    if rtol is None or max_failed == 0:
        best = result(max_failed or 0, problem.truncated(max_failed or 0, max_states))
    else:
        attempts = (result(*attempt) for attempt in problem.widening(max_states))
        best = _narrow_enough(attempts, checked_rtol(rtol), max_failed)
    return replace(best, verified=_checked(model, best)) if verify else best


def _problem_of(model: Model, name: str, times: Floats, distances: str) -> Problem:
    """Count the failed members of each class where that is the whole state, and else explore."""
    module = Module.of(model, name)
    if Feature.RULES in module.uses:
        return counted_problem(model, name, distances)
    if not any(to_rules.obstacles(model)):
        with suppress(UnsupportedError):  # Some votes over classes need the states of the members.
            return counted_problem(model, name, distances)
    request = Request(FirstFailure(times), Options())
    if obstacle := next(registry.BOUNDS.obstacles(module, request), None):
        raise UnsupportedError(
            f"the bounds need a Markov chain in which failures only add up, but {obstacle}"
        )
    return explored_problem(module.top, distances)


def _narrow_enough(attempts: Iterator[Bounds], rtol: float, max_failed: int | None) -> Bounds:
    best = None
    try:
        for best in attempts:
            if best.band.max() <= rtol or best.max_failed == max_failed:
                break
    except LimitError as error:
        reached = f"; with K = {best.max_failed} the band is {best.band.max():.2g}" if best else ""
        raise LimitError(f"{error.limit or error}{reached}") from None
    assert best is not None
    if best.band.max() > rtol:
        warn(f"the band is still {best.band.max():.2g} at K = {best.max_failed}")
    return best


def _checked(model: Model, bounds: Bounds) -> Verification:
    question = FirstFailure(bounds.times)
    opinion = second_opinion(model, bounds.failure, question, Options(), [registry.BOUNDS.name])
    if opinion is None:
        return Verification.impossible("no independent method takes this model")
    own = Range.around(
        (bounds.lower + bounds.upper) / 2,
        (bounds.upper - bounds.lower) / 2 + DEFAULT_RTOL * bounds.upper,
    )
    return Verification.of(opinion.engine, [Comparison("unreliability", own, opinion.range)])


def _values(found: Truncated, times: Floats) -> tuple[Floats, Floats, Floats]:
    masks = found.failed, found.may_have_failed, found.failed_or_beyond
    if found.decisions.has_choices:
        lower, upper, trivial = (
            np.exp(curve_of(found, mask, sign).log_values(times)[0])
            for mask, sign in zip(masks, (-1, 1, 1))
        )
    else:
        lower, upper, trivial = markov.Transient(found.decisions.chain(), np.array(masks)).at(times)
    return lower, np.clip(upper, lower, 1), np.clip(trivial, np.maximum(lower, upper), 1)
