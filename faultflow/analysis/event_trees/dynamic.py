"""Paths with delays, spares or couplings beneath them, as sums of events that have no negation.

With A for all its failures and B for any event that must not hold, a path is P(A) - P(A and B).
A union of paths follows by inclusion and exclusion. So every engine can take them.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from faultflow import limits
from faultflow.analysis.event_trees.routes import Conditions
from faultflow.analysis.results import second_probability
from faultflow.errors import LimitError, UnsupportedError, held_warnings, warn
from faultflow.logic.dialects import dialect_warnings
from faultflow.metamodel import Model
from faultflow.planning.answers import answered
from faultflow.planning.contract import Module, NoExactEngine, Question, Request
from faultflow.planning.inquiry import request_for
from faultflow.planning.observing import observing
from faultflow.planning.planner import Planner
from faultflow.results.verification import Range
from faultflow.support.arrays import Floats

_RTOL = 1e-9
"""Tight, since a difference may lose digits."""
_ROUNDING = 4e-16


class _Term(NamedTuple):
    """The event that all of `needed` hold, and one of `any_of` if that lists any."""

    needed: tuple[str, ...]
    any_of: tuple[str, ...] = ()


_SURE = _Term(())


class DynamicRoutes:
    def __init__(self, model: Model, time: float) -> None:
        self._model = model
        self._time = time
        self._solved = cache(self._solve)
        self._solved_again = cache(self._second_opinion)
        self._warned: set[str] = set()
        self.engines: set[str] = set()
        """Those that have solved a term so far."""

    def probabilities(self, unions: Sequence[Sequence[Conditions]]) -> tuple[Floats, Floats]:
        """Of each union of paths, with its error."""
        values = np.zeros(len(unions))
        errors = np.zeros(len(unions))
        for at, union in enumerate(unions):
            for sign, term in _terms(union):
                value, error = self._solved(term)
                values[at] += sign * value
                errors[at] += error + _ROUNDING * value
        return np.maximum(values, 0), errors

    def second_opinion(
        self, union: Sequence[Conditions], used: frozenset[str]
    ) -> tuple[set[str], Range] | None:
        """Where methods that are independent of those used put a union, with their names."""
        engines = set()
        total = Range.around(0, 0)
        for sign, term in _terms(union):
            opinion = ("", Range.around(1, 0)) if term == _SURE else self._solved_again(term, used)
            if opinion is None:
                return None
            engine, found = opinion
            engines.add(engine)
            total = total.plus(found) if sign > 0 else total.minus(found)
        return engines - {""}, total

    def _question(self, term: _Term) -> tuple[Module, Request]:
        module = observing(self._model, *term)
        can_return = module.returning or module.timeless
        question = Question.POINT if can_return else Question.FIRST_FAILURE
        return module, request_for(question, np.array([self._time]), _RTOL)

    def _second_opinion(self, term: _Term, used: frozenset[str]) -> tuple[str, Range] | None:
        return second_probability(*self._question(term), set(used))

    def _solve(self, term: _Term) -> tuple[float, float]:
        if term == _SURE:
            return 1.0, 0.0
        module, request = self._question(term)
        for message in set(dialect_warnings(module.model, module.top)) - self._warned:
            self._warned.add(message)
            warn(message)
        refusal = (
            f"no engine has one exact value for a path over {', '.join(term.needed + term.any_of)}, "
            "and sequences are not simulated"
        )
        try:
            # Whether the tolerance is reached is judged for the whole path.
            with held_warnings():
                solution = Planner.for_engine("auto", module, request).solve(module.top)
                answer = answered(solution, request.times, request.rtol)
        except (NoExactEngine, LimitError) as error:
            raise UnsupportedError(f"{refusal}: {error}") from None
        if answer.interval:
            raise UnsupportedError(f"{refusal}: it has only {answer.interval}")
        self.engines.update(report.engine for report in answer.modules)
        return float(answer.value[0]), float(answer.error[0])


def _terms(union: Sequence[Conditions]) -> Iterator[tuple[int, _Term]]:
    """Events with signs, whose probabilities add up to that of a union of paths."""
    limits.require(len(union), limits.OVERLAPPING_PATHS, "paths over dynamic logic that overlap")
    for size in range(1, len(union) + 1):
        sign = 1 if size % 2 else -1
        for together in combinations(union, size):
            conditions = {condition for path in together for condition in path}
            needed = tuple(sorted(name for name, holds in conditions if holds))
            others = tuple(sorted(name for name, holds in conditions if not holds))
            if set(needed).isdisjoint(others):
                yield sign, _Term(needed)
                if others:
                    yield -sign, _Term(needed, others)
