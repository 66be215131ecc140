"""Patterns of connection among the junctions of a frontier, many at a time in arrays.

Each junction holds a *slot* while it is in the frontier. The two terminals need none.
"""

from collections.abc import Sequence

import numpy as np

from faultflow import limits
from faultflow.support.arrays import Bools, Ints

SOURCE = 0
SINK = 1
_ONES = np.uint64(0x1111_1111_1111_1111)
"""A word with 1 in each slot. A label times this is that label in every slot."""


class Partitions:
    """For links that work both ways: a pattern is one word, with four bits for each slot.

    They hold the label of its group: that of a terminal in it, or else the slot of the member that
    stays longest. So equal patterns are equal words, and a label never outlives its slot.
    """

    WIDTH = 14
    _LABELS = (14, 15)

    def __init__(self, width: int) -> None:
        self._free = list(range(width))
        self._slots: dict[int, int] = {}
        self._stays = np.zeros(16, np.int64)
        self._stays[list(self._LABELS)] = 2**62, 2**62 + 1

    def start(self) -> Ints:
        """Return the one first pattern, in which each slot is a group of its own."""
        return np.array([0x00DC_BA98_7654_3210], np.uint64)

    def enter(self, patterns: Ints, junction: int, last_step: int) -> None:
        """Give a junction a slot until its last step, unless it has one."""
        if junction not in (SOURCE, SINK, *self._slots):
            slot = self._slots[junction] = self._free.pop()
            self._stays[slot] = 16 * last_step + slot

    def join(
        self, patterns: Ints, entries: Sequence[int], exits: Sequence[int]
    ) -> tuple[Ints, Bools]:
        """Return the patterns with the entries joined to the exits, and which are then through."""
        is_through = np.zeros(len(patterns), bool)
        for junction in entries[1:]:
            one = self._label(patterns, entries[0])
            other = self._label(patterns, junction)
            is_through |= one + other == sum(self._LABELS)
            one_stays = self._stays[one.view(np.int64)] > self._stays[other.view(np.int64)]
            dropped = np.where(one_stays, other, one)
            patterns = patterns ^ (self._slots_with(patterns, dropped) * (one ^ other))
        return patterns, is_through

    def leave(self, patterns: Ints, junction: int) -> Ints:
        """Return the patterns without a junction, which is no terminal, and free its slot."""
        slot = self._slots.pop(junction)
        self._free.append(slot)
        return patterns & ~np.uint64(15 << 4 * slot) | np.uint64(slot << 4 * slot)

    def is_isolated(self, patterns: Ints, terminal: int) -> Bools:
        """Return in which patterns a terminal is joined to no junction of the frontier."""
        return self._slots_with(patterns, np.uint64(self._LABELS[terminal])) == 0

    def distinct(self, patterns: Ints) -> tuple[Ints, Ints]:
        """Return the distinct patterns, and the number among them of each given one."""
        return np.unique(patterns, return_inverse=True)

    def _label(self, patterns: Ints, junction: int) -> Ints:
        if junction in (SOURCE, SINK):
            return np.full(len(patterns), self._LABELS[junction], np.uint64)
        return patterns >> np.uint64(4 * self._slots[junction]) & np.uint64(15)

    @staticmethod
    def _slots_with(patterns: Ints, label: Ints | np.uint64) -> Ints:
        """Return the lowest bit of each slot that has the label."""
        differs = patterns ^ (label * _ONES)
        differs |= differs >> np.uint64(1)
        differs |= differs >> np.uint64(2)
        return ~differs & (_ONES >> np.uint64(8))


class Reaches:
    """For any links: a pattern has a row of bits for each slot, of the slots that it leads to.

    Nothing more is kept of a junction that the source reaches, or that reaches the sink.
    """

    def __init__(self, width: int) -> None:
        limits.require(width, limits.NETWORK_WIDTH, "junctions across a network")
        self._free = list(range(2, width + 2))
        self._slots = {SOURCE: SOURCE, SINK: SINK}
        self._bits = np.array([1 << slot for slot in range(width + 2)], np.uint64).astype(
            np.min_scalar_type(1 << (width + 1))
        )

    def start(self) -> Ints:
        return np.zeros((1, self._bits.size), self._bits.dtype)

    def enter(self, patterns: Ints, junction: int, last_step: int) -> None:
        limits.require(patterns.size, 4 * limits.DIAGRAM_NODES, "connections across a network")
        if junction not in self._slots:
            self._slots[junction] = self._free.pop()

    def join(
        self, patterns: Ints, entries: Sequence[int], exits: Sequence[int]
    ) -> tuple[Ints, Bools]:
        """Return the patterns with the entries joined to the exits, and which are then through."""
        closed = patterns | self._bits
        entry_bits = np.bitwise_or.reduce(self._bits[[self._slots[j] for j in entries]])
        onward = np.bitwise_or.reduce(closed[:, [self._slots[j] for j in exits]], axis=1)
        closed |= np.where(closed & entry_bits, onward[:, None], 0)

        sink = self._bits[SINK]
        supplied = closed[:, [SOURCE]] | self._bits[SOURCE]
        is_through = supplied[:, 0] & sink != 0
        rows = np.where(closed & sink, sink, closed & ~supplied) & ~self._bits
        rows[supplied & self._bits != 0] = 0
        rows[:, SOURCE] = supplied[:, 0] & ~self._bits[SOURCE]
        return rows, is_through

    def leave(self, patterns: Ints, junction: int) -> Ints:
        slot = self._slots.pop(junction)
        self._free.append(slot)
        patterns[:, slot] = 0
        return patterns & ~self._bits[slot]

    def is_isolated(self, patterns: Ints, terminal: int) -> Bools:
        if terminal == SOURCE:
            return patterns[:, SOURCE] == 0
        return ~(patterns & self._bits[SINK]).any(axis=1)

    def distinct(self, patterns: Ints) -> tuple[Ints, Ints]:
        rows = np.ascontiguousarray(patterns).view(f"V{self._bits.nbytes}").ravel()
        _, first, numbers = np.unique(rows, return_index=True, return_inverse=True)
        return patterns[first], numbers
