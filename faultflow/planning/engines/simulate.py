"""Monte Carlo simulation.

It gives numbers with confidence intervals, and no curve, so it takes only whole models.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from faultflow.errors import UnsupportedError, warn
from faultflow.logic.orders import races
from faultflow.metamodel.features import MAINTENANCE, Feature
from faultflow.planning.answers import Answer
from faultflow.planning.contract import Engine, Module, Question, Request
from faultflow.planning.engines.markovian import STEPPED
from faultflow.planning.solution import ModuleReport
from faultflow.support.arrays import Floats
from faultflow.support.parallel import provided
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
    features = (
        STEPPED
        | MAINTENANCE
        | {
            Feature.NETWORK,
            Feature.RULES,
            Feature.VARYING,
            Feature.GENERAL_LAW,
            Feature.NON_EXPOLYNOMIAL_LAW,
        }
    )

    def counts_hidden(self, module: Module, request: Request) -> bool:
        return True

    def combinations_beyond(self, module: Module, request: Request) -> Iterator[str]:
        from faultflow.simulation.batches import Experiment

        if module.name not in module.model.events:
            yield f"'{module.name}' is no event of the model"
            return
        try:
            experiment = Experiment(
                module.model, module.name, request.question is not Question.FIRST_FAILURE
            )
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

    def over_time(self, with_downtime: bool = False) -> tuple[Answer, dict[str, Floats]]:
        """The probability at each time; and other columns, each with the half-width of its
        interval.
        """
        from faultflow.simulation.estimation import Estimation, chosen_seed

        times, places = np.unique(self.request.times, return_inverse=True)
        seed = chosen_seed(self.seed)
        experiment = self._experiment()
        experiment.with_frequency = with_downtime
        with provided(self.executor) as workers:
            found = Estimation(
                experiment, times, self._tolerance(), seed, workers, with_downtime
            ).run()
        columns = {
            name: rows[:, places]
            for name, rows in {"downtime": found.downtime, **found.counts}.items()
        }
        return _answer(
            found.interval[:, places], self._report(found.methods, found.runs, seed)
        ), columns

    def long_run(self) -> tuple[Answer, dict[str, Floats]]:
        """The share of time down; and rates, each with the half-width of its interval."""
        from faultflow.simulation.estimation import chosen_seed
        from faultflow.simulation.long_run import RATES, long_run

        experiment = self._experiment()
        if not (experiment.at_points and experiment.is_stepped):
            # Nothing comes back, so the long run is how things stand once all has run its course.
            answer, _ = self.over_time()
            nothing = dict.fromkeys(RATES, np.zeros((2, 1)))
            return answer, {**nothing, "downtime": np.array([answer.value, answer.error])}
        seed = chosen_seed(self.seed)
        with provided(self.executor) as workers:
            found = long_run(experiment, self._tolerance(), seed, workers)
        value, half_width = found.values["downtime"]
        interval = np.clip([value, value - half_width, value + half_width], 0, 1)
        method = f"means over a time of {found.window:.3g} after a warm-up"
        return _answer(interval, self._report([method], found.runs, seed)), found.values

    def mean(self) -> Answer:
        """The mean time to failure."""
        from faultflow.simulation.estimation import chosen_seed
        from faultflow.simulation.long_run import mean_time_to_failure

        seed = chosen_seed(self.seed)
        with provided(self.executor) as workers:
            found = mean_time_to_failure(self._experiment(), self._tolerance(), seed, workers)
        report = self._report(["plain sampling"], found.runs, seed)
        if np.isinf(found.interval.mean).all():
            return Answer(np.full(1, np.inf), np.full(1, np.nan), np.zeros(1), (report,))
        return _answer(np.array(found.interval), report)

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
        goes_on = can_return or (module.model.has_costs and bool(module.model.repairable))
        is_first = self.request.question is Question.FIRST_FAILURE
        return Experiment(module.model, module.name, goes_on and not is_first)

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
