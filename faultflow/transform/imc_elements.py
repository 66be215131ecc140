"""The I/O-IMC of each kind of element.

Each reports its failure, and with repair its return, as an output.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from faultflow.distributions import Law
from faultflow.distributions.phases import phases_of
from faultflow.imc import IOIMC
from faultflow.logic.graph import Node
from faultflow.logic.kinds import (
    INSTANT,
)

Reactions = dict[str, Callable[[Any], Any]]


class Signals(NamedTuple):
    down: str
    up: str | None
    """None for what never returns."""


def _reporting(
    own: Signals, initial: Any, reactions: Reactions, is_down: Callable[[Any], bool]
) -> IOIMC:
    """An element whose output is a function of a state that only inputs change.

    None is the final state.
    """

    def lifted(reaction: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def react(state: Any) -> Any:
            if state is None or (not own.up and is_down(state[0])):
                return state
            inner = reaction(state[0])
            return None if inner is None else (inner, state[1])

        return react

    def moves(state: Any) -> Iterator[tuple[str | None, Any]]:
        if state is not None and is_down(state[0]) != state[1]:
            yield own.up if state[1] else own.down, (state[0], not state[1]) if own.up else None

    return IOIMC.explored(
        (initial, False),
        {action: lifted(reaction) for action, reaction in reactions.items()},
        moves,
    )


def voter(own: Signals, inputs: Sequence[tuple[Signals, int]], k: int) -> IOIMC:
    """Each input comes with its number of votes.

    It counts, so inputs with no other listener can share a signal.
    """
    most = sum(votes for _, votes in inputs)
    reactions = Reactions()
    for source, votes in inputs:
        reactions[source.down] = lambda count, votes=votes: min(count + votes, most)  # type: ignore[misc]
        if source.up:
            reactions[source.up] = lambda count, votes=votes: max(count - votes, 0)  # type: ignore[misc]
    return _reporting(own, 0, reactions, lambda count: count >= k)


def priority_gate(own: Signals, inputs: Sequence[Signals], is_and: bool) -> IOIMC:
    """The state is the inputs that are down, in the order in which they failed."""

    def is_down(order: tuple[int, ...]) -> bool:
        return order == tuple(range(len(inputs))) if is_and else order[:1] == (0,)

    def failed(order: tuple[int, ...], at: int) -> tuple[int, ...] | None:
        if at in order:
            return order
        if not own.up and at != (len(order) if is_and else 0):
            return None
        # -1 in front keeps a first input that came late from moving up when the others are
        # repaired.
        return (-1, *order, at) if order and not at and not is_and else (*order, at)

    def repaired(order: tuple[int, ...], at: int) -> tuple[int, ...]:
        return tuple(other for other in order if other != at and (at or other >= 0))

    reactions: Reactions = {source.down: partial(failed, at=at) for at, source in enumerate(inputs)}
    reactions |= {
        source.up: partial(repaired, at=at) for at, source in enumerate(inputs) if source.up
    }
    return _reporting(own, (), reactions, is_down)


class SpareSignals(NamedTuple):
    signals: Signals
    claim: str
    activate: str
    release: str


def spare_gate(
    own: Signals, children: Sequence[SpareSignals], wakers: Sequence[str], is_eager: bool
) -> IOIMC:
    """Without repair.

    The state: whether it is active, the child in use, the spares left, and an activation owed.
    """

    def lost(state: Any, at: int, has_failed: bool) -> Any:
        active, used, left, owed = state
        is_mine = has_failed and used == at
        return (
            active,
            None if is_mine else used,
            tuple(j for j in left if j != at),
            owed and not is_mine,
        )

    def alive(reaction: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda state: state and reaction(state)

    reactions: Reactions = {action: alive(lambda state: (True, *state[1:])) for action in wakers}
    for at, child in enumerate(children):
        reactions[child.signals.down] = alive(partial(lost, at=at, has_failed=True))
        reactions |= {child.claim: alive(partial(lost, at=at, has_failed=False))} if at else {}

    def moves(state: Any) -> Iterator[tuple[str | None, Any]]:
        if state is None:
            return
        active, used, left, owed = state
        if used is None and not left:
            yield own.down, None
        elif used is None and (active or is_eager):
            child = children[left[0]]
            yield child.claim, (active, left[0], left[1:], child.claim != child.activate)
        elif owed and active:
            yield children[used].activate, (active, used, left, False)

    return IOIMC.explored((not wakers, 0, tuple(range(1, len(children))), False), reactions, moves)


def spare_manager(own: Signals, children: Sequence[SpareSignals]) -> IOIMC:
    """With repair.

    The state: the children that are down, the active spare, and whether it has reported failure.
    """
    reactions: Reactions = {}
    for at, child in enumerate(children):
        reactions[child.signals.down] = lambda state, at=at: (state[0] | {at}, *state[1:])  # type: ignore[misc]
        if child.signals.up:
            reactions[child.signals.up] = lambda state, at=at: (state[0] - {at}, *state[1:])  # type: ignore[misc]

    def moves(state: Any) -> Iterator[tuple[str | None, Any]]:
        down, active, reported = state
        working = [at for at in range(len(children)) if at not in down]
        if active and (active in down or 0 not in down):
            yield children[active].release, (down, 0, reported)
        elif not active and working and working[0]:
            yield children[working[0]].activate, (down, working[0], reported)
        elif reported == bool(working):
            yield own.up if reported else own.down, (down, active, not reported)

    return IOIMC.explored((frozenset(), 0, False), reactions, moves)


def repair_unit(members: Sequence[tuple[Signals, str, str, int]], policy: str) -> IOIMC:
    """Each member comes with its signals to start and stop, and its priority.

    The state: queue, and who is served.
    """

    def queued(state: Any, at: int) -> Any:
        queue, served = state
        if at in queue:
            return state
        ranked = sorted(
            (*queue, at), key=lambda other: (-members[other][3], other * (policy == "any"))
        )
        return tuple(ranked), served

    reactions: Reactions = {}
    for at, (signals, *_) in enumerate(members):
        reactions[signals.down] = partial(queued, at=at)
        reactions[signals.up or ""] = lambda s, at=at: (
            (tuple(j for j in s[0] if j != at), None) if s[1] == at else s
        )  # type: ignore[misc]

    def moves(state: Any) -> Iterator[tuple[str | None, Any]]:
        queue, served = state
        if served is None:
            yield from (
                (members[at][1], (queue, at)) for at in queue[: None if policy == "any" else 1]
            )
        elif policy == "preemptive" and queue[0] != served:
            yield members[served][2], (queue, None)

    return IOIMC.explored(((), None), reactions, moves)


class Watch(NamedTuple):
    """A flag that some inputs set and others clear, and the speed of ageing while it is clear and
    while it is set.
    """

    set_by: Sequence[str]
    cleared_by: Sequence[str]
    speeds: tuple[float, float]


def _phase_steps(law: Law | None, phase: int) -> Iterator[tuple[float, int | None]]:
    rates = phases_of(law) if law else None
    for target, rate in enumerate(() if rates is None else rates[phase].tolist()):
        yield rate, None if target == len(rates) else target  # type: ignore[arg-type]


def timed_element(
    node: Node,
    own: Signals,
    outcomes: Sequence[Signals | None],
    watches: Sequence[Watch],
    service: Watch | None,
) -> IOIMC:
    """A fault, or a delay. The first watch is its activation, if it has a dormant law.

    The state: a stage (up, down or spent), the phase, the outcome, the outputs still to send, and
    the flags.
    """
    life = node.life
    flagged = [*watches, *([service] if service else [])]

    def flag(state: Any, at: int, value: bool) -> Any:
        stage, phase, outcome, owed, flags = state
        if (
            life.dormant_law
            and life.phase_map
            and not at
            and stage == "up"
            and value
            and not flags[0]
        ):
            phase = life.phase_map[phase] - 1
        return stage, phase, outcome, owed, (*flags[:at], value, *flags[at + 1 :])

    effects: dict[str, list[tuple[int, bool]]] = {}
    for at, watch in enumerate(flagged):
        for action, value in (
            *((a, True) for a in watch.set_by),
            *((a, False) for a in watch.cleared_by),
        ):
            effects.setdefault(action, []).append((at, value))

    def react(state: Any, action: str) -> Any:
        for at, value in effects[action]:
            state = flag(state, at, value)
        return state

    def speed(flags: tuple[bool, ...]) -> float:
        return math.prod(watch.speeds[value] for watch, value in zip(watches, flags))

    def failure(outcome: int, flags: tuple[bool, ...]) -> Any:
        shown = outcomes[outcome]
        return "down", 0, outcome, (own.down, *([shown.down] if shown else [])), flags

    def moves(state: Any) -> Iterator[tuple[str | None, Any]]:
        stage, phase, outcome, owed, flags = state
        if owed:
            yield owed[0], (stage, phase, outcome, owed[1:], flags)
        elif stage == "up" and node.law == INSTANT and node.probability and speed(flags):
            yield own.down, ("down", 0, 0, (), flags)

    def rates(state: Any) -> Iterator[tuple[float, Any]]:
        stage, phase, outcome, _, flags = state
        if stage == "up" and node.probability:
            for rate, target in _phase_steps(
                life.dormant_law if life.dormant_law and not flags[0] else node.law, phase
            ):
                rate *= speed(flags)
                if target is not None:
                    yield rate, ("up", target, 0, (), flags)
                    continue
                yield rate * life.restoration, ("up", 0, 0, (), flags)
                rate *= 1 - life.restoration
                yield rate * (1 - node.probability), ("spent", 0, 0, (), flags)
                yield from (
                    (rate * node.probability * p, failure(at, flags))
                    for at, p in enumerate(life.outcomes)
                )
        elif stage == "down" and (not service or flags[-1]):
            shown = outcomes[outcome]
            back = (
                "up",
                0,
                0,
                (*([shown.up] if shown else []), own.up),
                (*flags[:-1], False) if service else flags,
            )
            for rate, target in _phase_steps(life.repairs[outcome], phase):
                yield rate, back if target is None else ("down", target, outcome, (), flags)

    reactions: Reactions = {action: partial(react, action=action) for action in effects}
    return IOIMC.explored(("up", 0, 0, (), (False,) * len(flagged)), reactions, moves, rates)


def observer(top: Signals, is_final: bool) -> IOIMC:
    reactions: Reactions = {top.down: lambda _: True} | (
        {top.up: lambda _: False} if top.up and not is_final else {}
    )
    return IOIMC.explored(False, reactions, is_marked=bool)
