"""From states and outgoing points backwards to the faults, through connections and bindings."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

from faultflow import limits
from faultflow.importers.aadl.annex import AnnexRule, Atom, Compound, Condition, ErrorFlow
from faultflow.importers.aadl.drafting import Logic, LogicDraft, Occurrence
from faultflow.importers.aadl.instances import ErrorType, Instance
from faultflow.importers.aadl.states import Machine

Wanted = tuple[ErrorType, ...] | None
"""None for any type."""
_BINDINGS = {
    "processor": "processor",
    "memory": "memory",
    "connection": "connection",
    "binding": "function",
}


def _common(offered: Wanted, wanted: Wanted) -> Wanted:
    """A type matches its subtypes. Of two that match, the more special is kept."""
    if offered is None or wanted is None:
        return offered if wanted is None else wanted
    pairs = ((one, other) for one in offered for other in wanted)
    return tuple(
        dict.fromkeys(
            a if a.is_within(b) else b for a, b in pairs if a.is_within(b) or b.is_within(a)
        )
    )


def _mentioned(condition: Condition | None) -> set[str]:
    if isinstance(condition, Compound):
        return set().union(*map(_mentioned, condition.operands))
    return {condition.path[0].key} if condition else set()


class Translation:
    def __init__(self, root: Instance, draft: LogicDraft) -> None:
        self._root = root
        self._draft = draft
        self._machine = cache(lambda one: Machine(one, draft, partial(self._condition, one)))
        self._done: dict[Any, Logic] = {}
        self._open: list[Any] = []
        self._cut_at = 0
        self._steps = 0

    def _once(self, key: Any, compute: Callable[[], Logic]) -> Logic:
        """What is met again on its own way back is false there, so that no cycle causes itself."""
        if key in self._done:
            return self._done[key]
        if key in self._open:
            self._cut_at = min(self._cut_at, self._open.index(key))
            return False
        for word in key[0].annex.unsupported:
            raise word.refusal(f"'{word.text}', a mapping or a condition of a flow,")
        self._steps += 1
        limits.require(self._steps, limits.ELEMENTS // 4, "steps through cycles of propagations")
        limits.require(len(self._open), limits.NESTING // 2, "propagations and states in a row")
        depth = len(self._open)
        outer_cut, self._cut_at = self._cut_at, depth
        self._open.append(key)
        try:
            found = compute()
        finally:
            self._open.pop()
        # A result that lacks what is still open holds only on this way.
        if self._cut_at == depth:
            self._done[key] = found
        self._cut_at = min(outer_cut, self._cut_at)
        return found

    def state(self, owner: Instance, key: str) -> Logic:
        name = owner.annex.states[key][0].path[0].text
        return self._once(
            (owner, key), lambda: self._draft.failure(owner, name, self._state(owner, key))
        )

    def _state(self, owner: Instance, key: str) -> Logic:
        draft = self._draft
        machine = self._machine(owner)
        annex = owner.annex
        if key == machine.initial:
            return draft.is_static or draft.none(
                owner, (self.state(owner, one) for one in annex.states if one != key)
            )
        rules = [
            rule for rule in annex.composites.values() if machine.key(rule.targets[0][0]) == key
        ]
        if not rules:
            # Beside composite states, one without a condition or a value is not meant to arise.
            is_idle = (
                annex.composites and not annex.transitions and not draft.occurrence(owner, key)
            )
            return False if is_idle else machine.holds(key)
        stated = [rule.condition for rule in annex.composites.values() if rule.condition]
        found = draft.any(
            owner,
            (
                self._condition(owner, rule.condition)
                if rule.condition
                else draft.none(owner, (self._condition(owner, one) for one in stated))
                for rule in rules
            ),
        )
        ignored = [
            rule
            for rule in annex.transitions.values()
            if any(t.path[0].key == key for t, _ in rule.targets)
        ]
        if ignored and isinstance(found, str):
            draft.notes[found].append(
                f"{ignored[0].word.place}: this transition is left out, "
                "as its target is a composite state"
            )
        return found

    def _condition(self, owner: Instance, condition: Condition, latches: bool = False) -> Logic:
        draft = self._draft
        if isinstance(condition, Atom):
            return self._atom(owner, condition)
        operands = [self._condition(owner, operand, latches) for operand in condition.operands]
        if condition.kind in ("and", "ormore"):
            return draft.at_least(
                owner, condition.k if condition.kind == "ormore" else len(operands), operands
            )
        least = {"or": 1, "orless": 0, "allbut": len(operands) - condition.k}[condition.kind]
        most = condition.k if condition.kind == "orless" else least
        too_many = draft.at_least(owner, most + 1, operands)
        if too_many is not False and latches and draft.has("law", *operands):
            if condition.kind != "or":
                raise condition.word.refusal(
                    "a count with an upper bound, in a transition over time,"
                )
            # The transition is taken when the first comes, unless another comes with it.
            alone = (
                draft.first(owner, one, operands[:at] + operands[at + 1 :], False)
                for at, one in enumerate(operands)
            )
            found = draft.any(owner, alone)
        else:
            found = draft.all(
                owner, draft.at_least(owner, least, operands), draft.none(owner, [too_many])
            )
        if condition.kind == "or" and too_many is not False and isinstance(found, str):
            draft.notes[found].append(
                f"{condition.word.place}: 'or' is exclusive, "
                "and does not hold when two of its operands do; "
                "for either or both, write '1 ormore'"
            )
        return found

    def _atom(self, owner: Instance, atom: Atom) -> Logic:
        *steps, word = atom.path
        holder = owner.below([step.key for step in steps], word)
        annex = holder.annex
        if not steps and word.key in annex.events:
            event, kind = annex.events[word.key]
            if atom.types or kind != "error":
                raise word.refusal(f"the typed or recover event '{word.text}' in a condition")
            value = self._draft.occurrence(owner, word.key)
            if value is None and any(
                self._draft.occurrence(owner, f"{word.key}.{t.key}") for t in event.types or ()
            ):
                raise word.refusal(f"a value for each type of the event '{word.text}'")
            return self._draft.fault(owner, event.path[0].text, value)
        direction = "out" if steps else "in"
        if (word.key, direction) not in annex.points:
            if steps:
                return self.state(holder, self._machine(holder).key(atom))
            raise word.error(f"'{word.text}' is no event and no incoming propagation")
        follow = self.outgoing if steps else self._incoming
        declared = holder.types(annex.points[word.key, direction].types)
        wanted = owner.types(atom.types)
        if wanted == ():
            return self._draft.is_static or self._draft.none(
                owner, [follow(holder, word.key, declared)]
            )
        return follow(holder, word.key, wanted or declared)

    def outgoing(self, owner: Instance, point: str, wanted: Wanted) -> Logic:
        def compute() -> Logic:
            found = self._draft.any(owner, self._outgoing(owner, point, wanted))
            declared = owner.annex.points.get((point, "out"))
            if declared is None:
                return found
            types = _common(owner.types(declared.types), wanted) or ()
            if found is False:
                found = self._draft.any(
                    owner, self._leaves(owner, declared, types, only_valued=True)
                )
            return self._draft.failure(
                owner, f"{declared.path[-1].text}{{{', '.join(t.name for t in types)}}}", found
            )

        return self._once((owner, point, "out", wanted), compute)

    def _outgoing(self, owner: Instance, point: str, wanted: Wanted) -> Iterator[Logic]:
        annex = owner.annex
        declared = annex.points.get((point, "out"))

        def emitted(atom: Atom) -> Wanted:
            if not declared or atom.path[-1].key not in (point, "all"):
                return ()
            return _common(
                owner.types(declared.types if atom.types is None else atom.types), wanted
            )

        rules = [rule for rule in annex.propagations.values() if emitted(rule.targets[0][0])]
        yield from (self._rule(owner, rule, rules) for rule in rules)
        for inner in self._sources(owner, (point,), wanted, inner_only=True):
            yield from inner

        covered = {kind for rule in rules for kind in emitted(rule.targets[0][0]) or ()}
        states = {rule.source.path[0].key for rule in rules if rule.source}
        leading = [
            t
            for t in annex.transitions.values()
            if any(s.path[0].key in states for s, _ in t.targets)
        ]
        mentioned = set().union(*(_mentioned(rule.condition) for rule in (*rules, *leading)))
        for flow in annex.flows.values():
            if flow.kind == "source":
                types = [kind for kind in emitted(flow.point) or () if kind not in covered]
                if types and flow.other:
                    yield self.state(owner, self._machine(owner).key(flow.other))
                else:
                    yield from self._source_faults(owner, flow, point, types)
            elif flow.kind == "path" and flow.other and emitted(flow.other):
                yield self._path(owner, flow, wanted, mentioned)

    def _source_faults(
        self, owner: Instance, flow: ErrorFlow, point: str, types: list[ErrorType]
    ) -> Iterator[Logic]:
        """A source is one fault for each type that it lists, whichever subtype is asked for."""
        declared = owner.annex.points.get((point, "out"))
        listed = (
            owner.types(flow.point.types or (declared.types if declared else None)) if types else ()
        )
        for kind in (kind for kind in listed or () if _common((kind,), tuple(types))):
            suffix = kind.name.lower()
            value = self._draft.occurrence(
                owner, f"{flow.word.key}.{suffix}", flow.word.key, f"{point}.{suffix}", point
            )
            yield self._draft.fault(owner, f"{flow.word.text}.{kind.name}", value)

    def _rule(self, owner: Instance, rule: AnnexRule, alike: list[AnnexRule]) -> Logic:
        holds = self._condition(owner, rule.condition) if rule.condition else True
        if rule.source is None:
            return holds
        machine = self._machine(owner)
        source = machine.key(rule.source)
        # If every other state sends the same anyway, it does not matter which one holds.
        sending = {machine.key(one.source) for one in alike if one.source and not one.condition}
        if rule.condition and owner.annex.states.keys() <= {source, *sending}:
            return holds
        return self._draft.all(owner, self.state(owner, source), holds)

    def _path(self, owner: Instance, flow: ErrorFlow, wanted: Wanted, mentioned: set[str]) -> Logic:
        assert flow.other is not None
        causes = []
        for (name, direction), declared in owner.annex.points.items():
            if (
                direction == "in"
                and flow.point.path[-1].key in (name, "all")
                and name not in mentioned
            ):
                taken = owner.types(flow.point.types or declared.types)
                causes.append(
                    self._incoming(
                        owner, name, taken if flow.other.types else _common(taken, wanted)
                    )
                )
        value = self._draft.occurrence(owner, flow.word.key)
        if value is None:
            return self._draft.any(owner, causes)
        if value.is_timed:
            raise flow.word.refusal("a rate on an error path")
        passes = self._draft.fault(
            owner, f"{flow.word.text} passes", Occurrence(probability=value.probability)
        )
        return self._draft.all(owner, self._draft.any(owner, causes), passes)

    def _incoming(self, owner: Instance, point: str, wanted: Wanted) -> Logic:
        def compute() -> Logic:
            return self._draft.any(owner, self._arrivals(owner, point, wanted) or ())

        return False if wanted == () else self._once((owner, point, "in", wanted), compute)

    def _arrivals(self, owner: Instance, point: str, wanted: Wanted) -> list[Logic] | None:
        """None if nothing is connected to the point, and it is no leaf either."""
        if point in _BINDINGS:
            found = [
                [self.outgoing(one, "bindings", wanted)] for one in owner.bound_to(_BINDINGS[point])
            ]
        elif point == "bindings":
            found = [
                [self.outgoing(user, name, wanted)]
                for user in self._root.everything()
                for name, kind in _BINDINGS.items()
                if owner in user.bound_to(kind)
            ]
        else:
            end = (owner.key,) if point == "access" else (owner.key, point)
            found = list(self._sources(owner.parent, end, wanted)) if owner.parent else []
        if found:
            return [cause for causes in found for cause in causes]
        declared = owner.annex.points.get((point, "in"))
        types = _common(owner.types(declared.types), wanted) if declared else ()
        return list(self._leaves(owner, declared, types)) if declared and types else None

    def _sources(
        self, scope: Instance, end: tuple[str, ...], wanted: Wanted, inner_only: bool = False
    ) -> Iterator[list[Logic]]:
        """What each connection of a component brings to one end."""
        for connection in scope.connections:
            ways = [(connection.source, connection.target)]
            ways += [(connection.target, connection.source)] * connection.both_ways
            for source, target in ways:
                if target[: len(end)] != end or (
                    target != end and len(end) == 1 and end[0] in scope.children
                ):
                    continue
                sender = scope.children.get(source[0])
                if target != end or len(source) > 1 + bool(sender):
                    raise connection.word.refusal(
                        "a connection into a feature group or a deeper subcomponent"
                    )
                if sender:
                    causes = [self.outgoing(sender, (*source, "access")[1], wanted)]
                else:
                    causes = None if inner_only else self._arrivals(scope, source[0], wanted)  # type: ignore[assignment]
                own = list(self._of_connection(scope, connection.name, wanted))
                if causes is not None or own:
                    yield [*(causes or ()), *own]

    def _of_connection(self, scope: Instance, name: str, wanted: Wanted) -> Iterator[Logic]:
        for bus in scope.bound_to("connection", name) if name else ():
            yield self.outgoing(bus, "bindings", wanted)
        for flow in scope.annex.connection_sources.values():
            if name and flow.point.path[0].key in (name, "all"):
                for kind in _common(scope.types(flow.point.types), wanted) or ():
                    value = self._draft.occurrence(
                        scope, f"{flow.word.key}.{kind.name.lower()}", flow.word.key
                    )
                    yield self._draft.fault(scope, f"{name}.{flow.word.text}.{kind.name}", value)

    def _leaves(
        self, owner: Instance, point: Atom, types: tuple[ErrorType, ...], only_valued: bool = False
    ) -> Iterator[Logic]:
        word = point.path[-1]
        for kind in (kind for kind in owner.types(point.types) or () if _common((kind,), types)):
            value = self._draft.occurrence(owner, f"{word.key}.{kind.name.lower()}", word.key)
            if value or not only_valued:
                yield self._draft.fault(owner, f"{word.text}.{kind.name}", value)
