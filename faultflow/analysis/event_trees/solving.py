"""The sequences of one model."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from faultflow.analysis.event_trees.boolean import BooleanRoutes, Diagrams, Logic
from faultflow.analysis.event_trees.dynamic import DynamicRoutes
from faultflow.analysis.event_trees.results import CutSet, Influence, Row, Sequences
from faultflow.analysis.event_trees.routes import (
    paths_of,
    routes_of_overlapping_ends,
    routes_of_sequences,
)
from faultflow.analysis.uncertainty import sampled_settings
from faultflow.errors import InputError, LimitError, UnsupportedError, held_warnings, quoted, warn
from faultflow.expressions import mentions
from faultflow.metamodel import Model
from faultflow.results.verification import Comparison, Range, Verification
from faultflow.support import progress
from faultflow.support.arrays import Bools, Floats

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
    """Its arrays have an entry for each route: those of the sequences, and then those of the end
    states that are no sum of sequences.
    """

    def __init__(self, model: Model, wanted: Wanted) -> None:
        self._written = model
        self._model = model = model.expanded
        self._wanted = wanted
        self._paths = paths_of(model)
        of_sequences = routes_of_sequences(self._paths)
        self._routes = routes = [*of_sequences, *routes_of_overlapping_ends(self._paths)]
        self._is_of_sequence = np.arange(len(routes)) < len(of_sequences)
        self._unions = [route.alternatives for route in routes]
        factors = {factor for route in routes for factor in route.factors}
        if wanted.time is None and any(mentions(str(factor), "time") for factor in factors):
            raise InputError("a factor of an event tree depends on time, so say when: --time T")
        self._time = float(model.times(wanted.time)[0])

        logic = Logic(model, self._unions)
        dynamic = logic.first_dynamic
        if dynamic and (wanted.approximations or wanted.cut_sets or wanted.importance):
            raise UnsupportedError(
                f"'{dynamic}' is delayed, dynamic or coupled to other events, "
                "so the sequences have no "
                "product over faults; ask `cutsets` or `importance` about a functional event"
            )
        self._diagrams: Diagrams = {}
        self._dynamic = DynamicRoutes(model, self._time)
        self._boolean = None if dynamic else BooleanRoutes(logic, self._time, self._diagrams)
        self._factors = np.array([route.factor(model, self._time) for route in routes])
        self._weights = self._factors * [route.frequency(model) for route in routes]
        self._is_chosen = self._chosen_routes()

    def _chosen_routes(self) -> Bools:
        """Those that add up to the sequence or end state asked about, or else to the total."""
        chosen = self._wanted.chosen
        is_named = np.array([chosen in (None, r.sequence, r.end_state) for r in self._routes])
        ends_so = np.array([route.end_state == chosen for route in self._routes])
        of_end_state = ends_so & ~self._is_of_sequence
        return of_end_state if of_end_state.any() else is_named & self._is_of_sequence

    def result(self) -> Sequences:
        model, wanted, boolean = self._model, self._wanted, self._boolean
        values, errors = (
            boolean.probabilities() if boolean else self._dynamic.probabilities(self._unions)
        )
        self._warn(values, errors)
        columns = [values, errors]
        if boolean and wanted.approximations:
            bounds = [
                boolean.approximations(at) for at in progress.track(range(values.size), "paths")
            ]
            columns += [*np.array(bounds).T]

        sums: dict[tuple[str, str, str], Floats] = defaultdict(lambda: np.zeros(len(columns)))
        united: dict[str, float] = defaultdict(float)
        rows = (np.array(columns) * self._weights).T
        for route, row, is_of_sequence in zip(self._routes, rows, self._is_of_sequence):
            if is_of_sequence:
                sums[route.initiator.name, route.sequence, route.end_state] += row
            else:
                united[route.end_state] += float(row[0])
        has_frequency = any(
            initiator.frequency is not None for initiator in model.initiating_events
        )
        is_checked = wanted.verify and self._is_chosen.any()
        result = Sequences(
            rows=[Row(*key, *row.tolist()) for key, row in sums.items()],
            united=dict(united),
            chosen=wanted.chosen,
            unit=model.time_unit if has_frequency else "",
            statistics={"paths": len(self._paths), "nodes": boolean.nodes if boolean else 0},
            verified=self._verified(values, errors) if is_checked else None,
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

    def _warn(self, values: Floats, errors: Floats) -> None:
        totals: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
        shares = self._factors * self._is_of_sequence
        for route, share, value, error in zip(self._routes, shares, values, errors):
            totals[route.initiator.name] += share * value, share * error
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
            route = self._routes[at]
            for probability, faults in boolean.leading_cut_sets(at, self._wanted.cut_sets):
                value = probability * float(self._weights[at])
                yield CutSet(value, route.initiator.name, route.sequence, tuple(sorted(faults)))

    def _influences(self, boolean: BooleanRoutes) -> dict[str, Influence]:
        slopes = boolean.slopes(self._weights * self._is_chosen)
        rows = np.column_stack([slopes, slopes * boolean.no, slopes * boolean.yes])
        return {name: Influence(*rows[at].tolist()) for at, name in boolean.names.items()}

    def _samples(self) -> Floats:
        model = self._written
        found = []
        settings = sampled_settings(model, self._wanted.samples, self._wanted.seed)
        for setting in progress.track(settings, "samples"):
            try:
                with held_warnings():
                    varied = model.with_parameters(setting)
            except InputError as error:
                refusal = error
                continue
            with held_warnings():  # They are those of the model itself.
                found.append(self._chosen_value(varied.expanded))
        if len(found) < len(settings) / 2:
            raise InputError(f"most samples make the model invalid, such as {refusal}")
        if len(found) < len(settings):
            warn(
                f"{len(settings) - len(found):,} samples make the model invalid and are left out, "
                f"such as {refusal}"
            )
        return np.array(found)

    def _chosen_value(self, varied: Model) -> float:
        """The value asked about, for the model with other parameters."""
        logic = Logic(varied, self._unions)
        if logic.first_dynamic:
            values, _ = DynamicRoutes(varied, self._time).probabilities(self._unions)
        else:
            values, _ = BooleanRoutes(logic, self._time, self._diagrams).probabilities()
        weights = [r.factor(varied, self._time) * r.frequency(varied) for r in self._routes]
        return float((values * weights)[self._is_chosen].sum())

    def _verified(self, values: Floats, errors: Floats) -> Verification:
        """The likeliest of the paths asked about again, one by one, by independent methods."""
        used = frozenset((self._boolean or self._dynamic).engines)
        weighted = np.where(self._is_chosen, values * self._weights, -1)
        checked = [at for at in np.argsort(-weighted)[:_CHECKED_PATHS] if self._is_chosen[at]]
        comparisons = []
        engines: set[str] = set()
        for at in [at for at in checked if weighted[at]] or checked:
            what = f"sequence '{self._routes[at].sequence}'"
            try:
                opinion = self._dynamic.second_opinion(self._unions[at], used)
            except LimitError:
                opinion = None
            if opinion is None:
                return Verification.impossible(f"no independent method gives the {what}")
            engines |= opinion[0]
            comparisons.append(Comparison(what, Range.around(values[at], errors[at]), opinion[1]))
        if not engines:
            return Verification.impossible("these paths are products of factors, and no more")
        return Verification.of("+".join(sorted(engines)), comparisons)


def leading(cut_sets: list[CutSet], count: int) -> list[CutSet]:
    return sorted((one for one in cut_sets if one.value), key=lambda one: -one.value)[:count]
