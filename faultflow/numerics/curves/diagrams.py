"""Solve a Boolean function of independent curves with a decision diagram."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from faultflow.errors import UnsupportedError
from faultflow.numerics import curves
from faultflow.numerics.boolean import orders
from faultflow.numerics.boolean.building import diagram_of
from faultflow.numerics.boolean.diagram import FALSE, TRUE, Diagram
from faultflow.numerics.boolean.formula import Formula
from faultflow.numerics.boolean.minimal_sets import MinimalSets, minimal_sets
from faultflow.numerics.boolean.truncation import enclosure
from faultflow.numerics.curves import Combined, Curve
from faultflow.support.arrays import Floats, log


class BooleanFunction:
    """A diagram with what is derived from it, for use with any input curves."""

    def __init__(self, diagram: Diagram, is_monotone: bool) -> None:
        self.diagram = diagram
        self.is_monotone = is_monotone

    @classmethod
    def of(cls, formula: Formula, most_nodes: int | None = None) -> "BooleanFunction":
        return cls(diagram_of(formula, most_nodes), formula.is_monotone)

    @cached_property
    def cut_sets(self) -> MinimalSets:
        return minimal_sets(self.diagram, self.is_monotone)

    def log_values(self, inputs: Floats) -> Floats:
        return log(self.diagram.probabilities(*np.exp(inputs).swapaxes(0, 1)))


class DiagramCurve(Combined):
    """A Boolean function of independent curves, at each time."""

    def __init__(self, function: BooleanFunction, inputs: Sequence[Curve]) -> None:
        self.function = function
        self.inputs = tuple(inputs)
        self._latest: tuple[Floats, Floats] | None = None
        """The inputs for which slopes and floors were last computed, and those two."""
        self.is_monotone = function.is_monotone
        if function.is_monotone:
            self.start = self._when([curve.start for curve in inputs])
            self.end = self._when([curve.end for curve in inputs])

    def _when(self, times: list[float]) -> float:
        """Return the time at which the function turns true, if its inputs do at these."""
        diagram = self.function.diagram
        if diagram.root in (TRUE, FALSE):
            return 0 if diagram.root == TRUE else np.inf
        if set(times) in ({0}, {np.inf}):
            return times[0]
        points = np.unique([0, *times])
        yes = (np.array(times)[:, None] <= points) * 1.0
        _, is_false = diagram.probabilities(yes, 1 - yes)
        return float(np.append(points, np.inf)[np.count_nonzero(is_false)])

    def comes_surely(self, inputs: list[bool]) -> bool:
        if not self.function.is_monotone:
            raise UnsupportedError(
                "with negation the top can turn false again, so there is no time to failure"
            )
        return self._when([0 if is_sure else np.inf for is_sure in inputs]) == 0

    def reach(self, inputs: list[float]) -> float:
        return self._when(inputs)

    def log_values(self, inputs: Floats) -> Floats:
        return _once_for_equal_times(self.function.log_values, inputs)

    def slopes(self, inputs: Floats) -> Floats:
        return self._both(inputs)[0]

    def floors(self, inputs: Floats) -> Floats:
        return self._both(inputs)[1]

    def log_cut_sum(self, inputs: Floats) -> Floats:
        return _once_for_equal_times(self.function.cut_sets.log_sum, inputs)

    def log_cut_slopes(self, inputs: Floats) -> Floats:
        return _once_for_equal_times(self.function.cut_sets.log_slopes, inputs)

    def _both(self, inputs: Floats) -> Floats:
        """Return the slopes and the floors, which one pass over the diagram gives together."""

        def compute(logs: Floats) -> Floats:
            slopes, floors = self.function.diagram.sensitivities(*np.exp(logs).swapaxes(0, 1))
            return np.array(
                [np.maximum(slopes, 0) if self.function.is_monotone else slopes, floors]
            )

        if self._latest is None or not np.array_equal(self._latest[0], inputs):
            self._latest = inputs, _once_for_equal_times(compute, inputs)
        return self._latest[1]


def _once_for_equal_times(function: Callable[[Floats], Floats], inputs: Floats) -> Floats:
    """Apply a function to the inputs, but to one column alone if all times have the same."""
    if inputs.shape[-1] > 1 and (inputs == inputs[..., :1]).all():
        return np.repeat(function(inputs[..., :1]), inputs.shape[-1], axis=-1)
    return function(inputs)


def bounding_functions(
    formula: Formula, inputs: Sequence[Curve], time: float, width: int
) -> list[BooleanFunction]:
    """Return a lower and an upper function, which are tightest around the given time."""
    yes, no, _ = np.hstack([curves.solve(curve, np.array([time]), 1e-3) for curve in inputs])
    return [
        BooleanFunction(side, False)
        for side in enclosure(formula, orders.by_dynamic_weights(formula), yes, no, width)
    ]
