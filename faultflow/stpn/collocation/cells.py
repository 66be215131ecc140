"""The cells that a process can reach, and the moves between them.

The time left to a timer is `whole` ticks and a fraction. The distinct fractions of a cell are
0 = f_0 < f_1 < ... < f_m < 1, and a timer's `rank` says which it has. Gap g lies after f_g. These
are the regions of a timed automaton (Alur and Dill, 1994), so each path of cells is one of the
process.
"""

import math
from array import array
from collections import defaultdict
from collections.abc import Hashable
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from faultflow import limits
from faultflow.distributions import Dirac, Law, Uniform
from faultflow.distributions.fixed_times import common_divisor, intended
from faultflow.stpn.process import Move, Process
from faultflow.support import progress

CLOCK = -1
"""A timer that expires at the time asked for, and at each tick before it."""
TAIL = 1e-15
"""The probability beyond the last tick of a law that has no end."""
_FASTEST = 3
"""The most exponential moves in a tick, on average."""

Timers = tuple[tuple[int, int, int], ...]
"""For each: its number, its whole ticks and its rank."""


class Cell(NamedTuple):
    """A state with the whole ticks, and the order of the fractions, that are left to its timers."""

    state: Hashable
    timers: Timers
    """A timer of the state that is missing here has yet to be drawn."""


class Draw(NamedTuple):
    """A new timer falls into a gap. `whole` is None for a uniform law, where it does not matter."""

    dimension: int
    gap: int
    timer: int
    whole: int | None


class Passage(NamedTuple):
    """Time passes until the fraction of a rank, or until an exponential move in the gap after it."""

    dimension: int
    rank: int
    is_exponential: bool
    rate: float
    """The total of the exponential moves, for a tick."""
    order: tuple[int, ...]
    """The old rank of each fraction of the target."""
    is_tick: bool = False


class Stay(NamedTuple):
    """How long time passes in a cell, unless an exponential move comes first."""

    whole: float
    rank: int
    rate: float


class _TooCoarse(Exception):
    """The tick must be divided by the argument."""


def cells_of(process: Process, has_clock: bool) -> "Cells":
    """Return the cells of a process, for the longest tick that its laws and its rates allow."""
    tick = _longest_tick(list(process.laws.values()))
    while True:
        try:
            return Cells(process, tick, has_clock)
        except _TooCoarse as refusal:
            tick /= refusal.args[0]


def _longest_tick(laws: list[Law]) -> Fraction:
    """Return a tick that divides every fixed time and break, and is no wider than any peak."""
    tick = common_divisor(time for law in laws for time in law.breaks)
    curved = [law for law in laws if not isinstance(law, Dirac | Uniform)]
    spreads = [float(np.ptp(law.quantile(np.array([0.1, 0.9])))) for law in curved]
    if not tick:
        return Fraction(min(spreads, default=1))
    return tick / math.ceil(tick / min(spreads)) if spreads else tick


class Cells:
    """All cells that a process can reach with one length of tick, and the moves between them."""

    def __init__(self, process: Process, tick: Fraction, has_clock: bool) -> None:
        self.process = process
        self.tick = float(tick)
        self.endless = {
            timer: law for timer, law in process.laws.items() if law.support[1] == math.inf
        }
        """By timer: the laws whose tails are cut off."""
        self.cells: list[Cell] = []
        self.stages: list[int] = []
        """How many timers each has yet to draw."""
        self.stays: dict[int, Stay] = {}
        """By the number of each cell that has none to draw."""
        self.moves: dict[Draw | Passage, tuple[array[int], array[int], array[float]]]
        """By kind: the sources, the targets and a factor for each."""
        self.moves = defaultdict(lambda: (array("i"), array("i"), array("d")))
        self._numbers: dict[Cell, int] = {}
        self._move_count = 0
        self._timers = cache(process.timers)
        self._expiry = cache(process.expiry)
        self._jumps = cache(self._exponential_moves)
        self._fixed = {
            timer: int(intended(law.value) / tick)
            for timer, law in process.laws.items()
            if isinstance(law, Dirac)
        }
        self.wholes = {
            timer: _wholes(law, self.tick)
            for timer, law in process.laws.items()
            if timer not in self._fixed
        }

        clock = ((CLOCK, 0, 1),) if has_clock else ()
        self.starts = [
            (self._entered(move.target, clock), float(move.size)) for move in process.start()
        ]
        for number, cell in enumerate(self.cells):
            if self.stages[number]:
                self._draw(number, cell)
            else:
                self._pass_time(number, cell)
            if number % 64 == 0:
                progress.report("cells", len(self.cells))
                remedy = (
                    "the timers are too many, or too unlike in length; "
                    "a simulation has no such limit"
                )
                limits.require(len(self.cells), limits.NET_CELLS, "cells", remedy)
                limits.require(
                    self._move_count, limits.NET_CELL_MOVES, "moves between cells", remedy
                )

    def _exponential_moves(self, state: Hashable) -> list[tuple[Move, float]]:
        return [
            (move, float(move.size) * self.tick) for move in self.process.exponential_moves(state)
        ]

    def _number(self, cell: Cell) -> int:
        number = self._numbers.setdefault(cell, len(self.cells))
        if number == len(self.cells):
            self.cells.append(cell)
            self.stages.append(len(self._undrawn(cell)))
        return number

    def _undrawn(self, cell: Cell) -> list[int]:
        known = [timer for timer, _, _ in cell.timers]
        return [timer for timer in self._timers(cell.state) if timer not in known]

    def _entered(self, state: Hashable, kept: Timers) -> int:
        """Return the cell in which the new fixed timers have started."""
        if self._fixed:
            new = [timer for timer in self._undrawn(Cell(state, kept)) if timer in self._fixed]
            kept = tuple(sorted([*kept, *((timer, self._fixed[timer], 0) for timer in new)]))
        return self._number(Cell(state, kept))

    def _add(self, kind: Draw | Passage, source: int, target: int, factor: float) -> None:
        sources, targets, factors = self.moves[kind]
        sources.append(source)
        targets.append(target)
        factors.append(factor)
        self._move_count += 1

    def _draw(self, number: int, cell: Cell) -> None:
        """Add the moves by which a cell's first undrawn timer falls into each tick and gap."""
        timer = self._undrawn(cell)[0]
        is_flat = isinstance(self.process.laws[timer], Uniform)
        dimension = dimension_of(cell)
        for gap in range(dimension + 1):
            others = [(other, whole, rank + (rank > gap)) for other, whole, rank in cell.timers]
            for whole in self.wholes[timer]:
                timers = tuple(sorted([*others, (timer, whole, gap + 1)]))
                kind = Draw(dimension, gap, timer, None if is_flat else whole)
                self._add(kind, number, self._number(Cell(cell.state, timers)), 1)

    def _pass_time(self, number: int, cell: Cell) -> None:
        """Add the moves by expiry and by rates from a cell whose timers are all drawn."""
        jumps = self._jumps(cell.state)
        rate = sum(size for _, size in jumps)
        if not cell.timers:
            self.stays[number] = Stay(math.inf, 0, rate)
            for move, size in jumps:
                kind = Passage(0, 0, False, 0, ())
                self._add(kind, number, self._entered(move.target, ()), size / rate)
            return
        if rate > _FASTEST:
            raise _TooCoarse(math.ceil(rate / _FASTEST))

        dimension = dimension_of(cell)
        first = min((whole, rank) for _, whole, rank in cell.timers)
        self.stays[number] = Stay(*first, rate)
        self._expire(number, cell, first, rate)
        for gap in range(dimension + 1):
            for move, size in jumps:
                kept, order = _seen_from(cell.timers, move.kept, gap + 0.5)
                kind = Passage(dimension, gap, True, rate, order)
                for whole in range(first[0] + (gap < first[1])):
                    target = self._entered(move.target, _less(kept, whole))
                    self._add(kind, number, target, size * math.exp(-rate * whole))

    def _expire(self, number: int, cell: Cell, first: tuple[int, int], rate: float) -> None:
        """Add the moves when the timers with the `first` ticks and rank expire."""
        whole, rank = first
        due = frozenset(timer for timer, *left in cell.timers if tuple(left) == first)
        is_tick = CLOCK in due
        if is_tick:
            moves = [Move(cell.state, Fraction(1), frozenset(self._timers(cell.state)))]
        else:
            moves = self._expiry(cell.state, due)
        for move in moves:
            kept, order = _seen_from(cell.timers, move.kept - due, rank)
            kept = _less(kept, whole)
            if is_tick:
                kept = ((CLOCK, 1, 0), *kept[1:])
            kind = Passage(dimension_of(cell), rank, False, rate, order, is_tick)
            factor = float(move.size) * math.exp(-rate * whole)
            self._add(kind, number, self._entered(move.target, kept), factor)


def dimension_of(cell: Cell) -> int:
    """Return the number of distinct fractions above 0 in a cell."""
    return max((rank for _, _, rank in cell.timers), default=0)


def _wholes(law: Law, tick: float) -> range | list[int]:
    """Return the ticks in which a law can end."""
    start, end = law.support
    end = end if end < math.inf else float(law.outlasted(np.array([TAIL]))[0]) + tick
    limits.require(
        (end - start) / tick, limits.NET_CELLS, "cells", "the timers are too unlike in length"
    )
    wholes = np.arange(round(start / tick), round(end / tick))
    if end == law.support[1] and not isinstance(law, Uniform):
        return wholes[law.pdf((wholes + 0.4321) * tick) > 0].tolist()
    return wholes.tolist()


def _seen_from(timers: Timers, kept: frozenset[int], now: float) -> tuple[Timers, tuple[int, ...]]:
    """Return the timers that run on once time has passed to a rank or a gap, and their old ranks."""
    running = [entry for entry in timers if entry[0] in kept or entry[0] == CLOCK]
    ranks = {rank for _, _, rank in running} - {now}
    order = tuple(sorted(ranks, key=lambda rank: (rank < now, rank)))
    moved = tuple(
        (timer, whole - (rank < now), 0 if rank == now else order.index(rank) + 1)
        for timer, whole, rank in running
    )
    return moved, order


def _less(timers: Timers, ticks: int) -> Timers:
    """Return the timers after so many whole ticks."""
    if not ticks:
        return timers
    return tuple([(timer, whole - ticks, rank) for timer, whole, rank in timers])
