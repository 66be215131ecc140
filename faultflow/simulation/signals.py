"""Which events are down and which spares are in use, given the clocks that have run out."""

import numpy as np

from faultflow.metamodel import Fault, Gate, HouseEvent, Network, Outcome
from faultflow.simulation.networks import best_way
from faultflow.simulation.runs import Runs
from faultflow.simulation.wiring import ClockWiring
from faultflow.support.arrays import Bools, Ints
from faultflow.support.graphs import postorder

_NONE_IN_USE = -1


def holds(gate: Gate, needed: int, failed: Ints) -> Bools:
    """Return whether a static gate holds, given how many of its inputs do."""
    if gate.kind == "not":
        return failed == 0
    return failed % 2 == 1 if gate.kind == "xor" else failed >= needed


class RunSignals:
    """Keeps the events of a batch of runs up to date with their clocks.

    An event's entry in the runs is the step at which it went down, or 0 while it is up.
    """

    def __init__(self, wiring: ClockWiring) -> None:
        self._wiring = wiring
        self._model = wiring.model
        self.row = {clock: at for at, clock in enumerate(wiring.clocks.values())}
        homes = wiring.homes
        self._waking = [
            name
            for name in postorder(homes, lambda n: [gate.name for gate, _ in homes.get(n, ())])
            if name in homes
        ]
        # What a repair can send back to being dormant. Gates come before what they wake.
        self._released: set[str] = set()
        for name in self._waking:
            if any(
                gate.name in wiring.returning or gate.name in self._released
                for gate, _ in homes[name]
            ):
                self._released.add(name)
        self._needs_rounds = bool(homes) and any(
            gate.name in homes or gate.name in wiring.returning for gate in wiring.spares
        )
        self._rivals = {
            s: [(g, g.inputs.index(s)) for g in wiring.spares if s in g.inputs]
            for g in wiring.spares
            for s in g.inputs
        }
        self._outcomes = {
            o.name: [p.name for p in self._model.outcomes if p.fault == o.fault].index(o.name)
            for o in self._model.outcomes
        }

    def start(self, runs: Runs, count: int) -> None:
        wiring = self._wiring
        inhibited = [name for name, inhibitors in wiring.inhibitors.items() if inhibitors]
        numbers = [
            *self._model.events,
            *(("own", name) for name in inhibited),
            *(("uses", gate.name) for gate in wiring.spares),
        ]
        flags = [
            *(("active", name) for name in self._waking),
            *(("won", gate.name) for gate in self._model.gates if gate.kind == "por"),
            *(("spared", name) for name in inhibited),
        ]
        runs |= {key: np.zeros(count, np.int32) for key in numbers}
        runs |= {key: np.zeros(count, bool) for key in flags}

    def active(self, runs: Runs, name: str) -> Bools:
        """Return the runs in which an event is not dormant."""
        return runs.get(("active", name), np.True_)

    def update(self, runs: Runs) -> None:
        """Update all events in one atomic step. Only spares can make a second round necessary."""
        while True:
            before = self._spare_state(runs)
            for name in self._wiring.order:
                down = self._own(runs, name)
                for lag in self._wiring.forcers.get(name, ()):
                    down = down | runs["over"][self.row[lag]]
                down = (
                    self._uninhibited(runs, name, down) if self._wiring.inhibitors[name] else down
                )
                runs[name] = np.where(down, np.where(runs[name] > 0, runs[name], runs["step"]), 0)
            self._wake(runs)
            if not self._needs_rounds or np.array_equal(before, self._spare_state(runs)):
                return

    def _spare_state(self, runs: Runs) -> Ints:
        """Return the input that each spare gate uses and whether it is active, in one number."""
        gates = self._wiring.spares
        return np.array([2 * runs["uses", g.name] + self.active(runs, g.name) for g in gates])

    def _uninhibited(self, runs: Runs, name: str, down: Bools) -> Bools:
        """Return where an event holds, given that it does not if an inhibitor came before it."""
        earlier = np.any(
            [
                (runs[other] > 0) & (runs[other] < runs["step"])
                for other in self._wiring.inhibitors[name]
            ],
            axis=0,
        )
        runs["spared", name] = down & np.where(runs["own", name] > 0, runs["spared", name], earlier)
        runs["own", name] = down.astype(np.int32)
        return down & ~runs["spared", name]

    def _failed(self, runs: Runs, name: str) -> Ints:
        """Return how many failed inputs an event makes up. A class counts its members."""
        if self._model.members(name) == 1:
            return runs[name] > 0
        return runs["over"][[self.row[clock] for clock in self._wiring.members(name)]].sum(axis=0)

    def _own(self, runs: Runs, name: str) -> Bools:
        event = self._model.events[name]
        wiring = self._wiring
        if isinstance(event, Fault):
            return runs["over"][[self.row[clock] for clock in wiring.members(name)]].any(axis=0)
        if isinstance(event, HouseEvent):
            return np.full(runs["step"].size, event.value)
        if isinstance(event, Outcome):
            at = self.row[wiring.clocks[event.fault, 0]]
            return runs["over"][at] & (runs["outcome"][at] == self._outcomes[name])
        if isinstance(event, Network):
            return ~best_way(event, {block: runs[block] == 0 for block in event.blocks})
        if not isinstance(event, Gate):
            followed = (
                (runs[cause] > 0)
                & (link not in wiring.clocks or runs["over"][self.row[wiring.clocks[link]]])
                for link, cause in wiring.links[name]
            )
            return np.any(list(followed), axis=0)
        if event.kind == "spare":
            return self._spare(runs, event)
        if event.kind in ("pand", "por"):
            return self._priority(runs, event)
        inputs = list(dict.fromkeys(event.inputs))
        count = np.sum([self._failed(runs, source) for source in inputs], axis=0)
        return holds(event, self._model.votes_needed(name), count)

    def _priority(self, runs: Runs, gate: Gate) -> Bools:
        steps = np.array([runs[source] for source in gate.inputs])
        before = np.less_equal if gate.inclusive else np.less
        if gate.kind == "pand":
            return (steps > 0).all(axis=0) & before(steps[:-1], steps[1:]).all(axis=0)
        is_first = ((steps[1:] == 0) | before(steps[0], steps[1:])).all(axis=0)
        runs["won", gate.name] = (steps[0] > 0) & np.where(
            steps[0] == runs["step"], is_first, runs["won", gate.name]
        )
        return runs["won", gate.name]

    def _spare(self, runs: Runs, gate: Gate) -> Bools:
        """Let a spare gate claim an input if it needs one. Return where it has none left."""
        uses = runs["uses", gate.name]
        is_repaired = gate.name in self._wiring.returning
        down = np.array([runs[child] > 0 for child in gate.inputs])
        uses = np.where(down[uses, np.arange(uses.size)], _NONE_IN_USE, uses)
        uses = np.where(down[0], uses, 0) if is_repaired else uses
        may_claim = self.active(runs, gate.name) | (
            self._model.dialect == "storm" and not is_repaired
        )
        hopeless = uses == _NONE_IN_USE
        for position, spare in enumerate(gate.inputs[1:], 1):
            held = [
                runs["uses", other.name] == at
                for other, at in self._rivals[spare]
                if other is not gate
            ]
            free = ~down[position] & ~np.any(held, axis=0)
            uses = np.where((uses == _NONE_IN_USE) & free & may_claim, position, uses)
            hopeless = hopeless & ~free
        runs["uses", gate.name] = uses
        return hopeless

    def _wake(self, runs: Runs) -> None:
        for name in self._waking:
            active = runs["active", name] & (name not in self._released)
            for gate, position in self._wiring.homes[name]:
                active = active | (
                    self.active(runs, gate.name)
                    & (position == 0 or runs["uses", gate.name] == position)
                )
            runs["active", name] = active
