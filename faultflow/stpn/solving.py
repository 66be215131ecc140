"""Expected rewards of a process: over time and in the long run, each with an estimate of its error."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from faultflow import limits, markov
from faultflow.arrays import Floats
from faultflow.errors import warn
from faultflow.stpn.classes import Enumeration, Regeneration, Rewards, Tree
from faultflow.stpn.kernels import Edge, Kernels
from faultflow.stpn.process import Process
from faultflow.stpn.renewal import Solution
from faultflow.stpn.timeline import Timeline

_ROUNDING = 1e-11
_RESOLUTION = 1e-14
"""The share of the largest reward below which a value from a truncated or numerical method has no digits."""


@dataclass(frozen=True)
class Estimate:
    """One row for each reward."""

    values: Floats
    error: Floats
    method: str
    statistics: dict[str, Any]
    function: Callable[[Floats], Floats] | None = None
    """From the renewal equations: the rewards at any times up to the last one asked for."""


class Solver:
    def __init__(self, process: Process, rewards: Rewards, rtol: float, max_classes: int | None = None) -> None:
        self._process, self._rtol, self._budget = process, rtol, max_classes or limits.NET_CLASSES
        self._largest = np.zeros(1)

        def watched(state: Any) -> Sequence[Fraction]:
            values = rewards(state)
            self._largest = np.maximum(self._largest, [abs(float(value)) for value in values])
            return values

        self._rewards = watched

    def closed_forms(self, horizon: float = math.inf) -> tuple[list[Timeline], int]:
        """The exact rewards of a process that makes finitely many moves, and the number of classes."""
        classes = self._classes(horizon)
        return [flow.cumulative() for flow in classes.tree(classes.starts(), False, 0).rewards], classes.count

    def forward(self, times: Floats, cumulative: bool, finite: bool) -> Estimate:
        negligible = 0 if finite else self._rtol * 1e-4
        while True:
            classes = self._classes(float(times.max()))
            *functions, lost = self._functions(classes.tree(classes.starts(), False, negligible), cumulative)
            values = np.array([function(times) for function in functions])
            truncation = self._largest[:, None] * lost(times)
            excess = self._excess(values, truncation, times if cumulative else 1)
            if excess <= 1:
                statistics = {"classes": classes.count, "truncation_error": float(truncation.max())}
                return Estimate(values, truncation + _ROUNDING * np.abs(values), "forward", statistics)
            negligible /= 10 * excess

    def regenerative(self, times: Floats, cumulative: bool) -> Estimate:
        horizon, negligible = float(times.max()) * (1 + 1e-6) or 1.0, self._rtol * 1e-5
        span = times if cumulative else 1
        while True:
            classes = self._classes(horizon)
            trees = classes.kernels(negligible)
            function, numerical = self._renewal(trees, classes.starts(), times, horizon, cumulative)
            values, (lost,) = np.split(function(times), [-1])
            truncation = self._largest[:, None] * np.abs(lost)
            excess = self._excess(values, 2 * truncation, span)
            if excess <= 1 or negligible < 1e-22:
                break
            negligible /= 10 * excess
        error = truncation + numerical + _ROUNDING * np.abs(values)
        if self._excess(values, error, span) > 1:
            warn(f"the relative tolerance {self._rtol:g} was not reached; the error may be {error.max():.1g}")
        statistics = {
            "classes": classes.count,
            "regenerations": len(trees),
            "truncation_error": float(truncation.max()),
        }
        return Estimate(values, error, "regenerative", statistics, function)

    def steady(self) -> Estimate:
        return self._long_run(lambda chain, earnings, states: markov.long_run(chain) @ earnings + 0.0)

    def mean_time_until(self, is_goal: Callable[[Any], bool]) -> Estimate:
        """Goal states must be absorbing."""
        return self._long_run(
            lambda chain, _, states: np.array([markov.mean_time_to(chain, np.array([*map(is_goal, states)]))])
        )

    def _long_run(self, question: Callable[[markov.Chain, Floats, list[Any]], Floats]) -> Estimate:
        """The regenerations form a semi-Markov process, whose mean times are those of a Markov chain."""
        negligible, previous = self._rtol * 1e-2, None
        while True:
            classes = self._classes(math.inf)
            trees = classes.kernels(negligible)
            values = question(*self._mean_chain(trees, classes), [start.state for start in trees])
            is_exact = not any(tree.lost for tree in trees.values())
            if is_exact or previous is not None:
                change = np.zeros(values.size) if is_exact or np.isinf(values).any() else np.abs(values - previous)
                if np.all(change <= self._rtol * np.abs(values)) or negligible < 1e-40:
                    statistics = {"classes": classes.count, "regenerations": len(trees)}
                    return Estimate(values, change + _ROUNDING * np.abs(values), "regenerative", statistics)
            negligible, previous = negligible * 1e-3, values

    def chain(self) -> tuple[markov.Chain, Floats]:
        """A process without timers as a Markov chain, with one row for each reward."""
        process = self._process
        chain, states = markov.explore(
            [(move.target, float(move.size)) for move in process.start()],
            lambda state: [(move.target, float(move.size)) for move in process.exponential_moves(state)],
            lambda count: limits.require(count, limits.NET_MARKINGS, "markings", "the net may be unbounded"),
        )
        return chain, np.array([self._rewards(state) for state in states], dtype=float).T

    def markovian(self, times: Floats | None, cumulative: bool) -> Estimate:
        """For a process without timers. Without times, the long run."""
        chain, rewards = self.chain()
        parts = np.concatenate([np.maximum(rewards, 0), np.maximum(-rewards, 0)])
        if times is None:
            found, error = parts @ markov.long_run(chain), 1e-12
        else:
            solver = markov.Transient(chain, parts)
            found, error = solver.at(times, cumulative), solver.error
        if error > max(self._rtol, _ROUNDING):
            warn(f"the relative tolerance {self._rtol:g} was not reached; the relative error may be {error:.1g}")
        gains, losses = np.split(found, 2)
        return Estimate(gains - losses, error * (gains + losses), "ctmc", {"states": chain.size})

    def _classes(self, horizon: float) -> Enumeration:
        return Enumeration(self._process, self._rewards, horizon, self._budget)

    def _excess(self, values: Floats, error: Floats, span: Floats | int) -> float:
        allowed = self._rtol * np.abs(values) + _RESOLUTION * self._largest[:, None] * span
        return float((error / (allowed + 1e-300)).max())

    @staticmethod
    def _functions(tree: Tree, cumulative: bool) -> list[Timeline]:
        functions = [flow.cumulative() for flow in (*tree.rewards, tree.lost)]
        return [function.integrated() for function in functions] if cumulative else functions

    def _renewal(
        self,
        trees: dict[Regeneration, Tree],
        starts: list[tuple[Regeneration, Fraction]],
        times: Floats,
        horizon: float,
        cumulative: bool,
    ) -> tuple[Callable[[Floats], Floats], Floats]:
        """The rewards and last the probability lost to truncation, with the change since a looser solution."""
        number = {start: at for at, start in enumerate(trees)}
        edges = [Edge(number[s], number[t], flow) for s, tree in trees.items() for t, flow in tree.exits.items()]
        local = [self._functions(tree, cumulative) for tree in trees.values()]
        kernels = Kernels(edges, local, horizon)
        initial = np.bincount([number[start] for start, _ in starts], [float(p) for _, p in starts], len(trees))
        at_zero = initial @ [[f(np.zeros(1))[0] for f in row] for row in local]
        scale = np.append(self._largest, 1e6) * (horizon if cumulative else 1)
        floor, tolerance, previous = 1e-4 * scale, min(self._rtol, 1e-5), None
        while True:
            function = Solution(kernels, tolerance, floor).averaged(initial, at_zero)
            values = function(times)
            if previous is not None:
                change = np.abs(values - previous)[:-1]
                if self._excess(values[:-1], 2 * change, times if cumulative else 1) <= 1 or tolerance < 1e-10:
                    return function, change
            sizes = np.abs(values[:-1])
            least = np.where(sizes > _RESOLUTION * scale[:-1, None], sizes, np.inf).min(axis=1)
            floor[:-1] = np.clip(least, 1e-10 * scale[:-1], floor[:-1])
            tolerance, previous = max(tolerance / 30, 2e-11), values

    @staticmethod
    def _mean_chain(trees: dict[Regeneration, Tree], classes: Enumeration) -> tuple[markov.Chain, Floats]:
        number = {start: at for at, start in enumerate(trees)}
        moves, earnings = [], []
        for start, tree in trees.items():
            if not tree.exits and not tree.lost:
                earnings.append([float(reward) for reward in classes.rewards(start.state)])
                continue
            sojourn = sum(flow.moment(1) for flow in (*tree.exits.values(), tree.lost))
            moves += [(number[start], number[target], flow.moment(0) / sojourn) for target, flow in tree.exits.items()]
            earnings.append([-flow.moment(1) / sojourn for flow in tree.rewards])
        starts = classes.starts()
        initial = np.bincount([number[start] for start, _ in starts], [float(p) for _, p in starts], len(trees))
        sources, targets, rates = zip(*moves) if moves else ((), (), ())
        return markov.Chain.of(sources, targets, rates, initial), np.array(earnings)
