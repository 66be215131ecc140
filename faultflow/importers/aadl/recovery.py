"""A state machine with recover events.

Each transition from the initial state is a fault that is repaired, and those faults exclude each
other.
"""

from collections import defaultdict
from collections.abc import Callable

from faultflow.importers.aadl.drafting import Logic, LogicDraft
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.moves import Move, Shares, Stage, label
from faultflow.importers.aadl.occurrences import Occurrence, exponential


class Recovery:
    def __init__(
        self, owner: Instance, draft: LogicDraft, initial: Stage, shares: Callable[[Move], Shares]
    ) -> None:
        self._owner = owner
        self._draft = draft
        self._initial = initial
        self._shares = shares

    def is_in(
        self, stage: Stage, forward: list[Move], recoveries: list[tuple[Move, Occurrence]]
    ) -> Logic:
        """Return that the machine is in a stage."""
        draft, owner = self._draft, self._owner
        repairs: dict[Stage | None, str] = {}
        for move, value in recoveries:
            is_return = list(self._shares(move)) == [self._initial]
            if not (is_return and value.is_timed and move.source) or move.source in repairs:
                raise move.word.refusal(
                    "a recovery that branches, has a fixed value, or is one of several"
                )
            repairs[move.source] = value.law

        firsts: dict[Stage | None, list[str]] = defaultdict(list)
        later = [move for move in forward if move.source != self._initial]
        for move in (move for move in forward if move.source == self._initial):
            for target, share in self._shares(move).items():
                if target != self._initial:
                    suffix = f" to {label(target)}" * (len(move.branches) > 1)
                    firsts[target].append(
                        self._recovering(move, share, suffix, repair=repairs.get(target))
                    )
        every = list(dict.fromkeys(name for names in firsts.values() for name in names))
        if len(every) > 1:
            draft.restrict("exclusion", every)
        if not later:
            return draft.any(owner, firsts[stage])

        move, *others = later
        ends = self._shares(move)
        if (
            others
            or len(every) > 1
            or len(ends) > 1
            or move.source not in firsts
            or ends.keys() & repairs.keys()
        ):
            raise move.word.refusal("recovery together with more than one further transition")
        last = self._recovering(move, 1, f" in {label(move.source)}")
        draft.restrict("sequence", [every[0], last])
        return (
            last
            if stage in ends
            else draft.all(owner, draft.any(owner, firsts[stage]), draft.none(owner, [last]))
        )

    def _recovering(self, move: Move, share: float, suffix: str, **fields: str | None) -> str:
        """Return the fault that stands for one share of a move."""
        event = move.event
        value = event.value() if event else None
        if not event or (value and not value.is_timed) or (share < 1 and value and not value.rate):
            raise move.word.refusal(
                "recovery in a machine whose transitions are not single events with a rate"
            )
        value = exponential(value.rate * share) if value and value.rate else value
        return self._draft.fault(
            self._owner, event.name + suffix, value, **(fields if value else {})
        )
