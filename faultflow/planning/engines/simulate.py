"""Monte Carlo simulation.

It gives numbers with confidence intervals, and no curve, so it takes only whole models.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, assert_never

import numpy as np

from faultflow.errors import UnsupportedError, warn
from faultflow.logic.orders import races
from faultflow.metamodel.features import MAINTENANCE, Feature
from faultflow.planning.contract import Engine, Module, Request
from faultflow.planning.costs import with_cost
from faultflow.planning.engines.markovian import STEPPED
from faultflow.planning.solution import (
    DOWNTIME,
    FAILURES,
    FREQUENCY,
    HIDDEN_FAILURES,
    HIDDEN_FREQUENCY,
    Answer,
    ModuleReport,
)
from faultflow.planning.totals import can_hold_at_once, with_single_failure
from faultflow.questions import SIMULATE, AtTimes, FirstFailure, LongRun, MeanTime
from faultflow.results.estimate import ErrorKind, Estimate
from faultflow.results.verification import Range
from faultflow.support.arrays import Floats
from faultflow.support.parallel import provided
from faultflow.support.seeds import chosen_seed
from faultflow.support.times import checked_rtol

if TYPE_CHECKING:
    from faultflow.simulation.batches import Experiment

_INTERVAL = "the 95% confidence interval"
_MOST_RACES_NAMED = 8


class Simulate(Engine):
    name = SIMULATE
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
            experiment = Experiment(module.model, module.name, not request.is_about_first_failure)
        except UnsupportedError as error:
            yield from error.problems
        else:
            if request.is_mean_time and experiment.at_points:
                yield "the top can turn false again, and a static tree is simulated only at given times"

    def solve(self, module: Module, request: Request) -> Answer:
        if open_orders := list(races(module.nodes)):
            warn(
                "the simulation takes one order where the model leaves it open, "
                f"so this is no worst case: {'; '.join(open_orders[:_MOST_RACES_NAMED])}"
            )
        simulation = _Simulation(module, request)
        match request.question:
            case MeanTime():
                return simulation.mean_time()
            case LongRun() as long_run:
                return simulation.long_run(long_run)
            case AtTimes(with_totals=True) as at_times:
                return simulation.with_totals(at_times)
            case AtTimes(times) | FirstFailure(times):
                found, _ = simulation.over_time(times)
                return found
            case unknown:
                assert_never(unknown)


class _Simulation:
    """One request to the simulator, with its seed."""

    def __init__(self, module: Module, request: Request) -> None:
        from faultflow.simulation.estimation import DEFAULT_RTOL

        self._module = module
        self._request = request
        self._rtol = checked_rtol(request.options.rtol, DEFAULT_RTOL)
        self._seed = chosen_seed(request.options.seed)
        self._executor = request.options.executor

    def over_time(
        self, times: Floats, with_totals: bool = False
    ) -> tuple[Answer, dict[str, Estimate]]:
        """Return the probability at each time, and the simulator's other tallies by their names."""
        from faultflow.simulation.estimation import Estimation

        distinct, places = np.unique(times, return_inverse=True)
        experiment = self._experiment()
        experiment.with_frequency = with_totals
        with provided(self._executor) as workers:
            found = Estimation(
                experiment, distinct, self._rtol, self._seed, workers, with_totals
            ).run()
        tallies = {"downtime": found.downtime, **found.counts}
        others = {name: _estimate(rows[:, places]) for name, rows in tallies.items()}
        return self._answer(np.array(found.interval)[:, places], found.methods, found.runs), others

    def with_totals(self, question: AtTimes) -> Answer:
        """Return the probability at each time, with the totals so far."""
        module = self._module
        found, tallies = self.over_time(question.times, with_totals=True)
        hidden = tallies["hidden_failures"]
        if question.with_hidden and not module.can_return and can_hold_at_once(module):
            at_start, _ = self.over_time(np.zeros(1))
            since = found.leading + at_start.leading * -1
            hidden = replace(since, value=np.maximum(since.value, 0))
        columns = {
            DOWNTIME: tallies["downtime"],
            FREQUENCY: tallies["frequency"],
            FAILURES: tallies["failures"],
            HIDDEN_FAILURES: hidden,
        }
        found = with_single_failure(found.with_columns(columns), module)
        return self._with_cost(found, tallies["cost"])

    def long_run(self, question: LongRun) -> Answer:
        """Return the share of time down, with the rates if those are asked for."""
        from faultflow.simulation.long_run import RATES, long_run

        experiment = self._experiment()
        if experiment.at_points and experiment.is_stepped:
            with provided(self._executor) as workers:
                settled = long_run(experiment, self._rtol, self._seed, workers)
            rates = {name: _estimate(rows) for name, rows in settled.values.items()}
            share = rates["downtime"]
            interval = np.clip(
                [share.value, share.value - share.error, share.value + share.error], 0, 1
            )
            method = f"means over a time of {settled.window:.3g} after a warm-up"
            found = self._answer(interval, [method], settled.runs)
        else:
            # Nothing comes back, so the long run is how things stand once all has run its course.
            found, _ = self.over_time(self._request.times[:1])
            rates = dict.fromkeys(RATES, _estimate(np.zeros((2, 1))))
        if not question.with_totals:
            return found
        columns = {FREQUENCY: rates["failures"], HIDDEN_FREQUENCY: rates["hidden_failures"]}
        return self._with_cost(found.with_columns(columns), rates["cost"])

    def mean_time(self) -> Answer:
        from faultflow.simulation.long_run import mean_time_to_failure

        with provided(self._executor) as workers:
            interval, runs = mean_time_to_failure(
                self._experiment(), self._rtol, self._seed, workers
            )
        if np.isfinite(interval.mean):
            return self._answer(np.array(interval), ["plain sampling"], runs)
        never = _estimate(np.array([[np.inf], [0]]))
        report = self._report(["plain sampling"], runs)
        return Answer({MeanTime.figure: never}, np.full(1, np.nan), (report,))

    def _experiment(self) -> "Experiment":
        from faultflow.simulation.batches import Experiment

        module = self._module
        model = module.model.expanded
        # Repairs cost money also after a top has failed for good.
        goes_on = module.can_return or (model.has_costs and bool(model.repairable))
        return Experiment(
            module.model, module.name, goes_on and not self._request.is_about_first_failure
        )

    def _with_cost(self, found: Answer, renewals: Estimate) -> Answer:
        model = self._module.model.expanded
        return with_cost(found, model, self._request, renewals) if model.has_costs else found

    def _answer(self, interval: Floats, methods: list[str], runs: int) -> Answer:
        value, lower, upper = interval
        error = np.maximum(upper - value, value - lower)
        found = Estimate(value, error, ErrorKind.CONFIDENCE_INTERVAL, Range(lower, upper))
        report = self._report(methods, runs)
        return Answer({self._request.question.figure: found}, 1 - value, (report,), _INTERVAL)

    def _report(self, methods: list[str], runs: int) -> ModuleReport:
        detail = f"{' and '.join(methods)}, {runs:,} runs, seed {self._seed}"
        statistics = {"runs": runs, "seed": self._seed}
        kind = ErrorKind.CONFIDENCE_INTERVAL
        return ModuleReport(self._module.name, SIMULATE, detail, statistics, kind)


def _estimate(rows: Floats) -> Estimate:
    mean, half_width = rows
    return Estimate(mean, half_width, ErrorKind.CONFIDENCE_INTERVAL)
