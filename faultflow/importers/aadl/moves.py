"""The transitions of one component, written out so that no error type is left in them.

An event with a value for each type becomes several events. A state whose types are told apart
becomes one stage for each type with which it can be entered. Any other state is one stage.
"""

from collections import Counter
from collections.abc import Callable, Container, Iterator
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from faultflow.errors import UnsupportedError, suggestion
from faultflow.importers.aadl.annex import AnnexRule, Atom, Condition
from faultflow.importers.aadl.error_types import Wanted, braced, common
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.occurrences import Occurrence, Values
from faultflow.support.tokens import Token


class Stage(NamedTuple):
    state: str
    name: str
    types: Wanted = None
    """The type that the state has here, or those of which it has one."""


Shares = dict[Stage | None, float]
"""The probability of each target of a move."""


def label(stage: Stage | None) -> str:
    """Return a target as it stands in the name of a fault."""
    return stage.name.lower() if stage else "the same state"


class Event(NamedTuple):
    name: str
    is_error: bool
    value: Callable[[], Occurrence | None]
    """It is looked up only if it is needed, as it may be refused."""


class Trigger(NamedTuple):
    condition: Condition | None
    event: Event | None = None
    """The event that is the whole condition, if one is."""
    types: Wanted = None


class Move(NamedTuple):
    word: Token
    draw: str
    """The name of the draw among its branches."""
    source: Stage | None
    """None for all states."""
    condition: Condition | None
    event: Event | None
    branches: tuple[tuple[Stage | None, list[Token]], ...]
    """Each target with the words of its probability. None stays in whichever state it is."""

    @property
    def targets(self) -> set[Stage | None]:
        return {target for target, _ in self.branches}

    def can_occur(self) -> bool:
        """False if it waits for an event that has no value, or the value 0."""
        if self.event is None:
            return True
        value = self.event.value()
        return bool(value and value.probability)


def state_key(owner: Instance, atom: Atom) -> str:
    """Return the key of the state that an atom ends in."""
    word = atom.path[-1]
    states = owner.annex.states
    if word.key not in states:
        where = owner.path or "the root"
        raise word.error(f"{where} has no state '{word.text}'{suggestion(word.key, states)}")
    return word.key


def is_of_type(types: Wanted, wanted: Wanted, word: Token) -> bool:
    """Whether a state that has one of some types has a wanted one. Doubt is refused."""
    if wanted is None:
        return True
    matches = [bool(common((kind,), wanted)) for kind in types or ()]
    if not matches or (any(matches) and not all(kind.is_among(wanted) for kind in types or ())):
        raise UnsupportedError(
            f"{word.place}: it is not known when '{word.text}' has the type '{wanted[0].name}'; "
            "give one type to each target that names it, or a value to each type of its events"
        )
    return matches[0]


def _with_earlier_states(owner: Instance, values: Values, told_apart: Container[str]) -> set[str]:
    """Return some states, with the typed ones whose type they take over in a transition."""
    annex = owner.annex
    typed = {key for key, (state, _) in annex.states.items() if state.types}
    found = [key for key in annex.states if key in told_apart]
    for key in found:
        for rule in annex.transitions.values() if key in typed else ():
            source = rule.source.key if rule.source else ""
            if source not in typed or source in found or values.has(owner, source):
                continue
            takes_over = any(to.key == key and not to.types for to, _ in rule.targets)
            if takes_over and not _brings_type(owner, rule.condition):
                found.append(source)
    return set(found)


def _brings_type(owner: Instance, condition: Condition | None) -> bool:
    """True if a condition is one typed event or one incoming error."""
    if not isinstance(condition, Atom):
        return False
    event = owner.annex.events.get(condition.key)
    return event is None or bool(event[0].types)


class Moves:
    """`told_apart` has the keys of the states whose type is asked for somewhere."""

    def __init__(self, owner: Instance, values: Values, told_apart: Container[str]) -> None:
        self._owner = owner
        self._values = values
        self._told_apart = _with_earlier_states(owner, values, told_apart)
        states = owner.annex.states
        first = next((key for key, (_, is_initial) in states.items() if is_initial), "")
        self.initial = Stage(first, states[first][0].text if first else "")
        self.stages = [self._whole(key) for key in states if not self._is_split(key)]
        self.all: list[Move] = []
        self._draws: Counter[str] = Counter()

        from_split: list[AnnexRule] = []
        for rule in owner.annex.transitions.values():
            key = rule.source and state_key(owner, rule.source)
            if key and self._is_split(key):
                from_split.append(rule)
            else:
                self._add(rule, self._whole(key) if key else None)
        for key, (declared, _) in states.items():
            if values.has(owner, key) and all(stage.state != key for stage in self.stages):
                self.stages.append(Stage(key, declared.text, owner.types(declared.types)))
        # The list grows while it is walked, as moves out of a stage lead to new ones.
        for stage in self.stages:
            for rule in from_split:
                if rule.source and rule.source.path[-1].key == stage.state:
                    self._add(rule, stage)

    def _is_split(self, key: str) -> bool:
        return key in self._told_apart and key != self.initial.state

    def _whole(self, key: str) -> Stage:
        return Stage(key, self._owner.annex.states[key][0].text)

    def _add(self, rule: AnnexRule, source: Stage | None) -> None:
        owner = self._owner
        asked = owner.types(rule.source.types) if rule.source else None
        word = rule.source.path[-1] if rule.source else rule.word
        if source and asked and not is_of_type(source.types, asked, word):
            return
        by_type = any(self._inherits_type(target) for target, _ in rule.targets)
        for trigger in self._triggers(rule.condition, by_type):
            branches = tuple(
                (self._stage(target, source, trigger), words) for target, words in rule.targets
            )
            draw = f"{rule.word.text} branches on line {rule.word.line}"
            self._draws[draw.lower()] += len(branches) > 1
            if (count := self._draws[draw.lower()]) > 1:
                draw = f"{draw} ({count})"
            self.all.append(
                Move(rule.word, draw, source, trigger.condition, trigger.event, branches)
            )

    def _inherits_type(self, target: Atom) -> bool:
        """True if a target has several types, and the transition does not say which it takes."""
        if target.key == "same" or target.types or not self._is_split(target.key):
            return False
        declared, _ = self._owner.annex.states[state_key(self._owner, target)]
        return bool(declared.types) and not self._values.has(self._owner, target.key)

    def _stage(self, target: Atom, source: Stage | None, trigger: Trigger) -> Stage | None:
        if target.key == "same":
            return source
        owner = self._owner
        key = state_key(owner, target)
        if not self._is_split(key):
            return self._whole(key)
        declared, _ = owner.annex.states[key]
        types = owner.types(target.types)
        if not types and (allowed := owner.types(declared.types)):
            brought = trigger.types or (source.types if source else None)
            types = common(allowed, brought) or allowed
        stage = Stage(key, declared.text + (braced(types) if types else ""), types or None)
        if stage not in self.stages:
            self.stages.append(stage)
        return stage

    def _triggers(self, condition: Condition | None, by_type: bool) -> Iterator[Trigger]:
        """Yield the ways in which a condition comes true, by type where the target needs that."""
        owner = self._owner
        if not isinstance(condition, Atom):
            yield Trigger(condition)
        elif condition.key in owner.annex.events:
            yield from self._events(condition, by_type)
        elif by_type and not condition.is_no_error:
            point = owner.annex.points.get((condition.key, "in"))
            words = condition.types or (point.types if point else None)
            if not words:
                yield Trigger(condition)
            for kind in owner.types(words) or ():
                word = condition.path[-1]._replace(text=kind.name, key=kind.qualified)
                yield Trigger(condition._replace(types=(word,)), types=(kind,))
        else:
            yield Trigger(condition)

    def _events(self, atom: Atom, by_type: bool) -> Iterator[Trigger]:
        owner = self._owner
        declared, kind = owner.annex.events[atom.key]
        is_error = kind == "error"
        wanted = owner.types(atom.types)
        variants = self._values.split(owner, declared, wanted, by_type) if is_error else None
        if variants is None:
            value = partial(self._values.occurrence, owner, atom.key)
            types = common(owner.types(declared.types), wanted) if by_type else None
            yield Trigger(atom, Event(declared.text, is_error, value), types)
        for variant in variants or ():
            name = f"{declared.text}.{variant.name}"
            event = Event(name, is_error, partial(attrgetter("value"), variant))
            yield Trigger(atom, event, variant.types)
