"""Expected rewards of a process: over time and in the long run, each with an estimate of
its error.
"""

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
from faultflow.stpn.classes import Enumeration, Regeneration, Rewards, Tree
from faultflow.stpn.kernels import Edge
from faultflow.stpn.process import Duration, Process
from faultflow.stpn.refinement import Equations, RewardCurves
from faultflow.stpn.semi_markov import Bounded, SemiMarkov
from faultflow.stpn.timeline import Timeline
from faultflow.support.arrays import Floats

_ROUNDING = 1e-11
_RESOLUTION = 1e-14
"""A reward of both signs, or one that no class adds to, has no digits below this share of its
largest value.
"""
_LEAST_NEGLIGIBLE = 1e-60


@dataclass(frozen=True)
class Estimate:
    """One row for each reward."""

    values: Floats
    error: Floats
    method: str
    statistics: dict[str, Any]
    curves: RewardCurves | None = None
    """From the renewal equations: the rewards at any times up to the last one asked for."""


class Solver:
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

        def watched(state: Any) -> Sequence[Fraction]:
            values = rewards(state)
            self.largest = np.maximum(self.largest, [abs(float(value)) for value in values])
            self._is_signed = self._is_signed | [value < 0 for value in values]
            return values

        self._rewards = watched

    def closed_forms(self, horizon: float = math.inf) -> tuple[list[Timeline], int]:
        """The exact rewards of a process that makes finitely many moves, and the number of
        classes.
        """
        classes = self._classes(horizon)
        return [
            flow.cumulative() for flow in classes.tree(classes.starts(), False, 0).rewards
        ], classes.count

    def forward(self, times: Floats, cumulative: bool, finite: bool) -> Estimate:
        def attempt(negligible: float) -> tuple[Estimate, float]:
            classes = self._classes(float(times.max()) * (1 + SAME_TIME))
            *functions, lost = self._functions(
                classes.tree(classes.starts(), False, negligible), cumulative
            )
            values = np.array([f(snapped(times, f.starts)) for f in functions])
            truncation = self._bound()[:, None] * lost(times)
            statistics = {"classes": classes.count, "truncation_error": float(truncation.max())}
            estimate = Estimate(
                values, truncation + _ROUNDING * np.abs(values), "forward", statistics
            )
            return estimate, self._excess(values, truncation, times if cumulative else 1)

        return self._warned(
            self._truncated(attempt, 0 if finite else self._rtol * 1e-4), times if cumulative else 1
        )

    def regenerative(self, times: Floats, cumulative: bool) -> Estimate:
        return self._warned(self.by_renewal(times, cumulative), times if cumulative else 1)

    def by_renewal(self, times: Floats, cumulative: bool, with_means: bool = False) -> Estimate:
        """As `regenerative`, but it is for the caller to warn of a tolerance that was missed."""
        horizon = float(times.max()) * (1 + 1e-6) or 1.0

        def attempt(negligible: float) -> tuple[Estimate, float]:
            classes = self._classes(horizon)
            trees = classes.kernels(negligible)
            equations = self._equations(trees, classes.starts(), horizon, cumulative)
            curves = equations.solved(times, self._rtol, with_means)
            values, (lost,) = np.split(curves(snapped(times, curves.cuts)), [-1])
            truncation = self._bound()[:, None] * lost
            numerical = (curves.relative_error + _ROUNDING) * np.abs(values) + curves.resolution(
                times
            )[:-1]
            statistics = {
                "classes": classes.count,
                "regenerations": len(trees),
                "truncation_error": float(truncation.max()),
            }
            estimate = Estimate(values, truncation + numerical, "regenerative", statistics, curves)
            # Truncation need be no finer than the values are resolved.
            sizes = np.abs(values) + curves.resolution(times)[:-1] / self._rtol
            return estimate, self._excess(sizes, 4 * truncation, times if cumulative else 1)

        return self._truncated(attempt, self._rtol * 1e-5)

    def _truncated(
        self, attempt: Callable[[float], tuple[Estimate, float]], negligible: float
    ) -> Estimate:
        """Follow ever less likely classes, until what is lost is within the tolerance.

        `attempt` gives an estimate, and by how many times its truncation exceeds the tolerance.
        """
        estimate, excess = attempt(negligible)
        while excess > 1 and negligible > _LEAST_NEGLIGIBLE:
            negligible /= min(10 * excess, 1e8)
            has_digits = np.all(
                estimate.error <= 1e-3 * np.abs(estimate.values) + _RESOLUTION * self._bound().max()
            )
            try:
                estimate, excess = attempt(negligible)
            except LimitError:
                if has_digits:
                    break
                raise
        return estimate

    def _warned(self, estimate: Estimate, span: Floats | int) -> Estimate:
        if self._excess(estimate.values, estimate.error, span) > 1:
            warn(
                f"the relative tolerance {self._rtol:g} was not reached; "
                f"the error may be {estimate.error.max():.1g}"
            )
        return estimate

    def _bound(self) -> Floats:
        """The most that a reward can be in a lost class.

        One that no class has shown yet counts as 1.
        """
        return np.where(self.largest > 0, self.largest, 1)

    def steady(self) -> Estimate:
        return self._long_run(lambda process: process.long_run(self._bound()))

    def mean_time_until(self, is_goal: Callable[[Any], bool]) -> Estimate:
        """Goal states must be absorbing."""
        return self._long_run(lambda process: process.mean_time_until(is_goal))

    def _long_run(self, question: Callable[[SemiMarkov], Bounded]) -> Estimate:
        def attempt(negligible: float) -> tuple[Estimate, float]:
            classes = self._classes(math.inf)
            trees = classes.kernels(negligible)
            values, truncation, rounding = question(SemiMarkov(trees, classes))
            statistics = {"classes": classes.count, "regenerations": len(trees)}
            finite = np.where(np.isfinite(values), np.abs(values), 0)
            estimate = Estimate(
                values, truncation + (rounding + _ROUNDING) * finite, "regenerative", statistics
            )
            return estimate, self._excess(values[:, None], 2 * truncation[:, None], 1)

        estimate = self._truncated(attempt, self._rtol * 1e-3)
        self._warned(
            replace(estimate, values=estimate.values[:, None], error=estimate.error[:, None]), 1
        )
        return estimate

    def chain(self, most_states: int) -> tuple[markov.Chain, Floats]:
        """A process without timers as a Markov chain, with one row for each reward."""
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
        """The largest error, as a multiple of what the tolerance allows."""
        has_no_digits = self._is_signed[: len(values), None] | (values == 0)
        allowed = (
            self._rtol * np.abs(values)
            + _RESOLUTION * self._bound()[: len(values), None] * has_no_digits * span
        )
        with np.errstate(over="ignore", invalid="ignore"):
            return float(np.nan_to_num(error / (allowed + 1e-300), nan=np.inf, posinf=np.inf).max())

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
