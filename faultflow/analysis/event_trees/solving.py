"""The sequences of one model."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from faultflow.analysis.event_trees.boolean import BooleanRoutes, first_dynamic
from faultflow.analysis.event_trees.dynamic import dynamic_probabilities
from faultflow.analysis.event_trees.results import CutSet, Influence, Row, Sequences
from faultflow.analysis.event_trees.routes import Route, routes_of
from faultflow.analysis.uncertainty import sampled_settings
from faultflow.errors import InputError, UnsupportedError, held_warnings, quoted, warn
from faultflow.expressions import mentions
from faultflow.metamodel import Model
from faultflow.results.verification import Comparison, Range, Verification
from faultflow.support import progress
from faultflow.support.arrays import Floats

_CHECKED_PATHS = 8


@dataclass(frozen=True)
class Wanted:
    time: float | str | None
    chosen: str | None
    approximations: bool
    cut_sets: int
    importance: bool
    samples: int
    seed: int
    verify: bool


def sequences_of(model: Model, wanted: Wanted) -> Sequences:
    if not model.initiating_events:
        raise InputError("the model has no initiating event with an event tree")
    return _Solver(model, wanted).result()


class _Solver:
    def __init__(self, model: Model, wanted: Wanted) -> None:
        self._model = model
        self._wanted = wanted
        self._routes = routes = routes_of(model)
        factors = {branch.factor for route in routes for branch in route.branches}
        if wanted.time is None and any(mentions(str(factor), "time") for factor in factors):
            raise InputError("a factor of an event tree depends on time, so say when: --time T")
        self._time = float(model.times(wanted.time)[0])
        dynamic = first_dynamic(model, routes)
        if dynamic and (wanted.approximations or wanted.cut_sets or wanted.importance):
            raise UnsupportedError(
                f"'{dynamic}' is delayed, dynamic or coupled to other events, "
                "so the sequences have no "
                "product over faults; ask `cutsets` or `importance` about a functional event"
            )
        self._boolean = None if dynamic else BooleanRoutes(model, routes, self._time)
        self._factors = np.array([route.factor(model, self._time) for route in routes])
        self._weights = self._factors * [route.frequency(model) for route in routes]
        self._is_chosen = np.array(
            [wanted.chosen in (None, r.sequence, r.end_state) for r in routes]
        )

    def result(self) -> Sequences:
        model, wanted, boolean = self._model, self._wanted, self._boolean
        values, errors = self._probabilities(None)
        self._warn(values, errors)
        columns = [values, errors]
        if boolean and wanted.approximations:
            bounds = [
                boolean.approximations(at) for at in progress.track(range(values.size), "paths")
            ]
            columns += [*np.array(bounds).T]
        sums: dict[tuple[str, str, str], Floats] = defaultdict(lambda: np.zeros(len(columns)))
        for route, row in zip(self._routes, (np.array(columns) * self._weights).T):
            sums[route.initiator.name, route.sequence, route.end_state] += row

        has_frequency = any(
            initiator.frequency is not None for initiator in model.initiating_events
        )
        result = Sequences(
            rows=[Row(*key, *row.tolist()) for key, row in sums.items()],
            chosen=wanted.chosen,
            unit=model.time_unit if has_frequency else "",
            statistics={"paths": values.size, "nodes": boolean.nodes if boolean else 0},
            verified=self._verified(values, errors) if wanted.verify else None,
        )
        if boolean and wanted.cut_sets:
            result = replace(
                result, cut_sets=leading(list(self._cut_sets(boolean)), wanted.cut_sets)
            )
        if boolean and wanted.importance:
            result = replace(result, influences=self._influences(boolean))
        return (
            replace(result, samples=self._samples(), seed=wanted.seed) if wanted.samples else result
        )

    def _probabilities(self, varied: Model | None) -> tuple[Floats, Floats]:
        if self._boolean:
            return self._boolean.probabilities(varied)
        return dynamic_probabilities(varied or self._model, self._routes, self._time)

    def _warn(self, values: Floats, errors: Floats) -> None:
        totals: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
        for route, factor, value, error in zip(self._routes, self._factors, values, errors):
            totals[route.initiator.name] += factor * value, factor * error
        for name, (total, error) in totals.items():
            if abs(total - 1) > 1e-9 + error:
                cause = (
                    "some outcomes are in no sequence"
                    if total < 1
                    else "some outcomes are in several"
                )
                warn(f"the paths of '{name}' add up to {total:.6g}, not to 1: {cause}")
        if doubtful := [
            r.sequence for r, v, e in zip(self._routes, values, errors) if e > 1e-6 * v + 1e-300
        ]:
            warn(
                "the relative tolerance 1e-06 was not reached for "
                f"{quoted(dict.fromkeys(doubtful))}; see their error"
            )
        if len({initiator.frequency is None for initiator in self._model.initiating_events}) > 1:
            warn("only some initiating events have a frequency, so the totals mix in probabilities")

    def _cut_sets(self, boolean: BooleanRoutes) -> Iterator[CutSet]:
        for at in progress.track(
            np.flatnonzero(self._is_chosen & (self._weights > 0)).tolist(), "paths"
        ):
            route: Route = self._routes[at]
            for probability, faults in boolean.leading_cut_sets(at, self._wanted.cut_sets):
                value = probability * float(self._weights[at])
                yield CutSet(value, route.initiator.name, route.sequence, tuple(sorted(faults)))

    def _influences(self, boolean: BooleanRoutes) -> dict[str, Influence]:
        slopes = boolean.slopes(self._weights * self._is_chosen)
        rows = np.column_stack([slopes, slopes * boolean.no, slopes * boolean.yes])
        return {name: Influence(*rows[at].tolist()) for at, name in boolean.names.items()}

    def _samples(self) -> Floats:
        model = self._model
        found = []
        settings = sampled_settings(model, self._wanted.samples, self._wanted.seed)
        for setting in progress.track(settings, "samples"):
            try:
                with held_warnings():
                    varied = model.with_parameters(setting)
            except InputError as error:
                refusal = error
                continue
            weights = [r.factor(varied, self._time) * r.frequency(varied) for r in self._routes]
            found.append((self._probabilities(varied)[0] * weights)[self._is_chosen].sum())
        if len(found) < len(settings) / 2:
            raise InputError(f"most samples make the model invalid, such as {refusal}")
        if len(found) < len(settings):
            warn(
                f"{len(settings) - len(found):,} samples make the model invalid and are left out, "
                f"such as {refusal}"
            )
        return np.array(found)

    def _verified(self, values: Floats, errors: Floats) -> Verification:
        """The likeliest paths again, each as two events for the planner."""
        if self._boolean is None:
            return Verification.impossible("only one method solves sequences over dynamic logic")
        checked = np.argsort(-values * self._weights)[:_CHECKED_PATHS]
        others = dynamic_probabilities(
            self._model, [self._routes[at] for at in checked], self._time
        )
        comparisons = [
            Comparison(
                f"sequence '{self._routes[at].sequence}'",
                Range.around(values[at], errors[at]),
                Range.around(*other),
            )
            for at, other in zip(checked, zip(*others))
        ]
        return Verification.of("auto", comparisons)


def leading(cut_sets: list[CutSet], count: int) -> list[CutSet]:
    return sorted((one for one in cut_sets if one.value), key=lambda one: -one.value)[:count]
