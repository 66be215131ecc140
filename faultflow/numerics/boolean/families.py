"""Families of sets as a shared graph, so that they are counted and searched without a list."""

import heapq
import itertools
import math
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import TypeAlias, TypeVar

EMPTY = 0
UNIT = 1
"""The family with no set, and the family of the empty set alone."""

_COST_OF_THE_IMPOSSIBLE = 1e4
"""Finite, so that sets with an impossible fault are still listed, last."""

_Item = TypeVar("_Item")
_Linked: TypeAlias = tuple[_Item, "_Linked[_Item]"] | None
"""A list as its first item and the rest, so that many lists can share their ends."""


class Families:
    """A store of families, each of which is known by its number.

    A family is one element, or `factor x high + low` for three earlier families. The factor and
    `high` have no element in common, and the two summands have no set in common. This is a
    zero-suppressed decision diagram whose variables may be families themselves.
    """

    def __init__(self) -> None:
        self.nodes: list[tuple[int, int, int] | None] = [None, None]
        self.elements: dict[int, str] = {}

    def element(self, name: str) -> int:
        """Return a new family whose only set holds this one element."""
        self.elements[len(self.nodes)] = name
        self.nodes.append(None)
        return len(self.nodes) - 1

    def node(self, factor: int, high: int, low: int) -> int:
        """Return the family `factor x high + low`."""
        if EMPTY in (factor, high):
            return low
        if (high, low) == (UNIT, EMPTY):
            return factor
        self.nodes.append((factor, high, low))
        return len(self.nodes) - 1

    def at_least(self, k: int, inputs: Sequence[int]) -> int:
        """Return the unions of one set from each of k inputs, which share no element."""
        k -= inputs.count(UNIT)
        inputs = [family for family in inputs if family != UNIT]
        if k <= 0:
            return UNIT
        choosing = {0: UNIT}
        for seen, family in enumerate(reversed(inputs), 1):
            for count in range(min(k, seen), max(k - len(inputs) + seen, 1) - 1, -1):
                choosing[count] = self.node(family, choosing[count - 1], choosing.get(count, EMPTY))
        return choosing.get(k, EMPTY)

    def count(self, family: int) -> int:
        """Return the number of sets in a family."""
        counts = [0, 1]
        for node in self.nodes[2 : family + 1]:
            counts.append(
                1 if node is None else counts[node[0]] * counts[node[1]] + counts[node[2]]
            )
        return counts[family]

    def has_set_within(self, family: int, elements: Container[str]) -> bool:
        """True if one of the sets has only these elements."""
        costs = {name: 0 if name in elements else math.inf for name in self.elements.values()}
        return self._least(family, costs)[family] == 0

    def count_by_order(self, family: int, max_order: int | None = None) -> dict[int, int]:
        """Return the number of sets of each size, as the coefficients of a generating polynomial."""
        from flint import fmpz_poly

        counts = [fmpz_poly([]), fmpz_poly([1])]
        for node in self.nodes[2 : family + 1]:
            if node is None:
                sizes = fmpz_poly([0, 1])
            else:
                factor, high, low = node
                sizes = counts[factor] * counts[high] + counts[low]
            counts.append(
                sizes
                if max_order is None
                else sizes.truncate(min(max_order, len(self.elements)) + 1)
            )
        return {order: int(count) for order, count in enumerate(counts[family].coeffs()) if count}

    def cheapest_first(
        self,
        family: int,
        costs: dict[str, float],
        max_cost: float = math.inf,
        max_order: float = math.inf,
    ) -> Iterator[tuple[float, list[str]]]:
        """Yield the sets in order of their summed costs.

        The work is in proportion to the number taken.
        """
        least = self._least(family, costs)
        smallest = self._least(family, dict.fromkeys(costs, 1))
        age = itertools.count()
        # An entry holds the best cost and size it can still reach, the families left to choose
        # from, and its choices.
        queue: list[tuple[float, int, float, _Linked[int], _Linked[str]]] = [
            (least[family], 0, smallest[family], (family, None), None)
        ]
        while queue and family != EMPTY:
            cost, _, size, pending, chosen = heapq.heappop(queue)
            while pending and size <= max_order and cost <= max_cost:
                current, pending = pending
                node = self.nodes[current]
                if node is None:
                    chosen = (self.elements[current], chosen) if current != UNIT else chosen
                    continue
                factor, high, low = node
                options = [
                    (
                        least[factor] + least[high],
                        smallest[factor] + smallest[high],
                        (factor, (high, pending)),
                    ),
                    (least[low], smallest[low], (low, pending)),
                ]
                best, other = sorted(options, key=lambda option: option[:2])
                other_size = size - smallest[current] + other[1]
                if other_size < math.inf and other_size <= max_order:
                    other_cost = cost + (other[0] - best[0])
                    heapq.heappush(queue, (other_cost, next(age), other_size, other[2], chosen))
                size = size - smallest[current] + best[1]
                pending = best[2]
            if size <= max_order and cost <= max_cost:
                yield cost, list(_unlinked(chosen))[::-1]

    def _least(self, family: int, costs: Mapping[str, float]) -> list[float]:
        """Return the cost of the cheapest set of every family up to this one."""
        least = [math.inf, 0.0]
        for index, node in enumerate(self.nodes[2 : family + 1], 2):
            least.append(
                costs[self.elements[index]]
                if node is None
                else min(least[node[0]] + least[node[1]], least[node[2]])
            )
        return least


def _unlinked(link: _Linked[str]) -> Iterator[str]:
    """Yield the items of a linked list."""
    while link:
        item, link = link
        yield item


def cost_of(probability: float) -> float:
    """Return minus the logarithm, so that the cost of a set of independent faults is a sum."""
    return -math.log(probability) if probability else _COST_OF_THE_IMPOSSIBLE
