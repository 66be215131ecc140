"""The sequences of one model."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import compress

import numpy as np

from faultflow.analysis.event_trees.results import CutSet, Row, Sequences
from faultflow.analysis.event_trees.routes import (
    paths_of,
    routes_of_overlapping_ends,
    routes_of_sequences,
)
from faultflow.analysis.uncertainty import sampled_settings
from faultflow.errors import InputError, LimitError, UnsupportedError, held_warnings, quoted, warn
from faultflow.expressions import mentions
from faultflow.metamodel import Model
from faultflow.planning.answering import Answers, answer, second_opinion
from faultflow.planning.inquiry import remembering_diagrams
from faultflow.planning.shared_diagram import SharedDiagram, first_dynamic
from faultflow.questions import AtTimes, Options
from faultflow.results.estimate import ErrorKind
from faultflow.results.verification import Comparison, Verification
from faultflow.support import progress
from faultflow.support.arrays import Bools, Floats
from faultflow.support.times import DEFAULT_RTOL

_CHECKED_PATHS = 8
_NOTHING = 1e-300
_ROUNDING_OF_SUM = 1e-9
"""Paths whose sum is this near to 1 are complete."""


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
    with remembering_diagrams():
        return _Routes(model, wanted).result()


class _Routes:
    """The routes of the sequences, and then those of the end states that are no sum of sequences.

    Its arrays have an entry for each route.
    """

    def __init__(self, model: Model, wanted: Wanted) -> None:
        self._model = model
        self._wanted = wanted
        self._paths = paths_of(model)
        of_sequences = routes_of_sequences(self._paths)
        self._routes = routes = [*of_sequences, *routes_of_overlapping_ends(self._paths)]
        self._is_of_sequence = np.arange(len(routes)) < len(of_sequences)
        self._targets = [route.target for route in routes]
        factors = {factor for route in routes for factor in route.factors}
        if wanted.time is None and any(mentions(str(factor), "time") for factor in factors):
            raise InputError("a factor of an event tree depends on time, so say when: --time T")
        self._time = float(model.times(wanted.time)[0])
        self._question = AtTimes(np.array([self._time]))
        needs_products = wanted.approximations or wanted.cut_sets or wanted.importance
        if needs_products and (dynamic := first_dynamic(model, self._targets)):
            raise UnsupportedError(
                f"'{dynamic}' is delayed, dynamic or coupled to other events, "
                "so the sequences have no product over faults; "
                "ask `cutsets` or `importance` about a functional event"
            )
        self._factors = np.array([route.factor(model, self._time) for route in routes])
        self._weights = self._factors * [route.frequency(model) for route in routes]
        self._is_chosen = self._chosen_routes()

    def _chosen_routes(self) -> Bools:
        """Return those that add up to the sequence or end state asked about, or else to the total."""
        chosen = self._wanted.chosen
        is_named = np.array([chosen in (None, r.sequence, r.end_state) for r in self._routes])
        ends_so = np.array([route.end_state == chosen for route in self._routes])
        of_end_state = ends_so & ~self._is_of_sequence
        return of_end_state if of_end_state.any() else is_named & self._is_of_sequence

    def _answers(self, model: Model) -> Answers:
        return answer(model, self._targets, self._question, Options())

    def result(self) -> Sequences:
        model, wanted = self._model, self._wanted
        found = self._answers(model)
        diagram = found.diagram
        values, errors = np.array([one.leading.single() for one in found]).T
        self._warn(values, errors)
        columns = [values, errors]
        if diagram and wanted.approximations:
            routes = progress.track(range(values.size), "paths")
            columns += [*np.array([diagram.approximations(at) for at in routes]).T]

        sums: dict[tuple[str, str, str], Floats] = defaultdict(lambda: np.zeros(len(columns)))
        united: dict[str, float] = defaultdict(float)
        rows = (np.array(columns) * self._weights).T
        for route, row, is_of_sequence in zip(self._routes, rows, self._is_of_sequence):
            if is_of_sequence:
                sums[route.initiator.name, route.sequence, route.end_state] += row
            else:
                united[route.end_state] += float(row[0])
        has_frequency = any(start.frequency is not None for start in model.initiating_events)
        is_checked = wanted.verify and self._is_chosen.any()
        chosen_weights = self._weights * self._is_chosen
        return Sequences(
            rows=[Row(*key, *row.tolist()) for key, row in sums.items()],
            united=dict(united),
            unbalanced=self._unbalanced(values, errors),
            chosen=wanted.chosen,
            unit=model.time_unit if has_frequency else "",
            statistics={"paths": len(self._paths), "nodes": diagram.size if diagram else 0},
            error_kind=ErrorKind.weakest(*(one.leading.kind for one in found)),
            verified=self._verified(found, values) if is_checked else None,
            cut_sets=self._cut_sets(diagram) if diagram and wanted.cut_sets else None,
            influences=diagram.influences(chosen_weights)
            if diagram and wanted.importance
            else None,
            samples=self._samples() if wanted.samples else None,
            seed=wanted.seed if wanted.samples else None,
        )

    def _unbalanced(self, values: Floats, errors: Floats) -> dict[str, float]:
        """Return the sum of the paths of each initiating event for which that is not 1."""
        totals: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
        shares = self._factors * self._is_of_sequence
        for route, share, value, error in zip(self._routes, shares, values, errors):
            totals[route.initiator.name] += share * value, share * error
        return {
            name: float(total)
            for name, (total, error) in totals.items()
            if abs(total - 1) > _ROUNDING_OF_SUM + error
        }

    def _warn(self, values: Floats, errors: Floats) -> None:
        is_rough = errors > DEFAULT_RTOL * values + _NOTHING
        if doubtful := dict.fromkeys(route.sequence for route in compress(self._routes, is_rough)):
            warn(
                f"the relative tolerance {DEFAULT_RTOL:g} was not reached for {quoted(doubtful)}; "
                "see their error"
            )
        if len({initiator.frequency is None for initiator in self._model.initiating_events}) > 1:
            warn("only some initiating events have a frequency, so the totals mix in probabilities")

    def _cut_sets(self, diagram: SharedDiagram) -> list[CutSet]:
        """Return the leading cut sets. A route whose best set cannot be among them is not searched."""
        count = self._wanted.cut_sets
        best = diagram.likeliest_cut_sets() * self._weights * self._is_chosen
        found: list[CutSet] = []
        for at in progress.track(np.argsort(-best, kind="stable").tolist(), "paths"):
            if best[at] <= (found[-1].value if len(found) == count else 0):
                break
            route = self._routes[at]
            for probability, faults in diagram.leading_cut_sets(at, count):
                value = probability * float(self._weights[at])
                found.append(
                    CutSet(value, route.initiator.name, route.sequence, tuple(sorted(faults)))
                )
            found = leading(found, count)
        return found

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
            with held_warnings():  # They are those of the model itself.
                found.append(self._chosen_value(varied))
        if len(found) < len(settings) / 2:
            raise InputError(f"most samples make the model invalid, such as {refusal}")
        if len(found) < len(settings):
            warn(
                f"{len(settings) - len(found):,} samples make the model invalid and are left out, "
                f"such as {refusal}"
            )
        return np.array(found)

    def _chosen_value(self, varied: Model) -> float:
        """Return the value asked about, for the model with other parameters."""
        values = np.array([one.leading.value.item() for one in self._answers(varied)])
        weights = [r.factor(varied, self._time) * r.frequency(varied) for r in self._routes]
        return float((values * weights)[self._is_chosen].sum())

    def _verified(self, found: Answers, values: Floats) -> Verification:
        """Solve the likeliest of the paths asked about again, one by one, by independent methods."""
        used = {engine for one in found for engine in one.engines}
        weighted = np.where(self._is_chosen, values * self._weights, -1)
        checked = [at for at in np.argsort(-weighted)[:_CHECKED_PATHS] if self._is_chosen[at]]
        comparisons = []
        engines: set[str] = set()
        for at in [at for at in checked if weighted[at]] or checked:
            what = f"sequence '{self._routes[at].sequence}'"
            try:
                opinion = second_opinion(
                    self._model, self._targets[at], self._question, Options(), used
                )
            except LimitError:
                opinion = None
            if opinion is None:
                return Verification.impossible(f"no independent method gives the {what}")
            engines |= opinion.engines
            comparisons.append(Comparison(what, found[at].leading.range, opinion.range))
        if not engines:
            return Verification.impossible("these paths are products of factors, and no more")
        return Verification.of("+".join(sorted(engines)), comparisons)


def leading(cut_sets: list[CutSet], count: int) -> list[CutSet]:
    return sorted((one for one in cut_sets if one.value), key=lambda one: -one.value)[:count]
