"""Which connections and error paths the propagation rules of a component stand in for.

A rule that names an input or a part says all there is to say about the types that it names there,
as causes of the types that it sends. Were the connection or path added for those, a vote over
redundant parts would become an OR.
"""

from collections.abc import Iterator
from typing import NamedTuple

from faultflow.errors import UnsupportedError
from faultflow.importers.aadl.annex import AnnexRule, Atom, Condition, ErrorFlow, is_monotone
from faultflow.importers.aadl.error_types import ErrorType, Wanted, common
from faultflow.importers.aadl.instances import Instance

_PATH_REPLACED = "a rule for some of their subtypes stands in for the whole of these error paths"

ONLY_AFTER_FAILURE = (
    "these error paths or connections are replaced by a rule that holds only in a failed or "
    "degraded state, so they pass no such error while the component works; if they should, add a "
    "rule for the initial state"
)


class Mention(NamedTuple):
    """Something that a rule depends on, with the types that the rule sends."""

    atom: Atom
    writer: Instance
    """The component that has the rule."""
    sent: tuple[ErrorType, ...]
    is_direct: bool
    """True if it is in the rule itself, or in a transition into the state of the rule."""
    is_monotone: bool
    """False in a condition that more failures can make false, such as an exclusive `or`."""
    needs_failure: bool
    """True if it counts only after a failure of the writer itself."""
    is_in_rule: bool = False
    """True if it is in the condition of the rule itself."""

    @property
    def asked(self) -> Wanted:
        """The types that it names. `NoError` is a mention only if negated, and then names all."""
        if self.atom.is_no_error:
            return None
        return self.writer.types(self.atom.types)


Named = dict[tuple[Instance, str], list[Mention]]
"""Mentions by the component, and the key of the point or state, that they name."""


def mentions(owner: Instance, rule: AnnexRule, sent: tuple[ErrorType, ...]) -> Iterator[Mention]:
    """Yield what a rule names, and what leads to its state."""
    yield from (one._replace(is_in_rule=True) for one in _named_in(owner, rule, sent, True))
    if rule.source:
        yield from _leading_to(owner, rule.source.key, sent)


def mentions_of_source(
    owner: Instance, state: Atom, sent: tuple[ErrorType, ...]
) -> Iterator[Mention]:
    """Yield what leads to the state of an error source. A source replaces no error path."""
    return (one._replace(is_direct=False) for one in _leading_to(owner, state.key, sent))


def _named_in(
    owner: Instance, way: AnnexRule, sent: tuple[ErrorType, ...], is_direct: bool
) -> list[Mention]:
    grows = is_monotone(way.condition)
    failed = {key for key, (_, is_initial) in owner.annex.states.items() if not is_initial}
    is_late = bool(way.source and way.source.key in failed)
    return [
        Mention(atom, owner, sent, is_direct, grows, is_late or needs_event)
        for atom, needs_event in _causes_in(owner, way.condition)
    ]


def _causes_in(
    owner: Instance, condition: Condition | None, is_negated: bool = False
) -> Iterator[tuple[Atom, bool]]:
    """Yield the atoms whose errors can make a condition true, and whether an event must join them.

    A test that an input has no error says nothing of what its errors cause, and is left out.
    """
    if isinstance(condition, Atom):
        holder, key = owner.reached_by(condition)
        if key in holder.annex.states or condition.is_no_error == is_negated:
            yield condition, False
    elif condition:
        has_event = condition.kind == "and" and any(
            isinstance(one, Atom) and one.key in owner.annex.events for one in condition.operands
        )
        for operand in condition.operands:
            inner = _causes_in(owner, operand, is_negated != (condition.kind == "orless"))
            yield from ((atom, has_event or needs_event) for atom, needs_event in inner)


def holds_only_after_failure(carried: Wanted, named: list[Mention]) -> bool:
    """True if the rules for some carried type all need a failure of their own component."""
    return any(
        not any(
            not other.needs_failure
            and kind.is_among(other.asked or (kind,))
            and common(other.sent, one.sent)
            for other in named
        )
        for one in named
        if one.needs_failure
        for kind in common(carried, one.asked) or ()
    )


def _leading_to(owner: Instance, last: str, sent: tuple[ErrorType, ...]) -> Iterator[Mention]:
    annex = owner.annex
    failed = {key for key, (_, is_initial) in annex.states.items() if not is_initial}
    states = [last] if last in failed else []
    for state in states:
        composites = _into(state, annex.composites)
        for way in composites or _into(state, annex.transitions):
            is_direct = state == states[0] and not composites
            yield from _named_in(owner, way, sent, is_direct)
            if way.source and way.source.key in failed and way.source.key not in states:
                states.append(way.source.key)


def _into(state: str, rules: dict[object, AnnexRule]) -> list[AnnexRule]:
    return [one for one in rules.values() if any(to.key == state for to, _ in one.targets)]


class Remainder(NamedTuple):
    """The types of a connection or path that no rule stands in for."""

    free: tuple[ErrorType, ...]
    mixed: tuple[ErrorType, ...]
    """Those of which a rule stands in for some subtypes only."""


def remainder(carried: tuple[ErrorType, ...], named: list[Mention]) -> Remainder:
    """Return the types that none of some rules sends."""
    return _without(carried, tuple(kind for one in named for kind in one.sent))


def remainder_of_port(carried: tuple[ErrorType, ...], named: list[Mention]) -> Remainder:
    """Return the types of a port that no rule both names there and sends."""
    ruled = (kind for one in named for kind in common(one.sent, one.asked) or ())
    return _without(carried, tuple(ruled))


def left_to_path(
    owner: Instance,
    flow: ErrorFlow,
    taken: tuple[ErrorType, ...],
    sent: tuple[ErrorType, ...],
    ruling: list[Mention],
) -> tuple[ErrorType, ...]:
    """Return the incoming types of an error path for which no rule stands in."""
    keeps_type = not (flow.other and flow.other.types)
    left = []
    for kind in (common(taken, sent) or ()) if keeps_type else taken:
        results = (kind,) if keeps_type else sent
        whole = [one for one in ruling if one.asked is None or kind.is_among(one.asked)]
        free, mixed = remainder(results, whole)
        if mixed:
            owner.declared.account.remark(_PATH_REPLACED, flow.word)
        partly = [one for one in ruling if common((kind,), one.asked)]
        if free and remainder(free, partly).free != free:
            raise UnsupportedError(
                f"{flow.word.place}: a rule stands in for this error path for only some subtypes "
                f"of '{kind.name}'; list the subtypes in the path"
            )
        if free != results and holds_only_after_failure((kind,), whole):
            owner.declared.account.remark(ONLY_AFTER_FAILURE, flow.word)
        left += [kind] if free else []
    return tuple(left)


def _without(carried: tuple[ErrorType, ...], ruled: tuple[ErrorType, ...]) -> Remainder:
    rest = [kind for kind in carried if not kind.is_among(ruled)]
    mixed = tuple(kind for kind in rest if common((kind,), ruled))
    return Remainder(tuple(kind for kind in rest if kind not in mixed), mixed)
