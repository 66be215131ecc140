"""Stochastic state classes: states with the joint density of their timers.

A class is a state with the joint density of the instant at which it was entered and the instants at
which its timers expire. That is the usual density of age and remaining times, measured from time 0
instead of from the last firing, so a firing needs no shift. Densities are not normalised: their
mass is the probability of the class. Sources: Vicario, Sassoli and Carnevali (2009), and Horváth,
Paolieri, Ridi and Vicario (2012).
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

from faultflow import limits
from faultflow.distributions.expolynomial import Expolynomial
from faultflow.distributions.fixed_times import is_rounded
from faultflow.distributions.piecewise import Piece
from faultflow.numerics.schedules import SAME_TIME
from faultflow.stpn import density as densities
from faultflow.stpn.density import Algebra, Density
from faultflow.stpn.process import Duration, Move, Process, State
from faultflow.stpn.timeline import Flow
from faultflow.stpn.zones import Bound
from faultflow.support import progress

_BYTES_FOR_EACH = 12_000
"""A budget of classes is also one of work, since a single class can have very many pieces."""
_LEAST_OF_A_TIME = Fraction(1, 10**6)
"""More than this share of the shortest fixed time is never put down to rounding."""

Rewards = Callable[[State], Sequence[Fraction]]


class ClassShape(NamedTuple):
    """A class without its density. Classes of one shape have the same future, and are added up."""

    state: Hashable
    now: Bound
    deadlines: tuple[tuple[int, Bound], ...]
    """The instant at which each timer expires.

    A fixed duration has no variable of its own: it ends some ticks after another instant.
    """


class Regeneration(NamedTuple):
    """A state whose future does not depend on the past: each timer is new or has a known time left."""

    state: Hashable
    ticks_left: tuple[tuple[int, int], ...] = ()


@dataclass
class Tree:
    """What happens from a start until the next regenerations, or for ever."""

    rewards: list[Flow]
    """The changes of each reward. It is 0 after a regeneration."""
    exits: dict[Regeneration, Flow]
    lost: Flow
    """The entries into classes that were too unlikely to follow."""


@dataclass
class _Arrival:
    """All entries into one shape in one step. Its new timers start only if it is followed."""

    by_kept: dict[tuple[tuple[int, Bound], ...], Density] = field(default_factory=dict)
    """By the deadlines of the timers that run on: their density with that of the entry."""
    entries: list[tuple[Callable[[], Density], Fraction]] = field(default_factory=list)
    """The density of the instant of each entry, on demand, and its weight."""


def _rounding_of(fixed: list[Fraction]) -> Fraction:
    """Return by how much sums of fixed times that should be equal can differ: 0 if exact."""
    if not any(is_rounded(float(time)) for time in fixed):
        return Fraction(0)
    return min(Fraction(SAME_TIME) * max(fixed), _LEAST_OF_A_TIME * min(fixed))


class Enumeration:
    """Builds trees of classes breadth first.

    `budget` is the most classes that all trees may have together.
    """

    def __init__(
        self,
        process: Process,
        durations: dict[int, Duration],
        rewards: Rewards,
        horizon: float,
        budget: int,
    ) -> None:
        self.process = process
        self.durations = durations
        self._horizon = horizon
        self._budget = budget
        self.algebra = Algebra(durations.values(), process.rate_denominator)
        fixed = [duration for duration in durations.values() if isinstance(duration, Fraction)]
        self._rounding_ticks = self.algebra.ticks(_rounding_of(fixed))
        self.rewards = cache(rewards)
        self.timers = cache(process.timers)
        self.moves = cache(process.exponential_moves)
        self._expiry = cache(process.expiry)
        self.count = self._bytes = 0

    def tree(
        self, starts: Sequence[tuple[Regeneration, Fraction]], cut: bool, negligible: float
    ) -> Tree:
        """Return what happens from some starts, each with its probability.

        With `cut`, branches end at regenerations. Classes less likely than `negligible` end in
        `lost`.
        """
        algebra = self.algebra
        level = defaultdict[ClassShape, _Arrival](_Arrival)
        flows = [Flow(algebra) for _ in self.rewards(starts[0][0].state)]
        tree = Tree(flows, defaultdict(lambda: Flow(algebra)), Flow(algebra))
        for start, probability in starts:
            self._book(tree, algebra.certain(), (0, 0), probability, None, start.state)
            known = {timer: (0, ticks) for timer, ticks in start.ticks_left}
            self._enter(
                level, start.state, (0, 0), known, algebra.certain(), algebra.certain, probability
            )
        seen: set[Hashable] = set()
        while level:
            following = defaultdict[ClassShape, _Arrival](_Arrival)
            level_bytes = 0
            for shape, arrival in level.items():
                # A path that meets no state twice is finite, and is followed however unlikely.
                may_drop = negligible and shape.state in seen
                if may_drop and self._drop(tree, shape, arrival, negligible):
                    continue
                density = self._with_new_timers(shape, arrival)
                level_bytes += self._counted(density, level_bytes)
                for firing in self._firings(shape, density):
                    self._follow(tree, following, shape, *firing, cut)
            seen.update(shape.state for shape in level)
            level = following
        return tree

    def _counted(self, density: Density, level_bytes: int) -> int:
        """Count a class against the limits, beside the others of its level; return its bytes."""
        size = densities.size_in_bytes(density)
        self.count += 1
        self._bytes += size
        progress.report("state classes", self.count)
        remedy = (
            "the net may be unbounded, or have too many concurrent timers; "
            "a simulation has no such limit"
        )
        for used, most, what in (
            (self.count, self._budget, "state classes"),
            (self._bytes, _BYTES_FOR_EACH * (self._budget + 50), "bytes computed in state classes"),
            (
                3 * (level_bytes + size),
                limits.NET_DENSITY_BYTES,
                "bytes of densities in state classes",
            ),
        ):
            limits.require(used, most, what, remedy)
        return size

    def _firings(
        self, shape: ClassShape, density: Density
    ) -> Iterator[tuple[Bound, Density, list[Move]]]:
        """Yield each way to leave a class.

        That is its instant, the part of the density in which it comes first, and where it leads.
        """
        moves = self.moves(shape.state)
        rate = sum((move.size for move in moves), Fraction(0))
        instants = list(dict.fromkeys(deadline for _, deadline in shape.deadlines))
        if moves:
            waiting = [Piece(Expolynomial.term(1, rate=-rate), Fraction(0), math.inf)]
            then = len(next(iter(density))), 0
            yield (
                then,
                densities.restricted(
                    self.algebra.with_variable(density, shape.now, waiting), then, instants
                ),
                moves,
            )
        for then in instants:
            if first := densities.restricted(density, then, instants):
                due = frozenset(timer for timer, deadline in shape.deadlines if deadline == then)
                yield (
                    then,
                    self.algebra.surviving(first, rate, shape.now, then),
                    self._expiry(shape.state, due),
                )

    def _follow(
        self,
        tree: Tree,
        level: dict[ClassShape, _Arrival],
        shape: ClassShape,
        then: Bound,
        density: Density,
        moves: list[Move],
        cut: bool,
    ) -> None:
        """Enter the targets of one firing into the next level, or into the exits of the tree."""
        algebra = self.algebra
        fired, offset = then
        timely = {
            zone: terms
            for zone, terms in density.items()
            if float(algebra.time(offset - zone[0][fired])) <= self._horizon
        }
        if not timely:
            return
        marginals: dict[tuple[int, ...], Density] = {}

        def marginal(variables: tuple[int, ...]) -> Density:
            if variables not in marginals:
                wider = min(
                    (known for known in marginals if set(variables) <= set(known)),
                    key=len,
                    default=None,
                )
                if wider is None:
                    marginals[variables] = algebra.marginal(timely, variables)
                else:
                    marginals[variables] = algebra.marginal(
                        marginals[wider], [wider.index(v) for v in variables]
                    )
            return marginals[variables]

        alone = tuple(dict.fromkeys((0, fired)))
        for move in moves:
            kept = {timer: deadline for timer, deadline in shape.deadlines if timer in move.kept}
            if cut and all(variable == fired for variable, _ in kept.values()):
                left = tuple((timer, ticks - offset) for timer, (_, ticks) in kept.items())
                tree.exits[Regeneration(move.target, left)].add(marginal(alone), offset, move.size)
                self._book(tree, marginal(alone), then, move.size, shape.state, None)
                continue
            variables = tuple(dict.fromkeys((*alone, *(variable for variable, _ in kept.values()))))
            renamed = {
                timer: (variables.index(variable), ticks)
                for timer, (variable, ticks) in kept.items()
            }
            now = variables.index(fired), offset
            entry = partial(marginal, alone)
            self._enter(level, move.target, now, renamed, marginal(variables), entry, move.size)
            if self.rewards(shape.state) != self.rewards(move.target):
                self._book(tree, marginal(alone), then, move.size, shape.state, move.target)

    def _enter(
        self,
        level: dict[ClassShape, _Arrival],
        state: Hashable,
        now: Bound,
        kept: dict[int, Bound],
        density: Density,
        entry: Callable[[], Density],
        size: Fraction,
    ) -> None:
        """Add an entry into a state to its level."""
        if not density or not (self.timers(state) or self.moves(state)):
            return
        deadlines, order = self._deadlines(state, now, kept, len(next(iter(density))))
        canonical = tuple(
            (timer, (order.index(variable), ticks))
            for timer, (variable, ticks) in deadlines.items()
        )
        arrival = level[ClassShape(state, now, canonical)]
        densities.add(arrival.by_kept.setdefault(tuple(kept.items()), {}), density, size)
        arrival.entries.append((entry, size))

    def _deadlines(
        self, state: Hashable, now: Bound, kept: dict[int, Bound], variables: int
    ) -> tuple[dict[int, Bound], list[int]]:
        """Return the deadlines of all timers, new variables last, and their order in a shape."""
        deadlines = {}
        for timer in self.timers(state):
            duration = self.durations[timer]
            if timer in kept:
                deadlines[timer] = kept[timer]
            elif isinstance(duration, Fraction):
                deadline = now[0], now[1] + self.algebra.ticks(duration)
                deadlines[timer] = self._tied(deadline, [*kept.values(), *deadlines.values()])
            else:
                deadlines[timer] = variables, 0
                variables += 1
        used = (0, now[0], *(variable for variable, _ in deadlines.values()))
        return deadlines, list(dict.fromkeys(used))

    def _tied(self, deadline: Bound, others: list[Bound]) -> Bound:
        """Return the deadline, or another one from which it differs by rounding alone."""
        variable, ticks = deadline
        for other in others:
            if other[0] == variable and abs(other[1] - ticks) <= self._rounding_ticks:
                return other
        return deadline

    def _with_new_timers(self, shape: ClassShape, arrival: _Arrival) -> Density:
        """Return the density of a class: its entries added up, each with the timers that start."""
        total: Density = {}
        for listed, density in arrival.by_kept.items():
            kept = dict(listed)
            _, order = self._deadlines(shape.state, shape.now, kept, len(next(iter(density))))
            for timer in self.timers(shape.state):
                duration = self.durations[timer]
                if timer not in kept and not isinstance(duration, Fraction):
                    density = self.algebra.with_variable(density, shape.now, duration)
            densities.add(total, self.algebra.marginal(density, order))
        return total

    def _book(
        self,
        tree: Tree,
        entry: Density,
        then: Bound,
        size: Fraction,
        before: Hashable,
        after: Hashable,
    ) -> None:
        """Record the change of each reward from one state to another.

        None stands for no rewards.
        """
        nothing = [Fraction(0)] * len(tree.rewards)
        old, new = (nothing if state is None else self.rewards(state) for state in (before, after))
        for flow, was, becomes in zip(tree.rewards, old, new):
            if was != becomes:
                flow.add(entry, then[1], size * (becomes - was))

    def _drop(self, tree: Tree, shape: ClassShape, arrival: _Arrival, negligible: float) -> bool:
        """Move a class to `lost` if its entries together are negligible, and return whether it was."""
        entry: Density = {}
        mass = 0.0
        for density_of_entry, size in arrival.entries:
            flow = Flow(self.algebra)
            flow.add(density_of_entry(), shape.now[1], size)
            mass += abs(flow.moment(0, self._horizon))
            if mass >= negligible:
                return False
            densities.add(entry, density_of_entry(), size)
        tree.lost.add(entry, shape.now[1], Fraction(1))
        self._book(tree, entry, shape.now, Fraction(1), shape.state, None)
        return True

    def starts(self) -> list[tuple[Regeneration, Fraction]]:
        return [(Regeneration(move.target), move.size) for move in self.process.start()]

    def kernels(self, negligible: float) -> dict[Regeneration, Tree]:
        """Return the tree of every regeneration that can be reached."""
        found = list(dict.fromkeys(start for start, _ in self.starts()))
        trees: dict[Regeneration, Tree] = {}
        known = set(found)
        for start in found:
            trees[start] = self.tree([(start, Fraction(1))], cut=True, negligible=negligible)
            found += [target for target in trees[start].exits if target not in known]
            known.update(trees[start].exits)
            limits.require(
                len(found), limits.NET_REGENERATIONS, "regenerations", "the net may be unbounded"
            )
        return trees
