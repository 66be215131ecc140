"""The way to ask a model a question.

An analysis that changes the logic graph between two solutions keeps an `Inquiry` instead.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from faultflow.errors import LimitError, UnsupportedError, held_warnings, warn
from faultflow.logic.dialects import dialect_warnings
from faultflow.metamodel import Model
from faultflow.planning.contract import Module, NoExactEngine
from faultflow.planning.inquiry import Inquiry
from faultflow.planning.observing import Paths, Term
from faultflow.planning.planner import Solved
from faultflow.planning.solution import Answer
from faultflow.questions import AtTimes, FirstFailure, LongRun, Options, Question
from faultflow.results.estimate import Estimate
from faultflow.results.verification import Range

if TYPE_CHECKING:
    from faultflow.planning.shared_diagram import SharedDiagram

_RTOL_OF_TERMS = 1e-9
"""The terms of a path need a tight tolerance, since their difference may lose digits."""
_ROUNDING = 4e-16

Target = str | Module
"""An event by its name, or a part of the logic graph that has no name in the model."""


class Answers(list[Answer]):
    """One answer for each target."""

    diagram: "SharedDiagram | None" = None
    """The decision diagram that all paths are on, if there is one. It gives their cut sets too."""


class Opinion(NamedTuple):
    """Where some independent engines put a probability."""

    engines: frozenset[str]
    range: Range

    @property
    def engine(self) -> str:
        return "+".join(sorted(self.engines))


def answer(
    model: Model, targets: Sequence[Target | Paths], question: Question, options: Options
) -> Answers:
    """Answer one question about each of some targets, which share their work.

    Identical modules are solved once. Paths over Boolean logic share one decision diagram.

    Parameters
    ----------
    model
        The system, as it was written.
    targets
        Events or modules; or else paths, which are asked about at times and take no options.
        The graph of a module is simplified in place for the question, and so serves no other.
    question, options
        What is asked, and how it is to be answered.

    Examples
    --------
    >>> faults = [{"name": "A", "law": "exp(2)"}, {"name": "B", "law": "exp(4)"}]
    >>> from faultflow.questions import MeanTime
    >>> found = answer(Model(name="Pair", faults=faults), ["A", "B"], MeanTime(), Options())
    >>> [round(one.leading.value.item(), 6) for one in found]
    [0.5, 0.25]
    """
    if paths := [target for target in targets if isinstance(target, Paths)]:
        assert isinstance(question, AtTimes) and len(paths) == len(targets)
        assert options == Options(), "paths take no options"
        return _answers_of_paths(model, paths, question)

    answers = Answers()
    solved: dict[type, Solved] = defaultdict(dict)
    for target in targets:
        assert not isinstance(target, Paths)
        inquiry = Inquiry.of(_module_of(model, target), question, options)
        asked = inquiry.request.question
        # The phases of a long run belong to one module, and so do the curves laid out on them.
        found = inquiry.answer(None if isinstance(asked, LongRun) else solved[type(asked)])
        answers.append(inquiry.verified(found) if options.verify else found)
    return answers


def second_opinion(
    model: Model,
    target: Target | Paths,
    question: Question,
    options: Options,
    used: Collection[str],
) -> Opinion | None:
    """Return where engines that are independent of those used put the figure of a question."""
    if not isinstance(target, Paths):
        with held_warnings():
            inquiry = Inquiry.of(_module_of(model, target), question, options)
        second = inquiry.second_opinion(used)
        return Opinion(second.engines, second.leading.range) if second else None

    assert isinstance(question, AtTimes)
    total = Opinion(frozenset(), Range.around(0, 0))
    for sign, term in target.terms():
        own = Opinion(frozenset(), Range.around(1, 0))
        if not term.is_sure:
            second = _inquiry_of(model, term, question).second_opinion(used)
            if second is None:
                return None
            own = Opinion(second.engines, second.leading.range)
        summed = total.range.plus(own.range) if sign > 0 else total.range.minus(own.range)
        total = Opinion(total.engines | own.engines, summed)
    return total


def _module_of(model: Model, target: Target) -> Module:
    return Module.of(model, target) if isinstance(target, str) else target


def _answers_of_paths(model: Model, targets: list[Paths], question: AtTimes) -> Answers:
    from faultflow.planning.shared_diagram import SharedDiagram

    if diagram := SharedDiagram.of(model, targets, question.times):
        on_diagram = Answers(diagram.answers())
        on_diagram.diagram = diagram
        return on_diagram

    size = question.times.size

    @cache
    def answer_of(term: Term) -> Answer:
        if term.is_sure:
            return Answer(
                {question.figure: Estimate(np.ones(size), np.zeros(size))}, np.zeros(size), ()
            )
        inquiry = _inquiry_of(model, term, question)
        for message in dialect_warnings(inquiry.model, inquiry.top):
            warn(message)
        return _exact_answer(inquiry, term)

    answers = Answers()
    for paths in targets:
        parts = [(sign, answer_of(term)) for sign, term in paths.terms()]
        nothing = Estimate(np.zeros(size), np.zeros(size))
        total = sum((part.leading * sign for sign, part in parts), nothing)
        rounding = _ROUNDING * sum(part.leading.value for _, part in parts)
        # What is left of terms that cancel is no probability, however it is rounded.
        value = np.where(total.value > rounding, total.value, 0)
        total = replace(total, value=value, error=total.error + 2 * rounding)
        reports = tuple(report for _, part in parts for report in part.modules)
        answers.append(Answer({question.figure: total}, 1 - total.value, reports))
    return answers


def _inquiry_of(model: Model, term: Term, question: AtTimes) -> Inquiry:
    """What never comes back holds once it has first failed, and that is the easier question."""
    module = term.module(model)
    asked = question if module.returning or module.timeless else FirstFailure(question.times)
    return Inquiry.of(module, asked, Options(rtol=_RTOL_OF_TERMS, may_simulate=False))


def _exact_answer(inquiry: Inquiry, term: Term) -> Answer:
    refusal = (
        f"no engine has one exact value for a path over {', '.join(term.needed + term.any_of)}, "
        "and sequences are not simulated"
    )
    try:
        with held_warnings():  # Whether the tolerance is reached is judged for the whole path.
            found = inquiry.answer()
    except (NoExactEngine, LimitError) as error:
        raise UnsupportedError(f"{refusal}: {error}") from None
    if found.interval:
        raise UnsupportedError(f"{refusal}: it has only {found.interval}")
    return found
