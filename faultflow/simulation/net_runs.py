"""Many runs of a net side by side, one firing at a time."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from faultflow import limits
from faultflow.distributions import Dirac, Law
from faultflow.errors import InputError
from faultflow.expressions import Expression
from faultflow.expressions.vectorised import evaluate_arrays
from faultflow.numerics.schedules import SAME_TIME
from faultflow.simulation.draws import compensated_sum
from faultflow.support.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from faultflow.stpn import Net

_INSTANT_FIRINGS = 2000
_MOST_TOKENS = 2**53
"""Beyond this, floating point cannot tell whole numbers apart."""


class Stays(NamedTuple):
    """For each run that goes on: its number, its marking, and from when until when it has that."""

    runs: Ints
    marking: Ints
    start: Floats
    end: Floats


class _Times(NamedTuple):
    """Times with what rounding took from them, so that a sum of fixed times does not drift.

    The last axis is that of the runs.
    """

    rounded: Floats
    rounded_off: Floats

    def of(self, runs: Ints | Bools) -> "_Times":
        return _Times(self.rounded[..., runs], self.rounded_off[..., runs])

    def first(self) -> "_Times":
        """Return the earliest time of each run."""
        places = self.rounded.argmin(axis=0), np.arange(self.rounded.shape[1])
        return _Times(self.rounded[places], self.rounded_off[places])

    def plus(self, duration: float) -> "_Times":
        return (
            _Times(*compensated_sum(self.rounded, self.rounded_off, duration)) if duration else self
        )


def _is_due(deadlines: Floats, now: Floats) -> Bools:
    """True where a deadline has come, or is later by rounding alone."""
    return deadlines <= now * (1 + SAME_TIME)


def _arc_counts(net: "Net", arcs: list[Sequence[str]]) -> Ints:
    """Return how often each transition lists each place."""
    rows = [[counts[place] for place in net.places] for counts in map(Counter, arcs)]
    return np.array(rows, int).reshape(-1, len(net.places))


class Game:
    """The token game of a net. A marking has a row for each place, and a column for each run."""

    def __init__(self, net: "Net", stop: str | None, generator: np.random.Generator) -> None:
        self._net = net
        self._stop = stop
        self._tree = cache(net.tree)
        self._paced = [
            at for at, transition in enumerate(net.transitions) if transition.speed.strip()
        ]
        self._generator = generator
        self._priorities = np.array([transition.priority for transition in net.transitions])
        self._timings = [net.timing(transition) for transition in net.transitions]
        self._takes = _arc_counts(net, [transition.inputs for transition in net.transitions])
        self._gives = _arc_counts(net, [transition.outputs for transition in net.transitions])

    def stays(self, size: int, horizon: float | Floats) -> Iterator[Stays]:
        """Yield the stays of so many runs, firing by firing, up to a time that each may have."""
        net = self._net
        now = _Times(*np.zeros((2, size)))
        runs = np.arange(size)
        horizons = np.broadcast_to(horizon, size)
        marking = np.repeat(np.array(list(net.places.values()), int)[:, None], size, axis=1)
        kept: Bools = np.zeros((len(net.transitions), size), bool)
        deadlines = _Times(np.full(kept.shape, np.inf), np.zeros(kept.shape))
        work = np.zeros((len(self._paced), size))
        stalled = np.zeros(size, int)
        for step in count():
            limits.require(step, limits.SIMULATED_STEPS, "firings in one simulated run")
            enabled = self.enabled(marking)
            if self._stop and net.stop_priority is None:
                enabled &= self.value(self._stop, marking) == 0
            self._schedule(marking, enabled, kept, now, deadlines)
            speeds = self._pace(marking, enabled, kept, now.rounded, deadlines.rounded, work)
            later = deadlines.rounded.min(axis=0, initial=np.inf)
            later[self._is_stopped(marking, now.rounded, deadlines.rounded)] = np.inf
            yield Stays(runs, marking, now.rounded, later)
            stalled = (stalled + 1) * (later == now.rounded)
            if stalled.max() > _INSTANT_FIRINGS:
                raise InputError(
                    f"time cannot pass: immediate transitions fire over {_INSTANT_FIRINGS:,} "
                    "times in a row"
                )
            going = _is_due(later, horizons[runs]) & (later < np.inf)
            if not going.any():
                return
            elapsed = (later - now.rounded)[going]
            work = np.maximum(work[:, going] - speeds[:, going] * elapsed, 0)
            runs = runs[going]
            stalled = stalled[going]
            deadlines = deadlines.of(going)
            now = deadlines.first()
            marking, kept = self.fired(marking[:, going], _is_due(deadlines.rounded, now.rounded))

    def _pace(
        self,
        marking: Ints,
        enabled: Bools,
        kept: Bools,
        now: Floats,
        deadlines: Floats,
        work: Floats,
    ) -> Floats:
        """Return the speeds of the timers that have one, and set their deadlines by their work."""
        speeds = np.zeros(work.shape)
        for speed, left, at in zip(speeds, work, self._paced):
            transition = self._net.transitions[at]
            is_new = enabled[at] & ~kept[at]
            left[is_new] = (deadlines[at] - now)[is_new]
            speed[enabled[at]] = self.value(transition.speed, marking[:, enabled[at]])
            if speed.min() < 0:
                raise InputError(f"transition '{transition.name}': its speed turns negative")
            waits = np.divide(left, speed, out=np.full(left.size, np.inf), where=speed > 0)
            deadlines[at] = now + waits
        return speeds

    def value(self, expression: str | Expression, marking: Ints) -> Floats:
        tree = self._tree(expression)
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

    def _schedule(
        self, marking: Ints, enabled: Bools, kept: Bools, now: _Times, deadlines: _Times
    ) -> None:
        """Draw the deadlines of the timers that start now, and drop those that are disabled."""
        deadlines.rounded[~enabled] = np.inf
        for at, timing in enumerate(self._timings):
            # A rate that depends on the marking is drawn anew each time, which an exponential law
            # allows.
            new = np.flatnonzero(enabled[at] & ~(kept[at] & isinstance(timing, Law)))
            if isinstance(timing, Dirac):
                deadlines.rounded[at, new], deadlines.rounded_off[at, new] = now.of(new).plus(
                    timing.value
                )
            elif isinstance(timing, Law):
                waits = timing.sample(self._generator, new.size)
                deadlines.rounded[at, new] = now.rounded[new] + waits
            elif ((rate := self.value(timing, marking[:, new])) < 0).any():
                raise InputError(
                    f"transition '{self._net.transitions[at].name}': its rate turns negative"
                )
            else:
                with np.errstate(divide="ignore"):
                    waits = self._generator.standard_exponential(new.size) / rate
                deadlines.rounded[at, new] = now.rounded[new] + waits

    def _is_stopped(self, marking: Ints, now: Floats, deadlines: Floats) -> Bools:
        """Return the runs in which the stop condition holds, and has nothing more to wait for."""
        holds = self.value(self._stop or "false", marking) != 0
        if self._net.stop_priority is None:
            return holds
        awaited = deadlines[self._priorities >= self._net.stop_priority]
        return holds & ~_is_due(awaited, now).any(axis=0)

    def fired(self, marking: Ints, due: Bools) -> tuple[Ints, Bools]:
        """Fire a due transition in each run. Return the next marking, and the timers that go on."""
        transitions = self._net.transitions
        weights = np.zeros(due.shape)
        priority = np.where(due, self._priorities[:, None], -np.inf)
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
                if np.any((tokens < 0) | (tokens % 1 != 0) | (tokens > _MOST_TOKENS)):
                    raise InputError(
                        f"transition '{transition.name}': the update gives a number of tokens "
                        "that is negative or not whole"
                    )
                after[place, mine] = tokens
            restarted = np.array(
                [t.name in (transition.name, *transition.resets) for t in transitions]
            )
            kept[np.ix_(restarted, mine)] = False
        return after, kept
