"""Monte Carlo simulation.

It gives numbers with confidence intervals, and no curve, so it takes only whole models.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from faultflow import limits
from faultflow.errors import UnsupportedError, warn
from faultflow.logic.orders import races
from faultflow.metamodel.features import Feature
from faultflow.planning.answers import Answer
from faultflow.planning.contract import Engine, Module, Question, Request
from faultflow.planning.engines.markovian import STEPPED
from faultflow.planning.solution import ModuleReport
from faultflow.support.arrays import Floats
from faultflow.support.parallel import in_order, provided
from faultflow.support.times import checked_rtol

if TYPE_CHECKING:
    from faultflow.simulation.batches import Experiment

_INTERVAL = "the 95% confidence interval"
_FORCED_RTOL = 1e-3
"""A tolerance meant for an exact engine would keep a simulation running to its limit."""


class Simulate(Engine):
    name = "simulate"
    method = "Monte Carlo runs, with importance sampling or splitting where failures are rare"
    cost = "1 / rtol²"
    features = STEPPED | {
        Feature.NETWORK,
        Feature.RULES,
        Feature.VARYING,
        Feature.GENERAL_LAW,
        Feature.NON_EXPOLYNOMIAL_LAW,
    }
    questions = frozenset({Question.FIRST_FAILURE, Question.POINT})

    def combinations_beyond(self, module: Module, request: Request) -> Iterator[str]:
        from faultflow.simulation.batches import Experiment

        try:
            experiment = Experiment(module.model, module.name, request.question is Question.POINT)
        except UnsupportedError as error:
            yield from error.problems
        else:
            if request.wants_mean and experiment.at_points:
                yield "the top can turn false again, so there is no time to failure"


@dataclass(frozen=True)
class Simulation:
    """One question to the simulator."""

    module: Module
    request: Request
    rtol: float | None
    """As the user gave it, since the default differs from that of the exact engines."""
    seed: int | None
    executor: Executor | None
    forced_by: str = ""
    """Why no exact engine took the model, unless the simulation was asked for."""

    def over_time(self, with_downtime: bool = False) -> tuple[Answer, tuple[Floats, Floats]]:
        """The probability at each time; and the mean downtime with the half-width of its
        interval.
        """
        from faultflow.simulation.estimation import Estimation, chosen_seed

        times, places = np.unique(self.request.times, return_inverse=True)
        seed = chosen_seed(self.seed)
        with provided(self.executor) as workers:
            found = Estimation(
                self._experiment(), times, self._tolerance(), seed, workers, with_downtime
            ).run()
        downtime, half_width = found.downtime[:, places]
        return _answer(found.interval[:, places], self._report(found.methods, found.runs, seed)), (
            downtime,
            half_width,
        )

    def mean(self) -> Answer:
        """The mean time to failure."""
        from faultflow.simulation.batches import Tally
        from faultflow.simulation.estimation import (
            chosen_seed,
            gathered,
            is_narrow,
            student_interval,
        )

        experiment = self._experiment()
        seed = chosen_seed(self.seed)
        tolerance = self._tolerance()

        def is_enough(tally: Tally) -> bool:
            if tally.total[0] == np.inf or tally.work > limits.SIMULATION_WORK:
                return True
            return bool(is_narrow(student_interval(tally), tolerance)[0])

        with provided(self.executor) as workers:
            seeds = (((seed, at),) for at in count())
            tally = gathered(in_order(workers, experiment.lifetimes, seeds), is_enough)
        report = self._report(["plain sampling"], tally.samples, seed)
        if tally.total[0] == np.inf:
            return Answer(np.full(1, np.inf), np.full(1, np.nan), np.zeros(1), (report,))
        warn(
            "every simulated run failed in the end; if a few in a great many would not, "
            "the true mean is infinite"
        )
        return _answer(student_interval(tally), report)

    def _experiment(self) -> "Experiment":
        from faultflow.simulation.batches import Experiment

        module = self.module
        if open_orders := list(races(module.nodes)):
            listed = "; ".join(open_orders[:8])
            warn(
                "the simulation takes one order where the model leaves it open, "
                f"so this is no worst case: {listed}"
            )
        can_return = module.top in module.returning or module.timeless is not None
        return Experiment(
            module.model, module.name, can_return and self.request.question is Question.POINT
        )

    def _tolerance(self) -> float:
        from faultflow.simulation.estimation import DEFAULT_RTOL

        tolerance = checked_rtol(self.rtol, DEFAULT_RTOL)
        return max(tolerance, _FORCED_RTOL) if self.forced_by else tolerance

    def _report(self, methods: list[str], runs: int, seed: int) -> ModuleReport:
        detail = f"{' and '.join(methods)}, {runs:,} runs, seed {seed}"
        if self.forced_by:
            detail += f"; {self.forced_by}"
        return ModuleReport(self.module.name, Simulate.name, detail, {"runs": runs, "seed": seed})


def _answer(interval: Floats, report: ModuleReport) -> Answer:
    value, lower, upper = interval
    error = np.maximum(upper - value, value - lower)
    return Answer(value, 1 - value, error, (report,), (lower, upper), _INTERVAL)
