"""Which connections and error paths the propagation rules of a component stand in for.

A rule that names an input or a part says all there is to say about it, for the types that the rule
sends. Were its connection or path added, a vote over redundant parts would become an OR.
"""

from collections.abc import Iterator
from typing import NamedTuple

from faultflow.importers.aadl.annex import AnnexRule, Atom, atoms_of, is_monotone
from faultflow.importers.aadl.error_types import ErrorType, common
from faultflow.importers.aadl.instances import Instance


class Mention(NamedTuple):
    """Something that a rule depends on, with the types that the rule sends."""

    atom: Atom
    sent: tuple[ErrorType, ...]
    is_direct: bool
    """True if it is in the rule itself, or in a transition into the state of the rule."""
    is_monotone: bool
    """False in a condition that more failures can make false, such as an exclusive `or`."""


def mentions(owner: Instance, rule: AnnexRule, sent: tuple[ErrorType, ...]) -> Iterator[Mention]:
    """Yield what a rule names, and what leads to its state."""
    annex = owner.annex

    def named_in(way: AnnexRule, is_direct: bool) -> list[Mention]:
        grows = is_monotone(way.condition)
        return [Mention(atom, sent, is_direct, grows) for atom in atoms_of(way.condition)]

    yield from named_in(rule, True)
    failed = {key for key, (_, is_initial) in annex.states.items() if not is_initial}
    states = [rule.source.key] if rule.source and rule.source.key in failed else []
    for state in states:
        composites = _into(state, annex.composites)
        for way in composites or _into(state, annex.transitions):
            is_direct = state == states[0] and not composites
            yield from named_in(way, is_direct)
            if way.source and way.source.key in failed and way.source.key not in states:
                states.append(way.source.key)


def _into(state: str, rules: dict[object, AnnexRule]) -> list[AnnexRule]:
    return [one for one in rules.values() if any(to.key == state for to, _ in one.targets)]


class Remainder(NamedTuple):
    """The types of a connection or path that no rule stands in for."""

    free: tuple[ErrorType, ...]
    mixed: tuple[ErrorType, ...]
    """Those of which a rule sends some subtypes only."""


def remainder(carried: tuple[ErrorType, ...], named: list[Mention]) -> Remainder:
    sent = tuple(kind for mention in named for kind in mention.sent)
    rest = [kind for kind in carried if not kind.is_among(sent)]
    mixed = tuple(kind for kind in rest if common((kind,), sent))
    return Remainder(tuple(kind for kind in rest if kind not in mixed), mixed)
