"""The part of a curve between two stages, as a straight-line program over arrays of times."""

from collections.abc import Callable, Hashable

import numpy as np

from faultflow.numerics.curves.curve import Combined, Curve, Source
from faultflow.support.arrays import Floats
from faultflow.support.graphs import postorder

_LIVE_VALUES = 8_000_000


class Layer:
    """`gates` are the combined curves from `root` down, inputs first; `frontier` is what they rest
    on.
    """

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

    def values(self, times: Floats, at_frontier: Callable[[Curve, Floats], Floats]) -> Floats:
        """The root's values. Each intermediate value is dropped after its last use."""
        size = (
            max(_LIVE_VALUES // self._most_alive(), 64)
            if times.size * len(self.order) > _LIVE_VALUES
            else 2**16
        )
        batches = (times[at : at + size] for at in range(0, times.size, size))
        return np.concatenate(
            [self._run(batch, at_frontier, False)[self._slot[self.root]] for batch in batches], 1
        )

    def all_values(
        self, times: Floats, at_frontier: Callable[[Curve, Floats], Floats]
    ) -> dict[Curve, Floats]:
        values = self._run(times, at_frontier, True)
        return {curve: values[slot] for curve, slot in self._slot.items()}

    def slopes(
        self, times: Floats, at_frontier: Callable[[Curve, Floats], Floats]
    ) -> dict[Curve, Floats]:
        """For each curve of the layer: the root's F with that curve true, minus its F with it
        false.

        One curve may stand for several identical modules, and then has the sum of their slopes.
        """
        return self.value_and_slopes(times, at_frontier)[1]

    def value_and_slopes(
        self, times: Floats, at_frontier: Callable[[Curve, Floats], Floats]
    ) -> tuple[Floats, dict[Curve, Floats]]:
        values = self.all_values(times, at_frontier)
        slopes = {self.root: np.ones(times.size)}
        for gate in reversed(self.gates):
            inputs = np.array([values[part] for part in gate.inputs])
            for part, slope in zip(gate.inputs, slopes[gate] * gate.slopes(inputs)):
                slopes[part] = slopes.get(part, 0) + slope
        return values[self.root], slopes

    def _run(
        self, times: Floats, at_frontier: Callable[[Curve, Floats], Floats], keep: bool
    ) -> dict[int, Floats]:
        values: dict[int, Floats] = {}
        for curve in self.order:
            slot = self._slot[curve]
            if isinstance(curve, Combined):
                used = [self._slot[source] for source in curve.inputs]
                values[slot] = curve.log_values(np.array([values[index] for index in used]))
                if not keep:
                    for index in used:
                        if self._last_user[index] is curve:
                            values.pop(index, None)
            elif slot not in values:
                values[slot] = at_frontier(curve, times)
        return values

    def _most_alive(self) -> int:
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
