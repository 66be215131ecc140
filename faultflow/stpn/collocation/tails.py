"""Whether the tails that the cells cut off decide where a process ends up.

Up to some time, a cut tail changes an answer by no more than its mass. In the long run it can
change all: however rarely it leads to a trap, or to the only way to the end, it does so at last.
"""

from collections.abc import Hashable

from faultflow import limits
from faultflow.errors import LimitError
from faultflow.stpn.collocation.cells import Cells
from faultflow.stpn.process import Process
from faultflow.support.graphs import postorder


def require_harmless_tails(cells: Cells, is_mean_time: bool) -> None:
    """Refuse unless every state that only a cut tail leads to has a way back to the cells.

    The search ignores how long the timers take, so it may refuse more than it has to.
    """
    process = cells.process
    known = {cell.state for cell in cells.cells}
    outlasting = [state for state in known if cells.endless.keys() & set(process.timers(state))]
    sources: dict[Hashable, list[Hashable]] = {}
    exits = []

    def onward(state: Hashable) -> list[Hashable]:
        limits.require(len(sources), limits.NET_CELLS, "states beyond the tails of the laws")
        targets = _targets(process, state)
        if known.intersection(targets) or (is_mean_time and not targets and _has_end(cells)):
            exits.append(state)
        beyond = [target for target in targets if target not in known]
        for target in beyond:
            sources.setdefault(target, []).append(state)
        return beyond

    firsts = {target for state in outlasting for target in _targets(process, state)} - known
    missed = postorder(firsts, onward)
    if len(postorder(exits, lambda state: sources.get(state, ()))) < len(missed):
        raise LimitError("the far tail of a law may decide the answer, and the cells cut it off")


def _targets(process: Process, state: Hashable) -> list[Hashable]:
    """Return the states that can come next, if any timer can be the first to expire."""
    moves = list(process.exponential_moves(state))
    for timer in process.timers(state):
        moves += process.expiry(state, frozenset({timer}))
    return [move.target for move in moves]


def _has_end(cells: Cells) -> bool:
    """True if the cells hold a state in which nothing can fire."""
    return any(stay.whole == float("inf") and not stay.rate for stay in cells.stays.values())
