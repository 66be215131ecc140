"""The quantities of `influence.py` as rows: one for each fault, or one for each group of faults."""

from collections.abc import Callable

import numpy as np

from faultflow.logic.graph import Node
from faultflow.numerics.curves.sensitivity import Quantity
from faultflow.planning.influence import Influence, altered
from faultflow.support import progress
from faultflow.support.arrays import Floats


class FaultRows:
    """A class is ranked by one member. A fault that is not beneath the top changes nothing."""

    def __init__(self, influence: Influence, groups: dict[str, list[Node]]) -> None:
        self._influence = influence
        self._names = [nodes[0].name if nodes else None for nodes in groups.values()]

    def __call__(self, quantity: Quantity) -> Floats:
        influence = self._influence
        rows = influence.rows(quantity)
        idle = influence.top if quantity is Quantity.WITHOUT else np.zeros(influence.times.size)
        listed = [rows.get(name, idle) for name in self._names]
        return np.reshape(listed, (len(listed), idle.size))


class GroupRows:
    """The top is not linear in a group, so it is solved again with each one certain and absent.

    Where the difference of those two would lose its digits, the faults are changed one at a time
    instead. Each of these steps is the measure of one fault, which needs no subtraction, and the
    steps add up to the difference.
    """

    def __init__(self, influence: Influence, groups: dict[str, list[Node]]) -> None:
        self._influence = influence
        self._groups = list(groups.values())
        self._solved: dict[tuple[Callable[[], Floats], bool], Floats] = {}

    def __call__(self, quantity: Quantity) -> Floats:
        influence = self._influence
        if quantity is Quantity.WITHOUT:
            down_without, _ = self._sides(is_certain=False)
            return down_without
        rows, sizes = self._by_subtraction(quantity)
        is_blurred = influence.relative_error * sizes > influence.request.rtol * np.abs(rows)
        lacks_digits = is_blurred.any(axis=1)
        influence.note_difference(sizes[~lacks_digits])
        doubtful = np.flatnonzero(lacks_digits).tolist()
        for at in progress.track(doubtful, "components, a fault at a time"):
            rows[at] = (
                self._in_steps(quantity, self._groups[at]) if self._groups[at] else 0 * rows[at]
            )
        return rows

    def _by_subtraction(self, quantity: Quantity) -> tuple[Floats, Floats]:
        """Return a quantity for each group, and the size of the terms whose difference it is."""
        influence = self._influence
        if quantity is Quantity.CUT_SUM:
            logs_without = self._for_each(influence.log_cut_sum, is_certain=False)
            shares = -np.expm1(logs_without - influence.log_cut_sum())
            return shares, np.ones(shares.shape)
        down_without, up_without = self._sides(is_certain=False)
        is_spread = quantity is Quantity.SPREAD
        down, up = self._sides(is_certain=True) if is_spread else influence.both_sides
        is_small = down_without < 0.5
        differences = np.where(is_small, down - down_without, up_without - up)
        return differences, np.where(is_small, down + down_without, up_without + up)

    def _in_steps(self, quantity: Quantity, faults: list[Node]) -> Floats:
        influence = self._influence
        total = np.zeros(influence.times.size)
        whole_cut_sum = influence.log_cut_sum() if quantity is Quantity.CUT_SUM else None
        for at, fault in enumerate(faults):
            certain = faults[:at] if quantity is Quantity.SPREAD else []
            with altered(certain, True), altered(faults[at + 1 :], False):
                step = influence.afresh()
                row = step.rows(quantity).get(fault.name, np.zeros(total.size))
                if whole_cut_sum is not None:
                    row = np.nan_to_num(row) * np.exp(step.log_cut_sum() - whole_cut_sum)
            influence.take_errors(step)
            total += row
        return total

    def _sides(self, is_certain: bool) -> Floats:
        """Return F and 1 - F of the top, each with a row for each group made certain or absent."""
        return self._for_each(self._influence.solved_again, is_certain).swapaxes(0, 1)

    def _for_each(self, solve: Callable[[], Floats], is_certain: bool) -> Floats:
        if (solve, is_certain) not in self._solved:
            rows = []
            for faults in progress.track(self._groups, "components"):
                with altered(faults, is_certain):
                    rows.append(solve())
            self._solved[solve, is_certain] = np.array(rows)
        return self._solved[solve, is_certain]
