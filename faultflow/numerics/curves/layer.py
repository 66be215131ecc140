"""The part of a curve between two stages, as a straight-line program over arrays of times."""

from collections.abc import Callable, Hashable

import numpy as np

from faultflow.numerics.curves.curve import Combined, Curve, Source
from faultflow.support.arrays import Floats, slices
from faultflow.support.graphs import postorder

_LIVE_VALUES = 8_000_000
"""Times are taken in batches, so that no more values than this are in memory at once."""

AtFrontier = Callable[[Curve, Floats], Floats]
"""Gives log F and log (1 - F) of a curve of the frontier at some times."""


class Layer:
    """The `gates` from a root down, inputs first, and the `frontier` of curves beneath them."""

    def __init__(self, root: Curve) -> None:
        self.root = root
        self.order = postorder(
            [root], lambda curve: curve.inputs if isinstance(curve, Combined) else ()
        )
        self.gates = [curve for curve in self.order if isinstance(curve, Combined)]
        self.frontier = [curve for curve in self.order if not isinstance(curve, Combined)]
        slots: dict[Hashable, int] = {}
        self._slot = {
            curve: slots.setdefault(
                curve.identity if isinstance(curve, Source) else curve, len(slots)
            )
            for curve in self.order
        }
        self._last_user = {self._slot[curve]: gate for gate in self.gates for curve in gate.inputs}

    def values(
        self, times: Floats, batch: slice, at_frontier: Callable[[Curve, Floats, slice], Floats]
    ) -> Floats:
        """Return the root's log F and log (1 - F) for a batch of the times."""
        wanted = range(times.size)[batch]
        is_large = len(wanted) * len(self.order) > _LIVE_VALUES
        size = max(_LIVE_VALUES // self._most_alive(), 64) if is_large else 2**16

        def of_part(part: range) -> Floats:
            own = slice(part.start, part.stop)
            values = self._run(lambda curve: at_frontier(curve, times, own), keep=False)
            return values[self._slot[self.root]]

        return np.concatenate([of_part(wanted[part]) for part in slices(len(wanted), size)], axis=1)

    def all_values(self, times: Floats, at_frontier: AtFrontier) -> dict[Curve, Floats]:
        """Return log F and log (1 - F) of every curve of the layer."""
        values = self._run(lambda curve: at_frontier(curve, times), keep=True)
        return {curve: values[slot] for curve, slot in self._slot.items()}

    def copies(self) -> dict[Curve, int]:
        """Return for each curve how many identical modules it stands for."""
        copies = {self.root: 1}
        for gate in reversed(self.gates):
            for part in gate.inputs:
                copies[part] = copies.get(part, 0) + copies[gate]
        return copies

    def slopes(self, times: Floats, at_frontier: AtFrontier) -> dict[Curve, Floats]:
        """Return for each curve the root's F with that curve true, minus its F with it false.

        One curve may stand for several identical modules, and then has the sum of their slopes.
        """
        return self.value_and_slopes(times, at_frontier)[1]

    def value_and_slopes(
        self, times: Floats, at_frontier: AtFrontier
    ) -> tuple[Floats, dict[Curve, Floats]]:
        values = self.all_values(times, at_frontier)
        slopes = {self.root: np.ones(times.size)}
        for gate in reversed(self.gates):
            inputs = np.array([values[part] for part in gate.inputs])
            for part, slope in zip(gate.inputs, slopes[gate] * gate.slopes(inputs)):
                slopes[part] = slopes.get(part, 0) + slope
        return values[self.root], slopes

    def _run(self, of_frontier: Callable[[Curve], Floats], keep: bool) -> dict[int, Floats]:
        """Return the values by slot. Without `keep`, each is dropped after its last use."""
        values: dict[int, Floats] = {}
        for curve in self.order:
            slot = self._slot[curve]
            if isinstance(curve, Combined):
                used = [self._slot[source] for source in curve.inputs]
                values[slot] = curve.log_values(np.array([values[index] for index in used]))
                for index in used:
                    if not keep and self._last_user[index] is curve:
                        values.pop(index, None)
            elif slot not in values:
                values[slot] = of_frontier(curve)
        return values

    def _most_alive(self) -> int:
        """Return the most values for one time that a run holds at once."""
        alive: set[int] = set()
        most = 1
        for curve in self.order:
            alive.add(self._slot[curve])
            most = max(most, len(alive) + len(curve.inputs))
            if isinstance(curve, Combined):
                alive -= {
                    self._slot[c] for c in curve.inputs if self._last_user[self._slot[c]] is curve
                }
        return most
