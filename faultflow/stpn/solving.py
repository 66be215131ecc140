"""Expected rewards of a process, over time and in the long run, each with its error."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from faultflow import limits
from faultflow.errors import LimitError, warn
from faultflow.numerics import markov
from faultflow.numerics.schedules import SAME_TIME, snapped
from faultflow.results.estimate import ErrorKind
from faultflow.stpn.classes import Enumeration, Regeneration, Rewards, Tree
from faultflow.stpn.kernels import Edge
from faultflow.stpn.process import Duration, Process, State
from faultflow.stpn.question import RESOLUTION
from faultflow.stpn.refinement import Equations, RewardCurves
from faultflow.stpn.semi_markov import Bounded, SemiMarkov
from faultflow.stpn.timeline import Timeline
from faultflow.support.arrays import TINY, Floats

_ROUNDING = 1e-11
"""The relative error of evaluating a closed form in floating point."""
_LEAST_NEGLIGIBLE = 1e-60
"""No class that is less likely than this is followed."""
_FORWARD_NEGLIGIBLE = 1e-4
_RENEWAL_NEGLIGIBLE = 1e-5
_LONG_RUN_NEGLIGIBLE = 1e-3
"""Each method first leaves out the classes that are less likely than this share of rtol."""
_LARGEST_STEP = 1e8
"""That probability falls by at most this factor from one attempt to the next."""
_ENOUGH_DIGITS = 1e-3
"""An answer with this relative error is kept, with a warning, if a better one meets a limit."""
_PAST_THE_END = 1e-6
"""The renewal equations are solved a little past the last time, so that a jump there shows."""


@dataclass(frozen=True)
class Rewarded:
    """What one method has found: a row of values and of absolute errors for each reward."""

    values: Floats
    error: Floats
    method: str
    statistics: dict[str, Any]
    curves: RewardCurves | None = None
    """From the renewal equations: the rewards at any times up to the last one asked for."""
    kind: ErrorKind = ErrorKind.COMPUTED


def kind_of(truncation: Floats) -> ErrorKind:
    """What states that were left out would add is judged by those that were seen, and no more."""
    return ErrorKind.HEURISTIC if truncation.any() else ErrorKind.COMPUTED


class Solver:
    """The methods of state classes, for one process and its rewards."""

    def __init__(
        self,
        process: Process,
        rewards: Rewards,
        rtol: float,
        max_classes: int | None = None,
        durations: dict[int, Duration] | None = None,
    ) -> None:
        """`durations` stand in for those of the process."""
        self._process = process
        self._durations = process.durations if durations is None else durations
        self._rtol = rtol
        self._budget = max_classes or limits.NET_CLASSES
        self.largest = np.zeros(1)
        """The largest size that each reward has been seen to take."""
        self._is_signed = np.zeros(1, bool)

        def watched(state: State) -> Sequence[Fraction]:
            values = rewards(state)
            self.largest = np.maximum(self.largest, [abs(float(value)) for value in values])
            self._is_signed = self._is_signed | [value < 0 for value in values]
            return values

        self._rewards = watched

    def closed_forms(self, horizon: float = math.inf) -> tuple[list[Timeline], int]:
        """Return the exact rewards of a process that always ends, and the number of classes."""
        classes = self._classes(horizon)
        tree = classes.tree(classes.starts(), False, 0)
        return [flow.cumulative() for flow in tree.rewards], classes.count

    def forward(self, times: Floats, cumulative: bool, finite: bool) -> Rewarded:
        """Follow one tree of classes up to the last time. A `finite` tree is followed whole."""

        def attempt(negligible: float) -> tuple[Rewarded, float]:
            classes = self._classes(float(times.max()) * (1 + SAME_TIME))
            *functions, lost = self._functions(
                classes.tree(classes.starts(), False, negligible), cumulative
            )
            values = np.array([f(snapped(times, f.starts)) for f in functions])
            truncation = self._bound()[:, None] * lost(times)
            statistics = {"classes": classes.count, "truncation_error": float(truncation.max())}
            estimate = Rewarded(
                values,
                truncation + _ROUNDING * np.abs(values),
                "forward",
                statistics,
                kind=kind_of(truncation),
            )
            return estimate, self._excess(values, truncation, times if cumulative else 1)

        return self._warned(
            self._truncated(attempt, 0 if finite else self._rtol * _FORWARD_NEGLIGIBLE),
            times if cumulative else 1,
        )

    def regenerative(self, times: Floats, cumulative: bool) -> Rewarded:
        return self._warned(self.by_renewal(times, cumulative), times if cumulative else 1)

    def by_renewal(self, times: Floats, cumulative: bool, with_means: bool = False) -> Rewarded:
        """As `regenerative`, but it is for the caller to warn of a tolerance that was missed."""
        horizon = float(times.max()) * (1 + _PAST_THE_END) or 1.0

        def attempt(negligible: float) -> tuple[Rewarded, float]:
            classes = self._classes(horizon)
            trees = classes.kernels(negligible)
            equations = self._equations(trees, classes.starts(), horizon, cumulative)
            curves = equations.solved(times, self._rtol, with_means)
            values, (lost,) = np.split(curves(snapped(times, curves.cuts)), [-1])
            truncation = self._bound()[:, None] * lost
            resolution = curves.resolution(times)[: len(values)]
            numerical = (curves.relative_error + _ROUNDING) * np.abs(values) + resolution
            statistics = {
                "classes": classes.count,
                "regenerations": len(trees),
                "truncation_error": float(truncation.max()),
            }
            estimate = Rewarded(
                values,
                truncation + numerical,
                "regenerative",
                statistics,
                curves,
                kind_of(truncation),
            )
            # Truncation need be no finer than the values are resolved.
            sizes = np.abs(values) + resolution / self._rtol
            return estimate, self._excess(sizes, 4 * truncation, times if cumulative else 1)

        return self._truncated(attempt, self._rtol * _RENEWAL_NEGLIGIBLE)

    def _truncated(
        self, attempt: Callable[[float], tuple[Rewarded, float]], negligible: float
    ) -> Rewarded:
        """Follow ever less likely classes, until what is lost is within the tolerance.

        `attempt` gives an estimate, and by how many times its truncation exceeds the tolerance.
        """
        estimate, excess = attempt(negligible)
        while excess > 1 and negligible > _LEAST_NEGLIGIBLE:
            negligible /= min(10 * excess, _LARGEST_STEP)
            has_digits = np.all(
                estimate.error
                <= _ENOUGH_DIGITS * np.abs(estimate.values) + RESOLUTION * self._bound().max()
            )
            try:
                estimate, excess = attempt(negligible)
            except LimitError:
                if has_digits:
                    break
                raise
        return estimate

    def _warned(self, estimate: Rewarded, span: Floats | int) -> Rewarded:
        if self._excess(estimate.values, estimate.error, span) > 1:
            warn(
                f"the relative tolerance {self._rtol:g} was not reached; "
                f"the error may be {estimate.error.max():.1g}"
            )
        return estimate

    def _bound(self) -> Floats:
        """Return the most that each reward is taken to be in a lost class; 1 if none showed it."""
        return np.where(self.largest > 0, self.largest, 1)

    def steady(self) -> Rewarded:
        return self._long_run(lambda process: process.long_run(self._bound()))

    def mean_time_until(self, is_goal: Callable[[State], bool]) -> Rewarded:
        """Return the mean time until a goal state, which must be absorbing."""
        return self._long_run(lambda process: process.mean_time_until(is_goal))

    def _long_run(self, question: Callable[[SemiMarkov], Bounded]) -> Rewarded:
        def attempt(negligible: float) -> tuple[Rewarded, float]:
            classes = self._classes(math.inf)
            trees = classes.kernels(negligible)
            values, truncation, rounding = question(SemiMarkov(trees, classes))
            statistics = {"classes": classes.count, "regenerations": len(trees)}
            finite = np.where(np.isfinite(values), np.abs(values), 0)
            estimate = Rewarded(
                values,
                truncation + (rounding + _ROUNDING) * finite,
                "regenerative",
                statistics,
                kind=kind_of(truncation),
            )
            return estimate, self._excess(values[:, None], 2 * truncation[:, None], 1)

        estimate = self._truncated(attempt, self._rtol * _LONG_RUN_NEGLIGIBLE)
        self._warned(
            replace(estimate, values=estimate.values[:, None], error=estimate.error[:, None]), 1
        )
        return estimate

    def chain(self, most_states: int) -> tuple[markov.Chain, Floats]:
        """Return a process without timers as a Markov chain, with one row for each reward."""
        process = self._process
        chain, states = markov.explore(
            [(move.target, float(move.size)) for move in process.start()],
            lambda state: [
                (move.target, float(move.size)) for move in process.exponential_moves(state)
            ],
            lambda count: limits.require(
                count, most_states, "states", "a simulation has no such limit"
            ),
        )
        return chain, np.array([self._rewards(state) for state in states], dtype=float).T

    def _classes(self, horizon: float) -> Enumeration:
        return Enumeration(self._process, self._durations, self._rewards, horizon, self._budget)

    def _excess(self, values: Floats, error: Floats, span: Floats | int) -> float:
        """Return the largest error, as a multiple of what the tolerance allows."""
        has_no_digits = self._is_signed[: len(values), None] | (values == 0)
        allowed = (
            self._rtol * np.abs(values)
            + RESOLUTION * self._bound()[: len(values), None] * has_no_digits * span
        )
        with np.errstate(over="ignore", invalid="ignore"):
            return float(np.nan_to_num(error / (allowed + TINY), nan=np.inf, posinf=np.inf).max())

    @staticmethod
    def _functions(tree: Tree, cumulative: bool) -> list[Timeline]:
        functions = [flow.cumulative() for flow in (*tree.rewards, tree.lost)]
        return [function.integrated() for function in functions] if cumulative else functions

    def _equations(
        self,
        trees: dict[Regeneration, Tree],
        starts: list[tuple[Regeneration, Fraction]],
        horizon: float,
        cumulative: bool,
    ) -> Equations:
        number = {start: at for at, start in enumerate(trees)}
        edges = [
            Edge(number[s], number[t], flow)
            for s, tree in trees.items()
            for t, flow in tree.exits.items()
        ]
        local = [self._functions(tree, cumulative) for tree in trees.values()]
        initial = np.bincount(
            [number[start] for start, _ in starts], [float(p) for _, p in starts], len(trees)
        )
        return Equations(
            edges,
            local,
            initial,
            horizon,
            self.largest * (horizon if cumulative else 1),
            self._is_signed,
        )
