"""The difference of the probabilities of two nodes, where the two agree in most of their digits.

Subtracting would leave only rounding. But both nodes split on the same next variable, so
P(a) - P(b) = p (P(a1) - P(b1)) + q (P(a0) - P(b0)). Pairs of equal nodes drop out exactly, and a
pair is split until its own difference keeps enough digits. For a monotone function every term is
non-negative.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from faultflow import limits
from faultflow.support.arrays import Floats, Ints

CANCELLATION = 1e-6
"""A difference below this share of its terms is not taken by subtraction."""
ERROR = 8 * float(np.finfo(float).eps) / CANCELLATION
"""The relative error of a difference: a few roundings, magnified by the most cancellation."""


@dataclass(frozen=True, eq=False)
class Nodes:
    """The arrays of any kind of decision diagram: its terminals, then its nodes, deepest first."""

    order: Ints
    """The variable at each level."""
    levels: Ints
    high: Ints
    low: Ints
    """For each node, where it leads if its variable is true, and if it is false."""
    root: int


def by_level(levels: Ints) -> list[tuple[int, Ints]]:
    """Return each level that occurs in an array, with the places at which it does."""
    order = np.argsort(levels, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(levels[order])) + 1)
    return [(int(levels[places[0]]), places) for places in groups if places.size]


def subtracted(values: Floats, one: Ints, other: Ints) -> tuple[Floats, Floats]:
    """Return P(one) - P(other) for pairs of nodes, and the sums of the two terms.

    The difference of the complements is the same, and is taken where its terms are smaller.
    """
    is_small = values[other] < 0.5
    first = np.where(is_small, values[one], values[other ^ 1])
    second = np.where(is_small, values[other], values[one ^ 1])
    return first - second, first + second


def differences(
    diagram: Nodes, values: Floats, yes: Floats, no: Floats, one: Ints, other: Ints
) -> Floats:
    """Return P(one) - P(other) for pairs of nodes, with its digits however small it is.

    `values` are the probabilities of all nodes, and `yes` and `no` those of the variables.
    """
    stride = np.int64(diagram.levels.size)
    waiting: dict[int, list[tuple[Ints, Ints]]] = defaultdict(list)
    blocks: list[Floats] = []
    count = 0

    def enter(a: Ints, b: Ints) -> slice:
        """Give some pairs their rows, subtract them, and queue those for which that will not do."""
        nonlocal count
        plain, terms = subtracted(values, a, b)
        doubtful = np.flatnonzero((a != b) & (np.abs(plain) < CANCELLATION * terms).any(axis=1))
        levels = np.minimum(diagram.levels[a], diagram.levels[b])[doubtful]
        for level, members in by_level(levels):
            chosen = doubtful[members]
            waiting[level].append((a[chosen] * stride + b[chosen], count + chosen))
        blocks.append(plain)
        count += a.size
        limits.require(
            count * values.shape[1],
            limits.DIAGRAM_PAIRS,
            "pairs of nodes for tiny importance measures",
        )
        return slice(count - a.size, count)

    wanted = enter(one, other)
    splits = []
    for level in range(diagram.order.size):
        if level in waiting:
            keys, rows = map(np.concatenate, zip(*waiting.pop(level)))
            keys, pair = np.unique(keys, return_inverse=True)
            nodes = np.divmod(keys, stride)
            high, low = (
                enter(
                    *(np.where(diagram.levels[node] == level, side[node], node) for node in nodes)
                )
                for side in (diagram.high, diagram.low)
            )
            splits.append((diagram.order[level], rows, pair, high, low))

    found = np.concatenate(blocks)
    for variable, rows, pair, high, low in reversed(splits):
        found[rows] = (yes[variable] * found[high] + no[variable] * found[low])[pair]
    return found[wanted]
