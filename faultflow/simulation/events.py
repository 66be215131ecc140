"""Simulate a model one event at a time, for a whole batch of runs at once."""

from collections.abc import Hashable
from enum import IntEnum
from functools import partial

import numpy as np

from faultflow.distributions import Dirac, Law
from faultflow.metamodel import RepairUnit
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.logic import NEGATING_KINDS
from faultflow.simulation.draws import INSTANT, Draws, compensated_sum, inclusive
from faultflow.simulation.instants import Due, StepKind, TopWatch
from faultflow.simulation.maintenance import SAME_ALARM, Maintenance
from faultflow.simulation.runs import Hazards, OnsetRates, Runs, selected
from faultflow.simulation.signals import RunSignals
from faultflow.simulation.wiring import Clock, ClockWiring
from faultflow.support.arrays import Bools, Floats, Ints
from faultflow.support.graphs import postorder

_PRIORITY_WEIGHT = 2**31
"""It exceeds any ticket, so that a crew goes by priority first and by order of failure second."""


class _Rank(IntEnum):
    """Of the clocks that run out at one instant, those of the highest rank go first."""

    INSTANT_REPAIR = 0
    LIFE = 1
    DEPENDENT = 2
    TIMED_REPAIR = 3
    DRAW = 4


def _is_fixed(law: Law | None) -> bool:
    return isinstance(law, Dirac) and law != INSTANT


class EventSimulation:
    """The `RunStepper` of a model without rules.

    The runs have these arrays, with a row for each clock:

    - `left`: the time that it still has to run at speed 1; once it is over, that of its repair.
    - `age`: how far it has run since it was new.
    - `over`: whether it has run out, and `outcome`: which one it drew then.
    - `served`: whether its repair is going on, and `ticket`: the step at which that was called for.
    - `phase`: its phase, counted from 0 while it is dormant and from -1 downward once it is active.
    - `blocked`: whether its last step was undone, so that it waits for another event.

    For each run, `cause_is_hidden` says whether the last event that took time was a hidden fault,
    and `rounded_off` is what its time has lost by rounding.
    """

    draws_ahead = True

    def __init__(self, model: Contents, top: str) -> None:
        self._model = model
        self.top = top
        self._wiring = ClockWiring(model)
        self._signals = RunSignals(self._wiring)
        self._clocks = list(self._wiring.clocks.values())
        self.variables = {
            clock.key: clock.variable for clock in self._clocks if clock.phases is None
        }
        self._units = [unit for unit in model.repair_units if unit.policy != "dedicated"]
        self._maintenance = Maintenance(self._wiring)
        self._is_hidden = np.array([self._is_always_hidden(clock) for clock in self._clocks])
        self._takes_time = np.array([clock.variable.law != INSTANT for clock in self._clocks])
        self._watch = TopWatch(top)
        beneath = set(postorder([top], model.causes.__getitem__))
        self._is_negated = any(g.kind in NEGATING_KINDS for g in model.gates if g.name in beneath)
        self._is_transient = np.array([bool(c.fault and c.fault.transient) for c in self._clocks])
        self._can_undo = bool(self._wiring.restricted or self._is_transient.any())
        outcomes = max(len(clock.repairs) for clock in self._clocks)
        self._repair_lasts = np.zeros((len(self._clocks), outcomes), bool)
        """By clock and outcome, whether the repair takes time."""
        for row, clock in zip(self._repair_lasts, self._clocks):
            row[: len(clock.repairs)] = [law not in (None, INSTANT) for law in clock.repairs]
        lives = [clock.variable.law for clock in self._clocks]
        outages = [law for clock in self._clocks for law in clock.repairs]
        outages += [model.law(task.takes) for fault in model.faults for task in fault.replace]
        self._has_fixed_life = any(map(_is_fixed, lives))
        self._has_fixed_time = any(map(_is_fixed, lives + outages))
        ages = any(task.age is not None for fault in model.faults for task in fault.replace)
        self._exact_readings = ["left"] * self._has_fixed_time + ["age"] * ages
        """The readings of the clocks that end at fixed times, and so must not drift by rounding."""
        # A draw is made before any dependent follows.
        self._is_draw = np.array(
            [
                not isinstance(clock.key, tuple) and clock.variable.law == INSTANT
                for clock in self._clocks
            ]
        )

    def _is_always_hidden(self, clock: Clock) -> bool:
        """True if no repair is called for when a clock runs out, whatever the outcome.

        For a delay, that is so if no repair can take its cause away.
        """
        if clock.fault is None:
            return clock.cause not in self._wiring.returning
        return bool(clock.fault.test) or clock.fault.name in self._model.inspected

    def start(self, draws: Draws, generator: np.random.Generator, count: int) -> Runs:
        shape = len(self._clocks), count
        runs: Runs = {
            "time": np.zeros(count),
            "rounded_off": np.zeros(count),
            "step": np.ones(count, np.int32),
            "left": np.empty(shape),
            "age": np.zeros(shape),
        }
        runs |= {key: np.zeros(shape, bool) for key in ("over", "served", "blocked")}
        runs |= {key: np.zeros(shape, np.int32) for key in ("outcome", "phase", "ticket")}
        for at, clock in enumerate(self._clocks):
            runs["left"][at] = (
                draws[clock.key] if clock.key in draws else self._new_life(clock, generator, count)
            )
        runs |= {("rounded_off", key): np.zeros(shape) for key in self._exact_readings}
        runs["cause_is_hidden"] = np.zeros(count, bool)
        self._maintenance.start(runs, generator)
        self._signals.start(runs, count)
        self._settle(runs, generator)
        self._watch.start(runs, self._still_due(runs))
        return runs

    def is_down(self, runs: Runs) -> Bools:
        return runs["counts_as_down"]

    def _still_due(self, runs: Runs) -> Due | None:
        """Return what is still to happen at this instant. Without a negation that does not matter."""
        if not self._is_negated:
            return None
        speeds = self._speeds(runs)
        is_due = (speeds > 0) & (runs["left"] == 0)
        arises = is_due & ~runs["over"]
        anything = is_due.any(axis=0)
        if self._maintenance.is_needed:
            anything |= self._maintenance.wait_for_alarm(runs, speeds) <= runs["time"] * SAME_ALARM
        follower, life = arises[~self._takes_time], arises[self._takes_time]
        return Due(follower.any(axis=0), life.any(axis=0), anything)

    def _outage_lasts(self, runs: Runs, which: Ints) -> Bools:
        """Return by clock and run whether its repair or replacement is one that takes time."""
        lasts = np.take_along_axis(self._repair_lasts, runs["outcome"][:, which], axis=1)
        return lasts | runs["replacing"][:, which]

    def shown(self, runs: Runs) -> dict[str, Ints]:
        return {name: (runs[name] > 0).astype(int) for name in self._wiring.order}

    def failed(self, runs: Runs, key: Hashable) -> Bools:
        return runs["over"][self._signals.row[self._wiring.clocks[key]]]

    def advance(self, runs: Runs, generator: np.random.Generator, horizon: float) -> Bools:
        """Take each run through its next event.

        Returns those with none up to the horizon, which stay as they are.
        """
        speeds = self._speeds(runs)
        with np.errstate(divide="ignore", invalid="ignore"):
            waits = np.where(speeds > 0, runs["left"] / speeds, np.inf)
        wait = waits.min(axis=0)
        time = runs["time"] + wait
        if self._has_fixed_time:
            # Fixed times that differ only by rounding are a tie.
            waits = np.where(runs["time"] + waits <= inclusive(time), wait, waits)
        is_alarm = np.zeros(wait.size, bool)
        is_new_instant = wait > 0
        if self._maintenance.is_needed:
            for_alarm = self._maintenance.wait_for_alarm(runs, speeds)
            is_earlier = (runs["time"] + for_alarm) * (1 + SAME_ALARM) < time
            wait = np.where(is_earlier, for_alarm, wait)
            is_new_instant &= ~is_earlier | (for_alarm > runs["time"] * SAME_ALARM)
            is_alarm = is_earlier | self._maintenance.ends_repair_by(runs, runs["time"] + wait)
        time, rounded_off = compensated_sum(runs["time"], runs["rounded_off"], wait)
        is_done = ~(time <= inclusive(horizon)) | (wait == np.inf)
        is_alarm &= ~is_done
        first = self._first_to_expire(runs, waits, wait, is_done | is_alarm, generator)
        wait[is_done] = 0
        spent = speeds * wait
        runs["time"] = np.where(is_done, runs["time"], time)
        runs["rounded_off"] = np.where(is_done, runs["rounded_off"], rounded_off)
        runs["age"] = self._moved(runs, "age", spent)
        runs["left"] = np.where(waits == wait, 0, np.maximum(self._moved(runs, "left", -spent), 0))
        before = {key: value.copy() for key, value in runs.items()} if self._can_undo else runs
        runs["step"] = runs["step"] + 1
        runs["blocked"] &= is_done
        kind = self._kind_of_step(runs, first)
        is_hidden_fault = (kind == StepKind.LIFE) & self._is_hidden[first]
        carries_on = kind == StepKind.FOLLOWER
        runs["cause_is_hidden"] = np.where(carries_on, runs["cause_is_hidden"], is_hidden_fault)

        for at in np.unique(first[first >= 0]).tolist():
            self._expire(runs, at, np.flatnonzero(first == at), generator)
        if is_alarm.any():
            renew = partial(self._renew, runs, generator=generator)
            kind[self._maintenance.ring(runs, is_alarm, generator, renew)] = StepKind.REPLACEMENT
        self._settle(runs, generator)
        if self._can_undo:
            self._undo(runs, before, first, generator)
        self._watch.follow(runs, kind, is_new_instant, self._still_due(runs))
        return is_done

    def _moved(self, runs: Runs, key: str, change: Floats) -> Floats:
        """Return the `age` or the `left` of all clocks after a change."""
        if key not in self._exact_readings:
            return runs[key] + change
        moved, runs["rounded_off", key] = compensated_sum(
            runs[key], runs["rounded_off", key], change
        )
        return moved

    def _kind_of_step(self, runs: Runs, first: Ints) -> Ints:
        """Return the `StepKind` of the clock that runs out first. Where none does it is REPAIR."""
        arises = (first >= 0) & ~runs["over"][first, np.arange(first.size)]
        arising = np.where(self._takes_time, StepKind.LIFE, StepKind.FOLLOWER).astype(np.int8)
        return np.where(arises, arising[first], np.int8(StepKind.REPAIR))

    def _first_to_expire(
        self,
        runs: Runs,
        waits: Floats,
        wait: Floats,
        skipped: Bools,
        generator: np.random.Generator,
    ) -> Ints:
        """Return the clock that runs out next in each run, or -1 where the run is skipped.

        Ties go by `_Rank`, and within a rank at random.
        """
        first = waits.argmin(axis=0)
        tied = np.flatnonzero(((waits == wait).sum(axis=0) > 1) & ~skipped)
        of_arising = np.where(self._takes_time, _Rank.LIFE, _Rank.DEPENDENT)
        of_arising[self._is_draw] = _Rank.DRAW
        has_lasted = self._outage_lasts(runs, tied)
        of_repair = np.where(has_lasted, _Rank.TIMED_REPAIR, _Rank.INSTANT_REPAIR)
        rank = np.where(runs["over"][:, tied], of_repair, of_arising[:, None])
        rank = rank + generator.random(rank.shape)
        first[tied] = np.where(waits[:, tied] == wait[tied], rank, -np.inf).argmax(axis=0)
        first[skipped] = -1
        return first

    @property
    def hazards(self) -> Hazards | None:
        model = self._model
        by_age = (task for fault in model.faults for task in fault.replace if task.age)
        has_other_onsets = (
            self._has_fixed_life
            or any(model.law(task.takes) != INSTANT for task in by_age)
            or any(gate.kind in NEGATING_KINDS for gate in model.gates)
            or self._can_undo
        )
        return None if has_other_onsets else self._onset_rates

    def _onset_rates(
        self, runs: Runs, elapsed: Floats, generator: np.random.Generator
    ) -> OnsetRates:
        """Make each clock run out in a copy of the runs, and count it with its hazard rate."""
        speeds = self._speeds(runs)
        rates = OnsetRates(*np.zeros((2, elapsed.size)))
        for at in np.flatnonzero(self._takes_time).tolist():
            clock = self._clocks[at]
            running = (speeds[at] > 0) & ~runs["over"][at] & (runs["left"][at] < np.inf)
            which = np.flatnonzero(running & ~self.is_down(runs))
            hazard = speeds[at, which]
            if clock.phases is None:
                age = runs["age"][at, which] + hazard * elapsed[which]
                hazard = hazard * clock.variable.law.pdf(age) / clock.variable.law.sf(age)
                has_pole = 0 < clock.variable.law.breaks.get(0, 1) < 1
                if has_pole:
                    hazard[age == 0] = np.nan
            trial = selected(runs, which)
            trial["step"] += 1
            self._expire(trial, at, np.arange(which.size), generator)
            self._settle(trial, generator)
            trial["time"][:] = trial["rounded_off"][:] = 0
            self._watch.start(trial, None)
            has_begun = self.is_down(trial)
            while which.size and not self.advance(trial, generator, 0).all():
                has_begun |= self.is_down(trial)
            rates.top[which] += hazard * has_begun
            rates.any_clock[which] += hazard
        # Where hardly a run is up, their rates say nothing of one that is.
        lives = (c.variable for c in self._clocks if c.variable.law != INSTANT)
        usual = sum(1 / life.law.mean for life in lives if life.probability)
        return rates._replace(any_clock=np.maximum(rates.any_clock, usual))

    def refresh(self, runs: Runs, generator: np.random.Generator) -> None:
        """Draw anew what is left of each life, given its age, so that copies of a run part ways."""
        for at, clock in enumerate(self._clocks):
            mine = np.flatnonzero(~runs["over"][at] & (runs["left"][at] < np.inf))
            if clock.fault and mine.size and clock.phases is not None:
                runs["left"][at, mine] = generator.standard_exponential(mine.size)
            elif clock.fault and mine.size:
                law = clock.variable.law
                age = runs["age"][at, mine]
                runs["left"][at, mine] = np.maximum(
                    law.outlasted(law.sf(age) * (1 - generator.random(mine.size))) - age, 0
                )

    def _is_on(self, runs: Runs, cause: str | Clock) -> Bools:
        return runs[cause] > 0 if isinstance(cause, str) else runs["over"][self._signals.row[cause]]

    def _speeds(self, runs: Runs) -> Floats:
        """Return how fast each clock runs in each run: its life, or once it is over its repair."""
        speeds = np.empty(runs["left"].shape)
        for at, clock in enumerate(self._clocks):
            speed: Floats = ~runs["blocked"][at] & (
                True if clock.cause is None else self._is_on(runs, clock.cause)
            )
            for other, wanted in clock.conditions:
                speed = speed & ((runs[other] > 0) == wanted)
            if clock.fault and clock.variable.law != INSTANT:
                active = self._signals.active(runs, clock.fault.name)
                speed = speed * np.where(active, 1, self._model.number(clock.fault.dormancy))
                for when, factor in clock.modes:
                    speed = speed * np.where(runs[when] > 0, factor, 1)
                if clock.phases is not None:
                    speed = speed * self._phase_rates(runs, at, slice(None)).sum(axis=1)
            speeds[at] = np.where(runs["over"][at], runs["served"][at], speed)
        return speeds

    def _phase_rates(self, runs: Runs, at: int, which: Ints | slice) -> Floats:
        """Return for each run the rates from its phase to the others, and last to the failure."""
        clock = self._clocks[at]
        phase = runs["phase"][at, which]
        assert clock.phases is not None
        active, dormant = clock.phases
        size = max(len(active), len(dormant))
        tables = [
            np.column_stack(
                [np.pad(t[:, :-1], ((0, size - len(t)),) * 2), np.pad(t[:, -1], (0, size - len(t)))]
            )
            for t in (dormant, active)
        ]
        return np.array(tables)[(phase < 0).astype(int), np.where(phase < 0, ~phase, phase)]

    def _new_life(
        self, clock: Clock, generator: np.random.Generator, count: int, may_miss: bool = True
    ) -> Floats:
        variable = clock.variable if may_miss else clock.variable._replace(probability=1.0)
        life = variable.sample(generator, count)
        return (
            life
            if clock.phases is None
            else np.where(life < np.inf, generator.standard_exponential(count), np.inf)
        )

    def _renew(
        self,
        runs: Runs,
        at: int,
        which: Ints,
        generator: np.random.Generator,
        may_miss: bool = True,
    ) -> None:
        """Make a clock as good as new. With `may_miss`, whether it runs at all is drawn again."""
        runs["left"][at, which] = self._new_life(self._clocks[at], generator, which.size, may_miss)
        for key in ("over", "served", "age", "outcome", "ticket", "replacing"):
            runs[key][at, which] = 0
        runs["phase"][at, which] = np.minimum(runs["phase"][at, which], 0).clip(-1)

    def _expire(self, runs: Runs, at: int, which: Ints, generator: np.random.Generator) -> None:
        """End the repair of a clock, or its phase, or else its life."""
        clock = self._clocks[at]
        is_repaired = runs["over"][at, which]
        self._renew(runs, at, which[is_repaired], generator)
        which = which[~is_repaired]
        if clock.phases is not None:
            totals = self._phase_rates(runs, at, which).cumsum(axis=1)
            target = (totals <= generator.random((which.size, 1)) * totals[:, -1:]).sum(axis=1)
            moves = target < totals.shape[1] - 1
            runs["phase"][at, which[moves]] = np.where(
                runs["phase"][at, which[moves]] < 0, ~target[moves], target[moves]
            )
            runs["left"][at, which[moves]] = generator.standard_exponential(moves.sum())
            which = which[~moves]
        if clock.fault and clock.fault.restoration:
            is_restored = generator.random(which.size) < self._model.number(clock.fault.restoration)
            self._renew(runs, at, which[is_restored], generator, may_miss=False)
            which = which[~is_restored]
        runs["ticket"][at, which] = runs["step"][which]
        runs["over"][at, which] = True
        outcome = runs["outcome"][at, which] = np.searchsorted(
            np.cumsum(clock.shares[:-1]), generator.random(which.size), "right"
        )
        if self._maintenance.waits_for_repair(clock):
            runs["left"][at, which] = np.inf
            if at in self._maintenance.tested:
                self._maintenance.hide(runs, at, which, generator)
            return
        for number, repair in enumerate(clock.repairs):
            mine = which[outcome == number]
            if repair and clock.fault and clock.fault.cost:
                runs["cost"][mine] += self._model.number(clock.fault.cost)
            runs["left"][at, mine] = repair.sample(generator, mine.size) if repair else np.inf
            runs["served"][at, mine] = True
            if not repair and clock.fault and self._takes_time[at]:
                runs["cause_is_hidden"][mine] = True
        if clock.fault and any(clock.fault.name in unit.faults for unit in self._units):
            runs["served"][at, which] = False

    def _settle(self, runs: Runs, generator: np.random.Generator) -> None:
        """Bring the events, flags, crews and phases in line with the clocks."""
        self._signals.update(runs)
        while self._model.repairable and self._reset_followers(runs, generator):
            self._signals.update(runs)
        self._maintenance.raise_flags(runs)
        for unit in self._units:
            self._serve(runs, unit, generator)
        for at, clock in enumerate(self._clocks):
            if clock.fault and clock.phases is not None:
                phase = runs["phase"][at]
                waking = (phase >= 0) & self._signals.active(runs, clock.fault.name)
                if clock.fault.phase_map:
                    phase[waking] = np.array(clock.fault.phase_map)[phase[waking]] - 1
                phase[waking] = ~phase[waking]

    def _reset_followers(self, runs: Runs, generator: np.random.Generator) -> bool:
        """Renew the clocks whose cause is back up. True if one of them had run out.

        For such a clock, `ticket` notes that its cause has been seen down.
        """
        has_changed = False
        for at, clock in enumerate(self._clocks):
            if clock.cause is not None:
                is_on = self._is_on(runs, clock.cause)
                ended = np.flatnonzero(~is_on & (runs["ticket"][at] > 0))
                has_changed |= bool(runs["over"][at, ended].any())
                self._renew(runs, at, ended, generator)
                runs["ticket"][at] = is_on
        return has_changed

    def _serve(self, runs: Runs, unit: RepairUnit, generator: np.random.Generator) -> None:
        """Let a crew work on the most urgent of its faults, if it is free or may interrupt."""
        clocks = [clock for name in unit.faults for clock in self._wiring.members(name)]
        rows = [self._signals.row[clock] for clock in clocks]
        replacing = runs["replacing"][rows]
        waiting = runs["over"][rows] & (runs["left"][rows] < np.inf) & ~replacing
        served = runs["served"][rows] & ~replacing
        if unit.policy == "any":
            urgency = generator.random(waiting.shape)
        else:
            priorities = np.array(
                [[clock.fault.priority if clock.fault else 0] for clock in clocks]
            )
            weight = 0 if unit.policy == "fcfs" else _PRIORITY_WEIGHT
            urgency = priorities * weight - runs["ticket"][rows]
        most_urgent = np.where(waiting, urgency, -np.inf).argmax(axis=0)
        best = waiting & (np.arange(len(rows))[:, None] == most_urgent)
        runs["served"][rows] = replacing | (
            best if unit.policy == "preemptive" else np.where(served.any(axis=0), served, best)
        )

    def _undo(self, runs: Runs, before: Runs, first: Ints, generator: np.random.Generator) -> None:
        """Undo a step that breaks a restriction, or whose transient fault leaves the top up."""
        broken = np.zeros(first.size, bool)
        for name, other, wanted in self._wiring.restricted:
            broken |= (runs[name] > 0) & (before[name] == 0) & ((runs[other] > 0) != wanted)
        passing = (
            self._is_transient[first]
            & (first >= 0)
            & runs["over"][first, np.arange(first.size)]
            & (runs[self.top] == 0)
        )
        undone = np.flatnonzero(broken | passing)
        for key, value in before.items():
            runs[key][..., undone] = value[..., undone]
        for at in np.unique(first[undone]).tolist():
            clock = self._clocks[at]
            mine = undone[first[undone] == at]
            phase = runs["phase"][at, mine]
            if clock.variable.law == INSTANT:
                runs["blocked"][at, mine] = True
            else:
                self._renew(runs, at, mine, generator, may_miss=False)
                runs["phase"][at, mine] = np.where(broken[mine], phase, runs["phase"][at, mine])
