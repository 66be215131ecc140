"""Tests, replacements and inspections, for a batch of runs.

Each is an *alarm*: a time at which something is done to a fault. A test that finds nothing changes
nothing, so a hidden fault is simply given the time of the test that will find it. At one instant,
the repairs that inspections have called for end in one step, all tests and inspections come in
another, and then all replacements in a third.
"""

from collections.abc import Callable

import numpy as np

from faultflow.errors import UnsupportedError
from faultflow.metamodel import Inspection
from faultflow.simulation.draws import compensated_sum
from faultflow.simulation.runs import Runs
from faultflow.simulation.wiring import Clock, ClockWiring
from faultflow.support.arrays import Bools, Floats, Ints

SAME_ALARM = 1e-13
"""Times that differ by less than this share are one instant. It allows for many summed waits."""
_SAME_AGE = 100 * SAME_ALARM
"""An age is a sum over all steps of a life, and so carries more rounding than a time."""

Renew = Callable[[int, Ints], None]
"""Makes one clock as good as new, in some runs."""


class Maintenance:
    """Keeps the alarms of a batch of runs. `at` is always the row of a clock."""

    def __init__(self, wiring: ClockWiring) -> None:
        model = self._model = wiring.model
        self._clocks = list(wiring.clocks.values())
        self._faults = {
            at: clock.fault
            for at, clock in enumerate(self._clocks)
            if clock.fault and clock.variable.probability
        }
        self.tested = [at for at, fault in self._faults.items() if fault.test]
        self._replaced = [at for at, fault in self._faults.items() if fault.replace]
        self._inspected = {
            inspection: [
                at for at, fault in self._faults.items() if fault.name in inspection.inputs
            ]
            for inspection in model.inspections
        }
        self.is_needed = bool(self.tested or self._replaced or self._inspected)
        if self._replaced and wiring.restricted:
            raise UnsupportedError("a restriction on a gate cannot undo a planned replacement")

    def start(self, runs: Runs, generator: np.random.Generator) -> None:
        shape = runs["left"].shape
        runs["cost"] = np.zeros(shape[1])
        runs["replacing"] = np.zeros(shape, bool)
        if not self.is_needed:
            return
        runs |= {key: np.full(shape, np.inf) for key in ("found_at", "mended_at")}
        runs["blocks_done"] = np.zeros(shape)
        for inspection, faults in self._inspected.items():
            runs["inspected_at", inspection.name] = self._sampled(
                inspection.every, generator, shape[1]
            )
            runs["inspection_rounded_off", inspection.name] = np.zeros(shape[1])
            runs["flag", inspection.name] = np.zeros(shape[1], bool)
            size = len(inspection.inputs) + 2 * len(faults)
            runs["seen", inspection.name] = np.zeros((size, shape[1]), bool)

    def waits_for_repair(self, clock: Clock) -> bool:
        """True if the repair of a clock starts only at a test or an inspection."""
        return bool(clock.fault and (clock.fault.test or clock.fault.name in self._model.inspected))

    def hide(self, runs: Runs, at: int, which: Ints, generator: np.random.Generator) -> None:
        """Note the time of the test that will find a fault, in runs where it has just occurred."""
        number = self._model.number
        depth = generator.random(which.size)
        for test in self._faults[at].test:
            every = number(test.every)
            first = every if test.first is None else number(test.first)
            passed = np.ceil((runs["time"][which] * (1 - SAME_ALARM) - first) / every)
            found = np.where(depth < number(test.coverage), first + every * passed.clip(0), np.inf)
            runs["found_at"][at, which] = np.minimum(runs["found_at"][at, which], found)

    def wait_for_alarm(self, runs: Runs, speeds: Floats) -> Floats:
        """Return the time from now to the next alarm."""
        waits = []
        times = [runs["found_at"].min(axis=0), runs["mended_at"].min(axis=0)]
        times += [runs["inspected_at", inspection.name] for inspection in self._inspected]
        for at in self._replaced:
            (replacement,) = self._faults[at].replace
            if replacement.age is None:
                times.append(self._next_block(runs, at))
            else:
                rest = (self._model.number(replacement.age) - runs["age"][at]).clip(0)
                is_ageing = ~runs["over"][at] & (speeds[at] > 0)
                waits.append(np.divide(rest, speeds[at], rest + np.inf, where=is_ageing))
        waits.append(np.min(times, axis=0) - runs["time"] - runs["rounded_off"])
        return np.min(waits, axis=0).clip(0)

    def ends_repair_by(self, runs: Runs, time: Floats) -> Bools:
        """Return where a repair that an inspection has called for ends by a time."""
        return runs["mended_at"].min(axis=0) < time * (1 + SAME_ALARM)

    def ring(
        self, runs: Runs, chosen: Bools, generator: np.random.Generator, renew: Renew
    ) -> Bools:
        """Take the next step that is due now in the chosen runs. Return those where it replaces."""

        def now_in(those: Bools) -> Floats:
            return np.where(those, runs["time"] * (1 + SAME_ALARM), -np.inf)

        may_look = chosen & ~self._end_repairs(runs, now_in(chosen), renew)
        now = now_in(may_look)
        has_looked = np.zeros(chosen.size, bool)
        for at in self.tested:
            found = np.flatnonzero(runs["found_at"][at] <= now)
            has_looked[found] = True
            runs["found_at"][at, found] = np.inf
            self._start_repair(runs, at, found, generator, renew)
        for inspection in self._inspected:
            has_looked |= self._inspect(runs, inspection, now, generator)
        # Those that take no time end in the same step.
        self._end_repairs(runs, now, renew)
        replaces = may_look & ~has_looked
        now = now_in(replaces)
        for at in self._replaced:
            self._replace(runs, at, now, generator, renew)
        return replaces

    def _end_repairs(self, runs: Runs, now: Floats, renew: Renew) -> Bools:
        """End the repairs of inspected faults that are due, and return the runs that had one."""
        has_ended = np.zeros(now.size, bool)
        for at in {at for faults in self._inspected.values() for at in faults}:
            mended = np.flatnonzero(runs["mended_at"][at] <= now)
            has_ended[mended] = True
            runs["mended_at"][at, mended] = np.inf
            renew(at, mended)
        return has_ended

    def raise_flags(self, runs: Runs) -> None:
        """Raise the flag of each inspection that has a new sign of failure to see."""
        for inspection, faults in self._inspected.items():
            signs = [runs[name] > 0 for name in inspection.inputs]
            for at in faults:
                phase = runs["phase"][at]
                reached = np.where(phase < 0, ~phase, phase)
                signs += [runs["over"][at], reached >= (self._faults[at].threshold or np.inf)]
            seen = np.array(signs)
            runs["flag", inspection.name] |= (seen & ~runs["seen", inspection.name]).any(axis=0)
            runs["seen", inspection.name] = seen

    def _start_repair(
        self, runs: Runs, at: int, which: Ints, generator: np.random.Generator, renew: Renew
    ) -> None:
        fault = self._faults[at]
        runs["cost"][which] += self._model.number(fault.cost)
        is_queued = any(
            fault.name in unit.faults and unit.policy != "dedicated"
            for unit in self._model.repair_units
        )
        if not is_queued and not self._model.law(fault.repair or "").mean:
            return renew(at, which)
        runs["left"][at, which] = self._sampled(fault.repair, generator, which.size)
        runs["ticket"][at, which] = runs["step"][which]
        runs["served"][at, which] = not is_queued

    def _inspect(
        self, runs: Runs, inspection: Inspection, now: Floats, generator: np.random.Generator
    ) -> Bools:
        alarm = runs["inspected_at", inspection.name]
        is_due = alarm <= now
        rounded_off = runs["inspection_rounded_off", inspection.name]
        gaps = self._sampled(inspection.every, generator, is_due.sum())
        alarm[is_due], rounded_off[is_due] = compensated_sum(
            alarm[is_due], rounded_off[is_due], gaps
        )
        raised = np.flatnonzero(is_due & runs["flag", inspection.name])
        runs["flag", inspection.name][raised] = False
        for at in self._inspected[inspection]:
            called = raised[runs["mended_at"][at, raised] == np.inf]
            takes = self._sampled(self._faults[at].repair, generator, called.size)
            runs["mended_at"][at, called] = runs["time"][called] + takes
        return is_due

    def _next_block(self, runs: Runs, at: int) -> Floats:
        every = self._model.number(self._faults[at].replace[0].every or 0)
        return every * (runs["blocks_done"][at] + 1)

    def _replace(
        self, runs: Runs, at: int, now: Floats, generator: np.random.Generator, renew: Renew
    ) -> None:
        (replacement,) = self._faults[at].replace
        if replacement.age is None:
            is_due = self._next_block(runs, at) <= now
            runs["blocks_done"][at] += is_due
        else:
            rest = self._model.number(replacement.age) - runs["age"][at]
            is_due = (now >= 0) & (rest <= _SAME_AGE * (now + runs["age"][at]))
        which = np.flatnonzero(is_due & ~runs["over"][at])
        runs["cost"][which] += self._model.number(replacement.cost)
        if not self._model.law(replacement.takes).mean:
            return renew(at, which)
        runs["left"][at, which] = self._sampled(replacement.takes, generator, which.size)
        for key in ("over", "served", "replacing"):
            runs[key][at, which] = True

    def _sampled(self, law: str | None, generator: np.random.Generator, count: int) -> Floats:
        return self._model.law(law or "").sample(generator, count)
