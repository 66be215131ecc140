"""The steps that a batch of states can take."""

from collections.abc import Callable, Generator, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from faultflow.distributions import Law
from faultflow.distributions.phases import phases_of
from faultflow.logic.graph import Node, Role
from faultflow.logic.kinds import INSTANT, Basic, Chance, Constant, Delay, Dependent
from faultflow.logic.traits import laws, order_sensitive
from faultflow.numerics.markov.decisions import CHOICE
from faultflow.statespace.gates import Gates
from faultflow.statespace.layout import DOWN, SAFE, UP, Slot, StateLayout, States
from faultflow.statespace.upkeep import SERVED, WAITING, Upkeep
from faultflow.support.arrays import Bools, Floats, Ints


class Step(NamedTuple):
    """One way in which the states of a batch can change."""

    size: Floats
    """For each state a rate, a probability or CHOICE; 0 where the step is not possible."""
    apply: Callable[[States], None]
    must_fail_top: bool = False


class Taken(NamedTuple):
    """Steps that have been taken, one entry or column for each."""

    source: Ints
    """The column of the state that it starts from."""
    size: Floats
    after: States


class Countdown(NamedTuple):
    """A duration that is not phase-type."""

    law: Law
    running: Callable[[States], Bools]
    expire: Callable[[States], None]


class Stepper:
    """The semantics of a module, as the steps from each state.

    Steps of zero time come first: draws, then claims of spares and crews, then dependencies.
    """

    def __init__(self, layout: StateLayout) -> None:
        self.layout = layout
        self.gates = Gates(layout)
        self.upkeep = Upkeep(layout)
        self._timed = [
            node
            for node in layout.nodes
            if isinstance(node.kind, Basic | Delay) and node.probability
        ]
        self._sensitive = order_sensitive(layout.nodes)
        self._restricted = [
            n
            for n in layout.nodes
            if not isinstance(n.kind, Basic | Dependent)
            and (n.linked(Role.AFTER) or n.linked(Role.UNLESS))
        ]
        self._phases = {INSTANT: None} | {
            law: phases_of(law) for node in layout.nodes for law in laws(node)
        }

    def start(self) -> States:
        states = np.zeros((self.layout.size, 1), np.uint8)
        for node in (node for node in self.layout.nodes if isinstance(node.kind, Basic | Constant)):
            states[self.layout.status[node]] = SAFE if not node.probability else UP
        self.gates.update(states)
        self.upkeep.raise_flags(np.zeros_like(states), states)
        return states

    def taken(self, states: States, steps: Iterable[Step]) -> Taken:
        """Apply each step where it is possible, and return those that no restriction undoes."""
        parts = [(np.empty(0, int), np.empty(0), np.empty(0, bool), states[:, :0])]
        for step in steps:
            if (source := np.flatnonzero(step.size)).size:
                step.apply(after := states.take(source, axis=1))
                is_transient = np.full(source.size, step.must_fail_top)
                parts.append((source, step.size[source], is_transient, after))
        source, size, must_fail_top, after = (np.concatenate(one, axis=-1) for one in zip(*parts))
        if not source.size:
            return Taken(source, size, after)
        layout = self.layout
        counts = np.ones(source.size, bool)
        self.gates.update(after)
        if self.upkeep.inspectors:
            self.upkeep.raise_flags(states[:, source], after)
        for gate in self._restricted:
            counts &= (
                ~layout.down(after, gate)
                | layout.down(states, gate)[source]
                | layout.allowed(after, gate)
            )
        undone = must_fail_top & ~layout.down(after, layout.top)
        if undone.any():
            # A transient fault that does not fail the top is as good as new.
            fresh = states[:, source[undone]]
            for node in (node for node in self._timed if node.life.transient):
                layout.row(fresh, node, "phase")[layout.down(after, node)[undone]] = 0
            after[:, undone] = fresh
        if "unseen" in layout.extras[layout.top]:
            self._note_unseen(states[:, source], after)
        kept = slice(None) if counts.all() else counts
        return Taken(source[kept], size[kept], after[:, kept])

    def _note_unseen(self, before: States, after: States) -> None:
        """Mark where a repair has brought a negated top down. Faults leave the mark as it is."""
        layout = self.layout
        top = layout.top
        is_repair = np.zeros(before.shape[1], bool)
        for node in self._timed:
            is_repair |= layout.down(before, node) & ~layout.down(after, node)
        unseen = layout.row(after, top, "unseen")
        was_seen = layout.down(before, top) & (unseen == 0)
        held_before_tests = layout.row(after, top, "midway") == DOWN
        is_unseen = layout.down(after, top) & ~was_seen & ~held_before_tests
        unseen[is_repair] = is_unseen[is_repair]

    def drop_finished_marks(self, states: States) -> None:
        """Drop the mark `unseen` from the states whose instant is over."""
        layout = self.layout
        if not layout.is_negated:
            return
        unseen = layout.row(states, layout.top, "unseen")
        is_over = (unseen > 0) & (layout.row(states, layout.top, "midway") == 0)
        if is_over.any():
            is_over[self.taken(states, self.instant(states, is_over)).source] = False
            unseen[is_over] = 0

    def has_failed(self, states: States) -> Bools:
        """Return where the top counts as down, once `drop_finished_marks` has seen the states.

        Under a negation it can flicker within an instant. Faults bring it down only once their
        draws and dependents have followed, and a repair only once nothing at all is left to follow.
        """
        layout = self.layout
        is_down = layout.down(states, layout.top)
        if not layout.is_negated:
            return is_down
        is_down &= layout.row(states, layout.top, "unseen") == 0
        if is_down.any():
            is_down[self.taken(states, self._consequences(states, is_down)).source] = False
        return is_down

    def instant(self, states: States, free: Bools) -> Iterator[Step]:
        """Yield the steps of zero time from the states that `free` marks."""
        is_idle = yield from self._consequences(states, free)
        # A repair that takes no time ends once all that the fault brings about has come.
        for node in self._timed:
            for outcome, repair in enumerate(node.life.repairs):
                if repair == INSTANT:
                    ready = is_idle & self.upkeep.is_in_repair(node, outcome, states)
                    yield Step(ready * 1.0, partial(self.upkeep.end_repair, node))
                    is_idle &= ~ready

    def _consequences(self, states: States, free: Bools) -> Generator[Step, None, Bools]:
        """Yield the draws, claims and dependents that are due, and return the states with none."""
        layout = self.layout
        free = free.copy()
        for node in layout.nodes:
            for due, branches in self._draws(states, node):
                if (due := due & free).any():
                    yield from (Step(due * probability, apply) for probability, apply in branches)
                    free &= ~due
        claims = [
            (wanted & free, partial(self._claim, gate, at))
            for gate, at, wanted in self.gates.claims(states)
        ]
        for node in (node for node in self._timed if node.life.policy == "any"):
            ranks = [layout.row(states, mate, "rank") for mate in node.linked(Role.MATE)]
            has_crew = np.all(np.not_equal(ranks, SERVED), axis=0)
            is_waiting = layout.row(states, node, "rank") == WAITING
            claims.append((free & has_crew & is_waiting, partial(self._set, node, "rank", SERVED)))
        for wanted, apply in claims:
            yield Step(wanted * CHOICE, apply)
        for wanted, _ in claims:
            free &= ~wanted
        is_busy = np.zeros(free.size, bool)
        for node in layout.nodes:
            if isinstance(node.kind, Dependent):
                is_triggered = layout.down(states, node.linked(Role.TRIGGER)[0])
                ready = free & is_triggered & self._ageing(states, node)
                yield Step(ready * CHOICE, partial(self._fail, node, 0))
                is_busy |= ready
            elif isinstance(node.kind, Basic) and node.law == INSTANT and node in self._sensitive:
                ready = free & self._ageing(states, node)
                yield Step(ready * CHOICE, partial(self._end_life, node))
                is_busy |= ready
        return free & ~is_busy

    def timed(self, states: States, free: Bools) -> Iterator[Step]:
        """Yield the steps that have a rate, from the states that `free` marks."""
        layout = self.layout
        free = free & (layout.row(states, layout.top, "midway") == 0)
        for node in self._timed:
            if self._phases[node.law] is not None:
                yield from self._living(node, states, free)
            yield from self._mending(node, states, free)
        for inspector in self.upkeep.inspectors:
            for law in laws(inspector):
                phase = layout.row(states, inspector, "phase")
                ending = yield from self._progress(inspector, law, phase, free * 1.0)
                yield Step(ending, partial(self.upkeep.inspect, inspector))

    def _living(self, node: Node, states: States, free: Bools) -> Iterator[Step]:
        """Yield the steps of a life or a delay, by its active law and by any dormant one."""
        layout = self.layout
        life = node.life
        active = layout.active(states, node)
        speed = (free & self._ageing(states, node)) * 1.0
        for mode in node.links_as(Role.MODE):
            speed = speed * np.where(layout.down(states, mode.target), mode.speed, 1)
        if life.dormant_law:
            weights = [(node.law, speed * active), (life.dormant_law, speed * ~active)]
        else:
            weights = [(node.law, speed * np.where(active, 1, life.dormancy))]
        for law, weight in weights:
            ending = yield from self._progress(node, law, layout.row(states, node, "phase"), weight)
            yield Step(ending * life.restoration, partial(self._set, node, "phase", 0))
            yield Step(
                ending * (1 - life.restoration), partial(self._end_life, node), life.transient
            )

    def _mending(self, node: Node, states: States, free: Bools) -> Iterator[Step]:
        """An inspected fault goes on ageing during its repair, which so has a slot of its own."""
        layout = self.layout
        life = node.life
        slot: Slot = "called" if "called" in layout.extras[node] else "phase"
        phase = layout.row(states, node, slot)
        if slot == "called":
            phase = np.maximum(phase, 1) - 1
        for outcome, repair in enumerate(life.repairs):
            if repair and self._phases[repair] is not None:
                weight = (free & self.upkeep.is_in_repair(node, outcome, states)) * 1.0
                ending = yield from self._progress(node, repair, phase, weight, slot)
                yield Step(ending, partial(self.upkeep.end_repair, node))
        if life.replacement and self._phases[life.replacement.takes] is not None:
            weight = (free & (layout.row(states, node, "replacing") > 0)) * 1.0
            ending = yield from self._progress(node, life.replacement.takes, phase, weight)
            yield Step(ending, partial(self.upkeep.renew, node))

    def timers(self) -> Iterator[tuple[Node, Countdown]]:
        """Yield each repair, life and delay that is not phase-type, with its node.

        Of those that end at one instant, the earlier in this order ends first.
        """
        for node in self._timed:
            for outcome, repair in enumerate(node.life.repairs):
                if repair and repair != INSTANT and self._phases[repair] is None:
                    running = partial(self.upkeep.is_in_repair, node, outcome)
                    yield node, Countdown(repair, running, partial(self.upkeep.end_repair, node))
        for node in self._timed:
            if node.law != INSTANT and self._phases[node.law] is None:
                running = partial(self._running, node)
                yield node, Countdown(node.law, running, partial(self._end_life, node))

    def _progress(
        self, node: Node, law: Law, phase: Ints, weight: Floats, slot: Slot = "phase"
    ) -> Generator[Step, None, Floats]:
        """Yield the steps to later phases, and return the rate of ending."""
        rates = self._phases[law]
        assert rates is not None
        phase = np.minimum(phase, len(rates) - 1)
        for jump in range(1, len(rates)):
            if (diagonal := np.diagonal(rates[:, :-1], jump)).any():
                yield Step(
                    weight * np.append(diagonal, [0] * jump)[phase],
                    partial(self._advance, node, slot, jump),
                )
        return weight * rates[phase, -1]

    def _ageing(self, states: States, node: Node) -> Bools:
        """Return where a node is up and free to occur. A delay needs its input to be down."""
        layout = self.layout
        ageing = layout.up(states, node) & layout.allowed(states, node)
        return ageing & layout.down(states, node.inputs[0]) if node.inputs else ageing

    def _running(self, node: Node, states: States) -> Bools:
        return self._ageing(states, node) & (
            self.layout.active(states, node) | (node.life.dormancy > 0)
        )

    def _draws(
        self, states: States, node: Node
    ) -> Iterator[tuple[Bools, list[tuple[float, Callable[[States], None]]]]]:
        """Yield each draw of a node: where it is due, and its results with their probabilities."""
        layout = self.layout
        if not isinstance(node.kind, Basic | Constant | Chance):
            return
        if node.life.tests:
            due, shares = self.upkeep.depth_draws(node, states)
            yield (
                due,
                [(share, partial(self._set, node, "hidden", depth)) for share, depth in shares],
            )
        is_unordered = isinstance(node.kind, Constant) or node not in self._sensitive
        if isinstance(node.kind, Chance):
            due = layout.up(states, node) & layout.down(states, node.inputs[0])
        elif node.law == INSTANT and node.probability and is_unordered:
            due = self._ageing(states, node)
        elif "due" in layout.extras[node]:
            due = layout.up(states, node) & (layout.row(states, node, "due") == 1)
        else:
            return
        branches = [
            (node.probability * p, partial(self._fail, node, at))
            for at, p in enumerate(node.life.outcomes)
        ]
        yield due, [*branches, (1 - node.probability, partial(self._spend, node))]

    def _set(self, node: Node, key: Slot, value: int, states: States) -> None:
        self.layout.row(states, node, key)[:] = value

    def _advance(self, node: Node, slot: Slot, jump: int, states: States) -> None:
        self.layout.row(states, node, slot)[:] += jump

    def _claim(self, gate: Node, at: int, states: States) -> None:
        self._set(gate, "uses", at, states)
        self._set(gate.inputs[at], "taken", 1, states)

    def _spend(self, node: Node, states: States) -> None:
        """The draw has spared the node."""
        states[self.layout.status[node]] = SAFE
        self._set(node, "due", 0, states)

    def _end_life(self, node: Node, states: States) -> None:
        self._set(node, "phase", 0, states)
        if "due" in self.layout.extras[node]:
            self._set(node, "due", 1, states)
        else:
            self._fail(node, 0, states)

    def _fail(self, node: Node, outcome: int, states: States) -> None:
        states[self.layout.status[node]] = DOWN
        self._set(node, "due", 0, states)
        self._set(node, "outcome", outcome, states)
        self.upkeep.notice(node, outcome, states)
