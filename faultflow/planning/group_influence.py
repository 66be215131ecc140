"""The quantities of `influence.py` as rows: one for each fault, or one for each group of faults."""

import numpy as np

from faultflow.logic.graph import Node
from faultflow.planning.influence import Influence, Rows, altered
from faultflow.support import progress
from faultflow.support.arrays import Floats


class FaultRows:
    def __init__(self, influence: Influence, groups: dict[str, list[Node]]) -> None:
        self._influence = influence
        self._names = [nodes[0].name if nodes else None for nodes in groups.values()]

    def __call__(self, quantity: str) -> Floats:
        rows: Rows = getattr(self._influence, quantity)
        default = (
            self._influence.top
            if quantity == "without"
            else np.zeros(self._influence.request.times.size)
        )
        return np.array([rows.get(name, default) for name in self._names]).reshape(
            len(self._names), default.size
        )


class GroupRows:
    """The top is not linear in a group of faults, so it is solved again with each group certain and
    absent.

    Where the difference of those two would lose its digits, the faults are changed one at a time
    instead. Each of these steps is the measure of one fault, which needs no subtraction, and the
    steps add up to the difference.
    """

    def __init__(self, influence: Influence, groups: dict[str, list[Node]]) -> None:
        self._influence = influence
        self._groups = list(groups.values())
        self._solved: dict[tuple[str, bool], Floats] = {}

    def __call__(self, quantity: str) -> Floats:
        influence = self._influence
        if quantity == "without":
            return self._rows("solved_again", False)[:, 0]
        if quantity == "shares":
            rows = -np.expm1(self._rows("log_cut_sum", False) - influence.log_cut_sum())
            sizes = np.ones(rows.shape)
        else:
            without = self._rows("solved_again", False)
            other = (
                self._rows("solved_again", True)
                if quantity == "spread"
                else influence.both_sides[None]
            )
            is_small = without[:, 0] < 0.5
            rows = np.where(is_small, other[:, 0] - without[:, 0], without[:, 1] - other[:, 1])
            sizes = np.where(is_small, other[:, 0] + without[:, 0], without[:, 1] + other[:, 1])

        lacks_digits = (
            influence.relative_error * sizes > influence.request.rtol * np.abs(rows)
        ).any(axis=1)
        influence.note_difference(sizes[~lacks_digits])
        for at in progress.track(
            np.flatnonzero(lacks_digits).tolist(), "components, a fault at a time"
        ):
            rows[at] = (
                self._in_steps(quantity, self._groups[at]) if self._groups[at] else 0 * rows[at]
            )
        return rows

    def _in_steps(self, quantity: str, faults: list[Node]) -> Floats:
        influence = self._influence
        total = np.zeros(influence.request.times.size)
        whole_cut_sum = influence.log_cut_sum() if quantity == "shares" else None
        for at, fault in enumerate(faults):
            certain = faults[:at] if quantity == "spread" else []
            with altered(certain, True), altered(faults[at + 1 :], False):
                step = influence.afresh()
                row = getattr(step, quantity).get(fault.name, 0)
                if whole_cut_sum is not None:
                    row = np.nan_to_num(row) * np.exp(step.log_cut_sum() - whole_cut_sum)
            influence.take_errors(step)
            total += row
        return total

    def _rows(self, method: str, is_certain: bool) -> Floats:
        if (method, is_certain) not in self._solved:
            rows = []
            for faults in progress.track(self._groups, "components"):
                with altered(faults, is_certain):
                    rows.append(getattr(self._influence, method)())
            self._solved[method, is_certain] = np.array(rows)
        return self._solved[method, is_certain]
