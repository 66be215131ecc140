"""Simulate a net, with any laws."""

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from faultflow import limits
from faultflow.distributions import Law
from faultflow.errors import InputError, warn
from faultflow.expressions import Expression, parse
from faultflow.expressions.vectorised import evaluate_arrays
from faultflow.simulation.batches import Seed, Tally
from faultflow.simulation.estimation import (
    DEFAULT_RTOL,
    chosen_seed,
    gathered,
    is_narrow,
    student_interval,
)
from faultflow.support.arrays import Bools, Floats, Ints
from faultflow.support.parallel import in_order, provided
from faultflow.support.times import checked_rtol, checked_times

if TYPE_CHECKING:
    from faultflow.stpn import Net
    from faultflow.stpn.results import TransientRewards

_BATCH = 8192
_MOST_RUNS = 4_000_000
_INSTANT_FIRINGS = 2000


def net_rewards(
    net: "Net",
    times: ArrayLike,
    rewards: Sequence[str],
    *,
    stop: str | None = None,
    cumulative: bool = False,
    rtol: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> "TransientRewards":
    """The expected rewards of a net with any laws, by simulation.

    Parameters
    ----------
    net
        The net.
    times
        When to report.
    rewards
        Expressions over the places.
    stop
        A condition on the marking, under which nothing fires any more.
    cumulative
        Whether to integrate the rewards over time.
    rtol
        The relative half-width to reach, by default 0.01.
    seed, executor
        The seed, and where the runs are made.

    Returns
    -------
    The values of each reward. `error` is the half-width of a 95% confidence interval.

    Examples
    --------
    >>> from faultflow import stpn
    >>> fail = stpn.Transition("fail", "exp(1)", "up", "down")
    >>> found = net_rewards(stpn.Net({"up": 1, "down": 0}, [fail]), [1], ["down"], seed=1)
    >>> round(float(found["down"][0]), 1)
    0.6
    """
    from faultflow.stpn.analysis import reward_names
    from faultflow.stpn.results import TransientRewards

    points = checked_times(times)
    names = reward_names(rewards)
    tolerance = checked_rtol(rtol, DEFAULT_RTOL)
    seed = chosen_seed(seed)
    for text in (*names, stop or "true"):
        net.function(text, f"'{text}'")
    distinct, back = np.unique(points, return_inverse=True)

    def interval(tally: Tally) -> Floats:
        # What no run has shown can still have a probability of about 3.7 in as many as were made.
        found = student_interval(tally)
        sizes = np.abs(tally.total / np.maximum(tally.hits, 1)).max(axis=1, keepdims=True)
        return found + np.array([0, -1, 1])[:, None, None] * 3.7 / tally.samples * np.where(
            sizes > 0, sizes, 1
        )

    def is_enough(tally: Tally) -> bool:
        return tally.samples >= _MOST_RUNS or bool(
            (is_narrow(interval(tally), tolerance) | (tally.hits == 0)).all()
            and (tally.hits.any(axis=1).all() or tally.samples > 30 * _BATCH)
        )

    with provided(executor) as workers:
        tasks = ((net, distinct, names, stop, cumulative, (seed, at)) for at in count())
        tally = gathered(in_order(workers, _batch, tasks), is_enough)
    mean, _, upper = interval(tally)[:, :, back]
    if tally.samples >= _MOST_RUNS:
        warn(f"the simulation ended before the relative half-width {tolerance:g} was reached")
    statistics = {"runs": tally.samples, "seed": str(seed)}
    return TransientRewards(
        points,
        dict(zip(names, mean)),
        dict(zip(names, upper - mean)),
        "simulate",
        statistics,
        cumulative,
    )


class _Game:
    def __init__(self, net: "Net", stop: str | None, generator: np.random.Generator) -> None:
        self._net = net
        self._stop = stop
        self._generator = generator
        self._timings = [net.timing(transition) for transition in net.transitions]
        sides = (
            [Counter(getattr(t, side)) for t in net.transitions] for side in ("inputs", "outputs")
        )
        self._takes, self._gives = (
            np.array([[c[place] for place in net.places] for c in side], int).reshape(
                -1, len(net.places)
            )
            for side in sides
        )

    def value(self, expression: str | Expression, marking: Ints) -> Floats:
        tree = parse(expression) if isinstance(expression, str) else expression
        index = self._net.index
        found = np.broadcast_to(
            evaluate_arrays(tree, lambda name: marking[index[name]] if name in index else None),
            marking.shape[1],
        )
        if not np.isfinite(found).all():
            raise InputError(
                "an expression is undefined in the marking "
                f"{self._net.describe(tuple(marking[:, np.isfinite(found).argmin()]))}"
            )
        return found

    def enabled(self, marking: Ints) -> Bools:
        rows = np.zeros((len(self._timings), marking.shape[1]), bool)
        for row, transition, takes in zip(rows, self._net.transitions, self._takes):
            row[:] = (marking[takes > 0] >= takes[takes > 0, None]).all(axis=0)
            row &= ~marking[[self._net.index[place] for place in transition.inhibitors]].any(axis=0)
            row[row] = self.value(transition.guard.strip() or "true", marking[:, row]) != 0
        return rows

    def scheduled(self, marking: Ints, now: Floats, deadlines: Floats, kept: Bools) -> Floats:
        enabled = self.enabled(marking) & (self.value(self._stop or "false", marking) == 0)
        deadlines = np.where(enabled, deadlines, np.inf)
        for at, timing in enumerate(self._timings):
            # A rate that depends on the marking is drawn anew each time, which an exponential law
            # allows.
            new = np.flatnonzero(enabled[at] & ~(kept[at] & isinstance(timing, Law)))
            if isinstance(timing, Law):
                # Rounding makes sums of decimals meet where they should.
                deadlines[at, new] = _rounded(
                    now[new] + timing.sample(self._generator, new.size), now[new], timing
                )
            elif ((rate := self.value(timing, marking[:, new])) < 0).any():
                raise InputError(
                    f"transition '{self._net.transitions[at].name}': its rate turns negative"
                )
            else:
                with np.errstate(divide="ignore"):
                    deadlines[at, new] = (
                        now[new] + self._generator.standard_exponential(new.size) / rate
                    )
        return deadlines

    def fired(self, marking: Ints, due: Bools) -> tuple[Ints, Bools]:
        """The next marking, and the timers that run on."""
        transitions = self._net.transitions
        weights = np.zeros(due.shape)
        priority = np.where(due, np.array([t.priority for t in transitions])[:, None], -np.inf)
        due = due & (priority == priority.max(axis=0))
        contested = due.sum(axis=0) > 1
        for at, transition in enumerate(transitions):
            weights[at, due[at] & contested] = self.value(
                str(transition.weight), marking[:, due[at] & contested]
            )
        weights += due & ~contested
        if weights.min() < 0 or not weights.any(axis=0).all():
            raise InputError(
                "the weights of transitions that are due together are negative, or all 0"
            )
        totals = weights.cumsum(axis=0)
        chosen = (totals <= self._generator.random(totals.shape[1]) * totals[-1]).sum(axis=0)
        emptied = marking - self._takes[chosen].T
        kept = self.enabled(marking) & self.enabled(emptied)
        after = emptied + self._gives[chosen].T
        for at in np.unique(chosen).tolist():
            mine = np.flatnonzero(chosen == at)
            transition = transitions[at]
            values = [
                (self._net.index[place], self.value(text, after[:, mine]))
                for place, text in transition.assignments
            ]
            for place, tokens in values:
                if np.any((tokens < 0) | (tokens % 1 != 0) | (tokens > 2**53)):
                    raise InputError(
                        f"transition '{transition.name}': the update gives a number of tokens "
                        "that is negative or "
                        "not whole"
                    )
                after[place, mine] = tokens
            restarted = np.array(
                [t.name in (transition.name, *transition.resets) for t in transitions]
            )
            kept[np.ix_(restarted, mine)] = False
        return after, kept


def _rounded(deadlines: Floats, now: Floats, law: Law) -> Floats:
    if law.support[0] != law.support[1] or not law.support[0]:
        return deadlines
    scale = 10.0 ** (13 - np.floor(np.log10(deadlines)))
    return np.maximum(np.round(deadlines * scale) / scale, now)


def _batch(
    net: "Net", times: Floats, rewards: list[str], stop: str | None, cumulative: bool, seed: Seed
) -> Tally:
    size = int(np.clip(4_000_000 // (times.size * len(rewards)), 16, _BATCH))
    game = _Game(net, stop, np.random.default_rng(seed))
    now = np.zeros(size)
    number = np.arange(size)
    marking = np.repeat(np.array(list(net.places.values()), int)[:, None], size, axis=1)
    kept: Any = np.zeros((len(net.transitions), size), bool)
    deadlines = np.full(kept.shape, np.inf)
    stalled = np.zeros(size, int)
    slopes, offsets = np.zeros((2, len(rewards), times.size + 1, size))
    for step in count():
        limits.require(step, limits.SIMULATED_STEPS, "firings in one simulated run")
        deadlines = game.scheduled(marking, now, deadlines, kept)
        later = deadlines.min(axis=0, initial=np.inf)
        values = np.array([game.value(text, marking) for text in rewards], float)
        for sign, instants in ((1, now), (-1, np.minimum(later, 2 * times[-1] + 1))):
            slopes[:, np.searchsorted(times, instants), number] += sign * values
            offsets[:, np.searchsorted(times, instants), number] += sign * values * instants
        stalled = (stalled + 1) * (later == now)
        going = later <= times[-1]
        if stalled.max() > _INSTANT_FIRINGS:
            raise InputError(
                f"time cannot pass: immediate transitions fire over {_INSTANT_FIRINGS:,} "
                "times in a row"
            )
        if not going.any():
            break
        now = later[going]
        number = number[going]
        stalled = stalled[going]
        deadlines = deadlines[:, going]
        marking, kept = game.fired(marking[:, going], deadlines == now)
    found = slopes.cumsum(axis=1)[:, :-1]
    found = times[:, None] * found - offsets.cumsum(axis=1)[:, :-1] if cumulative else found
    return Tally(
        size,
        found.sum(axis=2),
        (found**2).sum(axis=2),
        (np.abs(found) > 1e-12 * np.abs(found).max()).sum(axis=2),
    )
