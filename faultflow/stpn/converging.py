"""Solve a process whose laws are not all expolynomial, with ever closer approximations of them.

The error has three parts: that of the solver, twice the change from one level of approximation to
the next, and all that the misplaced mass could do. How little mass may be misplaced depends on the
smallest answer, which is not known at first. So a level is solved again until every answer shows.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from faultflow.distributions.fixed_times import common_divisor
from faultflow.distributions.phases import is_expolynomial
from faultflow.errors import LimitError, held_warnings
from faultflow.numerics.schedules import SAME_TIME
from faultflow.stpn.approximation import LEVELS, TimeScales, approximated, tolerance_at
from faultflow.stpn.classes import Rewards
from faultflow.stpn.process import Duration, Process, State, duration_of
from faultflow.stpn.question import RESOLUTION, NetRequest
from faultflow.stpn.solving import Rewarded
from faultflow.support.arrays import Floats

_FIRST_DEPTH = 1e-2
"""A depth is the smallest answer that is resolved, as a share of the largest reward."""
_LEAST_DEPTH = 1e-150
"""Beneath this, the products of two probabilities underflow."""
_SHOWS = 1e-3
"""An answer shows once the misplaced mass is less than this share of it."""
_MISPLACED_SHARE = 0.05
"""The share of the tolerance that each tail of a law may use up."""
_SETTLED = 0.05
"""A change between levels that is more than this share of the answer is no measure of its error."""
_PAST_THE_LAST_TIME = 1.001
"""The renewal equations look a little past the last time asked for."""

Solve = Callable[[dict[int, Duration], Rewards, NetRequest], Rewarded]


def by_approximation(
    process: Process, rewards: Rewards, request: NetRequest, solve: Solve
) -> Rewarded:
    """Return the first answer that meets the tolerance, or else the last that has a sound error."""
    passes = _Passes(process, rewards, request, solve)
    best = None
    try:
        for estimate in passes.estimates():
            best = estimate
            if passes.is_met(estimate):
                return estimate
    except LimitError:
        if best is None:
            raise
    if best is None:
        raise LimitError("the approximations of the laws do not settle; simulate instead")
    request.warn_of(best.error)
    return best


class _Passes:
    """The solutions at each level and depth, and what they have shown of the process."""

    def __init__(
        self, process: Process, rewards: Rewards, request: NetRequest, solve: Solve
    ) -> None:
        self._process = process
        self._rewards = rewards
        self._request = request
        self._solve = solve
        self._largest = np.zeros(1)
        self._is_signed = np.zeros(1, bool)
        self._fastest_rate = 0.0
        for move in process.start():
            self._watched(move.target)

    def estimates(self) -> Iterator[Rewarded]:
        """Yield ever better answers, each with its whole error."""
        depth = _FIRST_DEPTH
        coarse = None
        level = 0
        while level < LEVELS:
            fine, misplaced = self._solved(level, depth)
            needed = self._depth_of(fine)
            is_hidden = misplaced > _SHOWS * needed and depth > _LEAST_DEPTH
            if coarse is not None and (estimate := self._compared(coarse, fine, misplaced)):
                yield estimate
            elif coarse is not None:
                # The answer may turn on a tail in a way that its size does not show.
                needed = min(needed, depth**4)
            if is_hidden:
                depth = max(min(needed, depth**2), _LEAST_DEPTH)
                continue
            depth = max(min(needed, depth), _LEAST_DEPTH)
            coarse = fine
            level += 1

    def is_met(self, estimate: Rewarded) -> bool:
        """True if every error is within rtol.

        A reward that takes both signs, and a value of exactly 0, are judged by an absolute floor.
        """
        sizes = np.abs(estimate.values)
        has_no_digits = self._by_reward(self._is_signed) | (sizes == 0)
        floor = RESOLUTION * self._most(estimate) * has_no_digits
        is_close = estimate.error <= self._request.rtol * sizes + floor
        return bool(np.all(is_close & np.isfinite(estimate.error)))

    def _solved(self, level: int, depth: float) -> tuple[Rewarded, float]:
        """Return the answer with one approximation of each law, and the mass that they misplace."""
        rtol = self._request.rtol
        scales = self._scales()
        laws = self._process.laws
        allowance = depth * min(tolerance_at(level), _MISPLACED_SHARE * rtol / len(laws))
        durations: dict[int, Duration] = {}
        misplaced = 0.0
        for timer, law in laws.items():
            if is_expolynomial(law):
                durations[timer] = duration_of(law)
            else:
                durations[timer], own = approximated(law, level, scales, allowance)
                misplaced += own
        with held_warnings():
            found = self._solve(durations, self._watched, replace(self._request, rtol=rtol / 3))
        return found, misplaced

    def _compared(self, coarse: Rewarded, fine: Rewarded, misplaced: float) -> Rewarded | None:
        """Return the finer answer with its whole error, or None if the two are too far apart to tell."""
        is_infinite = np.isinf(fine.values)
        if np.any(is_infinite != np.isinf(coarse.values)):
            return None
        if is_infinite.any():
            return fine
        change = np.abs(fine.values - coarse.values)
        # What cannot happen with the approximations cannot happen with the laws.
        is_possible = (fine.values != 0) | (fine.error > 0)
        left_out = misplaced * self._most(fine) * is_possible
        is_tiny = (change <= RESOLUTION * self._most(fine)) & (not self._request.is_mean_time)
        explained = _SETTLED * np.abs(fine.values) + fine.error + coarse.error + left_out
        if not np.all(is_tiny | (change <= explained)):
            return None
        if self._request.is_mean_time and np.any(left_out > _SETTLED * fine.values):
            return None
        added = 2 * change + left_out
        statistics = {**fine.statistics, "approximation_error": float(added.max())}
        return replace(fine, error=fine.error + added, statistics=statistics)

    def _most(self, estimate: Rewarded) -> Floats:
        """Return what each answer can change by, for a unit of misplaced mass."""
        request = self._request
        if request.is_mean_time:
            # A mean time that is longer than all timers together holds so many more draws.
            means = np.where(np.isfinite(estimate.values), estimate.values, 0)
            return means * (1 + means / self._scales().longest)
        largest = self._by_reward(np.where(self._largest > 0, self._largest, 1))
        return np.broadcast_to(largest * request.span, estimate.values.shape)

    def _depth_of(self, estimate: Rewarded) -> float:
        """Return the depth that the answers call for. What the solver cannot resolve calls for none."""
        most = self._most(estimate)
        sizes = np.abs(estimate.values) + estimate.error
        signed_floor = self._by_reward(self._is_signed) * most * RESOLUTION / self._request.rtol
        matters = (sizes > 0) & (most > 0)
        return float(((sizes + signed_floor)[matters] / most[matters]).min(initial=1))

    def _by_reward(self, values: Floats) -> Floats:
        """Return one value for each reward, in a shape that fits the answers."""
        return values[:, None] if self._request.is_over_time else values

    def _watched(self, state: State) -> Sequence[Fraction]:
        """Return the rewards of a state. Their sizes and the state's rates are noted."""
        values = self._rewards(state)
        self._largest = np.maximum(self._largest, [abs(float(value)) for value in values])
        self._is_signed = self._is_signed | [value < 0 for value in values]
        rate = sum(move.size for move in self._process.exponential_moves(state))
        self._fastest_rate = max(self._fastest_rate, float(rate))
        return values

    def _scales(self) -> TimeScales:
        laws = self._process.laws.values()
        usual = [float(law.quantile(np.array([0.5]))[0]) for law in laws]
        shortest = min([*usual, 1 / self._fastest_rate] if self._fastest_rate else usual)
        instants = [time for law in laws for time in law.breaks]
        tick = float(common_divisor(instants)) or math.inf
        finest = min(shortest, tick)
        horizon = math.inf
        if self._request.is_over_time:
            times = self._request.times
            horizon = float(times.max()) * _PAST_THE_LAST_TIME
            # A time asked for can leave a timer just the rest of a tick to end in.
            rests = times % tick
            finest = float(rests[rests > SAME_TIME * times].min(initial=finest))
        return TimeScales(finest, shortest, sum(usual), horizon)
