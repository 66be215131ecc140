"""When the top counts as failed, among the steps that a run takes at one instant.

A step of a run is one clock or alarm. The steps come in *waves*, which the manual calls steps 2 and
4: the lives that end at the instant, or its new replacements, each with the draws and dependents
that follow. A wave that takes the top from up to down is a failure,
however soon that ends. Under a negation a repair can bring the top down too, and that counts only
if the top still holds when the instant is over.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from faultflow.simulation.runs import Runs
from faultflow.support.arrays import Bools, Ints


class StepKind(IntEnum):
    REPAIR = 0
    """The end of a repair or a replacement, a test, or an inspection. It is in no wave."""
    FOLLOWER = 1
    """A draw or a dependent. It joins the wave in hand; after a repair it begins one."""
    LIFE = 2
    """The end of a life or a delay."""
    REPLACEMENT = 3


class Due(NamedTuple):
    """For each run, what is still to happen at this instant."""

    follower: Bools
    life: Bools
    anything: Bools


class TopWatch:
    """Keeps `counts_as_down`, `continues_outage` and `by_hidden` of a batch of runs.

    Its own entries are `wave`, the kind of step that began the wave in hand; `held_before_wave`;
    and `holds`, the top as it is, whether that counts or not.
    """

    def __init__(self, top: str) -> None:
        self._top = top

    def start(self, runs: Runs, due: Due | None) -> None:
        """What holds from the start is a wave of lives, before which the top is up."""
        count = runs["time"].size
        runs["wave"] = np.full(count, StepKind.LIFE, np.int8)
        flags = ("holds", "held_before_wave", "counts_as_down", "continues_outage", "by_hidden")
        runs |= {key: np.zeros(count, bool) for key in flags}
        self._look(runs, due)

    def follow(self, runs: Runs, kind: Ints, is_new_instant: Bools, due: Due | None) -> None:
        """Take note of a step. Without `due`, the top is taken to move only one way in a wave."""
        wave = runs["wave"]
        joins = (kind == wave) | ((kind == StepKind.FOLLOWER) & (wave != StepKind.REPAIR))
        begins = is_new_instant | ~joins
        runs["wave"] = np.where(begins, kind, wave)
        runs["held_before_wave"] = np.where(begins, runs["holds"], runs["held_before_wave"])
        is_brought_down = self._look(runs, due)
        is_new_failure = is_brought_down & (runs["wave"] != StepKind.FOLLOWER)
        runs["continues_outage"] = ~is_new_instant & ~is_new_failure

    def _look(self, runs: Runs, due: Due | None) -> Bools:
        """Note whether the top counts as down. Return where a wave has just brought it down."""
        holds = runs[self._top] > 0
        has_begun = holds & ~runs["holds"]
        runs["by_hidden"] = np.where(has_begun, runs["cause_is_hidden"], runs["by_hidden"])
        runs["holds"] = holds
        wave = runs["wave"]
        is_brought_down = holds & ~runs["held_before_wave"] & (wave != StepKind.REPAIR)
        if due is None:
            runs["counts_as_down"] = holds
            return is_brought_down
        wave_goes_on = due.follower | (due.life & (wave == StepKind.LIFE))
        is_brought_down &= ~wave_goes_on
        runs["counts_as_down"] = holds & (runs["counts_as_down"] | is_brought_down | ~due.anything)
        return is_brought_down
