"""Number the distinct rows of arrays, in a hash table that takes many rows at a time."""

import numpy as np
from numpy.typing import DTypeLike

from faultflow.support.arrays import Ints

_FREE = -1
_ODD = np.uint64(0x9E3779B97F4A7C15)


class RowIndex:
    """Rows are compared whole, so two are never confused.

    >>> index = RowIndex(2, np.uint8)
    >>> rows = np.zeros((3, index.width), np.uint8)
    >>> rows[1, 0] = 7
    >>> first, second, third = index.numbers(rows)
    >>> bool(first == third != second), len(index)
    (True, 2)
    """

    def __init__(self, columns: int, dtype: DTypeLike) -> None:
        self._dtype = np.dtype(dtype)
        per_word = 8 // self._dtype.itemsize
        words = max(-(-columns // per_word), 1)
        self.width = words * per_word
        """Rows are padded with zeros to this many columns."""
        self._words = np.empty((0, words), np.uint64)
        self._count = 0
        self._table = np.empty(0, np.int32)

    def __len__(self) -> int:
        return self._count

    @property
    def rows(self) -> Ints:
        return self._words[: self._count].view(self._dtype)

    def numbers(self, rows: Ints) -> Ints:
        """The number of each row. New rows get the next numbers."""
        words = np.ascontiguousarray(rows).view(np.uint64)
        self._reserve(self._count + len(words))
        found = np.empty(len(words), np.int32)
        pending = np.arange(len(words), dtype=np.int32)
        slots = self._slots(words)
        while pending.size:
            self._claim(slots, words)
            held = self._table[slots]
            found[pending] = held
            differs = (self._words.take(held, axis=0) != words).any(axis=1)
            pending = pending[differs]
            words = words[differs]
            slots = (slots[differs] + 1) % self._table.size
        return found

    def _claim(self, slots: Ints, words: Ints) -> None:
        """Of the rows that find one free slot, one gets it."""
        rivals = np.flatnonzero(self._table[slots] == _FREE)
        self._table[slots[rivals]] = rivals
        winners = rivals[self._table[slots[rivals]] == rivals]
        end = self._count + winners.size
        self._table[slots[winners]] = np.arange(self._count, end)
        self._words[self._count : end] = words[winners]
        self._count = end

    def _slots(self, words: Ints) -> Ints:
        mixed = np.zeros(len(words), np.uint64)
        for column in words.T:
            mixed = (mixed ^ column) * _ODD
            mixed ^= mixed >> np.uint64(29)
        bits = self._table.size.bit_length() - 1
        return ((mixed * _ODD) >> np.uint64(64 - bits)).astype(np.intp)

    def _reserve(self, count: int) -> None:
        if count <= len(self._words):
            return
        capacity = max(1 << count.bit_length(), 1024)
        known = self._words[: self._count]
        self._words = np.empty((capacity, known.shape[1]), np.uint64)
        self._words[: self._count] = known
        self._table = np.full(2 * capacity, _FREE, np.int32)

        pending = np.arange(self._count, dtype=np.int32)
        slots = self._slots(known)
        while pending.size:
            is_free = self._table[slots] == _FREE
            self._table[slots[is_free]] = pending[is_free]
            has_lost = self._table[slots] != pending
            pending = pending[has_lost]
            slots = (slots[has_lost] + 1) % self._table.size
