"""Exponential lives with one repair of any law at a time, as with a single crew."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from faultflow.distributions import Dirac, Law
from faultflow.distributions.phases import is_phase_type
from faultflow.errors import UnsupportedError
from faultflow.logic.graph import Role
from faultflow.logic.kinds import INSTANT
from faultflow.logic.orders import races
from faultflow.logic.traits import laws
from faultflow.metamodel.features import Feature
from faultflow.numerics.curves import Curve
from faultflow.planning.contract import ExactEngine, Module, Request
from faultflow.planning.engines.markovian import STEPPED
from faultflow.planning.solution import ModuleReport, Solution
from faultflow.questions import LongRun, MeanTime
from faultflow.statespace.layout import combinations_beyond
from faultflow.support.arrays import Bools, Floats

if TYPE_CHECKING:
    from faultflow.numerics.markov.chain import Sparse
    from faultflow.numerics.markov.embedded import Timer
    from faultflow.statespace.exploration import Plan
    from faultflow.statespace.lasting import Lasting
    from faultflow.statespace.steps import Stepper


class _Quadrature(NamedTuple):
    """A quadrature over the length of a repair."""

    halvings: int
    """How often the law's cells are halved, so that a high power of the time is integrated too."""
    tail: float
    """The probability of the longest repairs, which are left out."""

    def of(self, law: Law) -> tuple[Floats, Floats]:
        """Return the nodes and their masses."""
        from faultflow.numerics.renewal.kernels import Kernel

        kernel = Kernel(law, np.inf, law.mean, self.tail)
        kernel.halve(self.halvings)
        times, (masses, _) = kernel.rule()
        return times[masses > 0], masses[masses > 0]


_FINE = _Quadrature(halvings=3, tail=1e-25)
_ROUGH = _Quadrature(halvings=2, tail=1e-21)
"""Its distance from the fine rule is the error. They share neither their nodes nor a cut-off."""


class Embedded(ExactEngine):
    name = "embedded"
    method = "The Markov chain embedded at the starts of repairs with any law, one at a time"
    cost = "the cube of the number of states"
    features = STEPPED | {Feature.GENERAL_LAW, Feature.NON_EXPOLYNOMIAL_LAW, Feature.INSTANT_REPAIR}
    questions = (MeanTime, LongRun)
    akin = frozenset({"direct", "stpn", "bounds"})

    def combinations_beyond(self, module: Module, request: Request) -> Iterator[str]:
        yield from combinations_beyond(module.nodes)
        general = [node for node in module.nodes if not all(map(is_phase_type, laws(node)))]
        if not general:
            yield "all laws are phase-type"
        for node in general:
            if not (node.law == INSTANT or is_phase_type(node.law)):
                yield f"'{node.name}' has a life or a delay that is not phase-type"
            if node.life.policy == "preemptive":
                yield f"the repair of '{node.name}' can be interrupted"
            if node is not general[0] and general[0] not in node.linked(Role.MATE):
                yield f"'{general[0].name}' and '{node.name}' can be in repair at once"

    def is_sure_of(self, module: Module, request: Request) -> bool:
        return not any(races(module.nodes)) and super().is_sure_of(module, request)

    def solve(self, module: Module, request: Request) -> Solution:
        from faultflow.planning.sources import MeanOnly, SteadyCurve
        from faultflow.statespace.exploration import explore
        from faultflow.statespace.lasting import Lasting

        repairs: list[Law] = []
        is_final = module.is_final(request)
        space = explore(module.top, is_final, request.budget, planned=partial(_plan, repairs))
        lasting = Lasting(space)
        running = (space.probed[:, lasting.states] > 0) & ~(lasting.down & is_final)
        if running.sum(axis=0).max() > 1:
            raise UnsupportedError("two repairs that are not phase-type can run at once")
        matrices, onsets = zip(*(lasting.action(at) for at in range(len(repairs))))
        timers = _timers(repairs, running, matrices)

        measures = _mean_time if request.is_mean_time else _long_run
        values, error = measures(lasting, timers, _FINE)
        if values[0] < np.inf and not all(isinstance(law, Dirac) for law in repairs):
            rough, _ = measures(lasting, timers, _ROUGH)
            is_positive = values > 0
            error += float(np.abs(rough[is_positive] / values[is_positive] - 1).max(initial=0))

        curve: Curve
        if request.is_mean_time:
            mean = float(values[0])
            curve = MeanOnly(mean, error * mean if mean < np.inf else 0)
        else:
            down, up, rate = values.tolist()
            fails_by_rates = not any(row[on].any() for on, row in zip(running, onsets))
            curve = SteadyCurve(down, up, rate if fails_by_rates else np.nan, error)
        size = lasting.size
        return Solution.exact(
            curve, ModuleReport(module.name, self.name, f"{size:,} states", {"states": size})
        )


def _timers(repairs: list[Law], running: Bools, expiries: Sequence["Sparse"]) -> list["Timer"]:
    """Return one timer for each law, whichever unit is in repair.

    Symmetric states are merged by exchanging units, so a repair that goes on can pass from one
    unit's name to another's. It keeps its law, and only its end gives the crew to another repair.
    """
    from scipy import sparse

    from faultflow.numerics.markov.embedded import Timer

    timers = []
    for law in dict.fromkeys(repairs):
        own = [at for at, repair in enumerate(repairs) if repair == law]
        expiry = sum(sparse.diags_array(running[at] * 1.0) @ expiries[at] for at in own)
        timers.append(Timer(law, running[own].sum(axis=0) > 0, expiry))
    return timers


def _mean_time(
    lasting: "Lasting", timers: list["Timer"], rule: _Quadrature
) -> tuple[Floats, float]:
    """Return the mean time to failure, and its relative error apart from the rule's."""
    from faultflow.numerics import markov
    from faultflow.numerics.markov.embedded import embedded

    chain, _, entry_error = embedded(lasting.chain, timers, rule.of)
    mean, error = markov.mean_time_with_error(chain, lasting.down)
    return np.array([mean]), error + chain.size * entry_error


def _long_run(lasting: "Lasting", timers: list["Timer"], rule: _Quadrature) -> tuple[Floats, float]:
    """Return the shares of time down and up, and the frequency; and their relative error."""
    from faultflow.numerics import markov
    from faultflow.numerics.markov.embedded import embedded

    chain, occupancy, entry_error = embedded(lasting.chain, timers, rule.of)
    starts = markov.long_run(chain)
    rewards = np.array([lasting.down, ~lasting.down, lasting.onset_rates])
    error = markov.long_run_error(chain, starts) + chain.size * entry_error
    return rewards @ (starts @ occupancy), error


def _plan(repairs: list[Law], stepper: "Stepper") -> "Plan":
    """Each repair's end is an action, and where it runs is probed. The laws go to `repairs`."""
    from faultflow.statespace.exploration import Plan
    from faultflow.statespace.upkeep import where

    timers = [timer for _, timer in stepper.timers()]
    repairs += [timer.law for timer in timers]
    actions = [
        partial(lambda timer, states: where(states, timer.running(states), timer.expire), timer)
        for timer in timers
    ]
    return Plan(
        actions, lambda states: np.array([timer.running(states) for timer in timers], float)
    )
