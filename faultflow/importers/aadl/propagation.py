"""From outgoing points backwards to the faults, through flows, connections and bindings."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol

from faultflow.errors import UnsupportedError
from faultflow.importers.aadl.annex import AnnexRule, Atom, Condition, ErrorFlow
from faultflow.importers.aadl.drafting import Logic, LogicDraft
from faultflow.importers.aadl.error_types import ErrorType, Wanted, braced, common
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.lanes import Lanes
from faultflow.importers.aadl.moves import state_key
from faultflow.importers.aadl.occurrences import Occurrence, Values
from faultflow.importers.aadl.passing import (
    is_led_to,
    is_port,
    is_shared,
    other_inputs,
    passed_on,
    related_points,
    undeclared_inputs,
    upstream,
)
from faultflow.importers.aadl.replacing import (
    ONLY_AFTER_FAILURE,
    Mention,
    Named,
    holds_only_after_failure,
    left_to_path,
    mentions,
    mentions_of_source,
    remainder,
    remainder_of_port,
)
from faultflow.importers.aadl.wiring import BINDINGS, End, Link, Wiring

_NO_FLOWS = (
    "these outgoing propagations are of components without flows or rules, "
    "so every incoming error is taken to cause them"
)
_VALUE_ALONE = (
    "these outgoing propagations are of components without flows or rules; "
    "as in OSATE, their value stands for all causes, and incoming errors are left out"
)
_NO_CAUSE = "no flow, rule or connection leads to these outgoing propagations, so they never occur"
_NO_MODEL = "these components declare no propagations, so each is taken to pass on what reaches it"
_NOT_DECLARED = "these connected features declare no outgoing propagation, so they send no error"
_BESIDE_RULE = (
    "these connections are added to a rule over the states of their parts, which can undo a "
    "redundancy; to replace them, name the ports of the parts in the rule"
)
_SHARED_CAUSE = (
    "these connections are added to a rule or state that has some of the same causes, which can "
    "undo a redundancy; to replace them, name the ports at which they start in the rule"
)
_SINGLE_POINT = (
    "the errors of these connections, of their buses or of these components lie between a rule and "
    "the parts that it names, and are added to it as single points of failure; to count them "
    "within a lane, pass them through an error path to a port that the rule names"
)
_WHOLE_GROUP = "these propagations on a whole feature group are taken to hold for each member"
_BY_RULE = "a rule over the states of their parts stands in for these connections"
_EVERY_TYPE = "it is not known which type these states have, so each is taken to send all of them"


def passes_type_of_state(owner: Instance, rule: AnnexRule) -> bool:
    """True if a rule names no type to send, and so sends the one that its state has."""
    target = rule.targets[0][0]
    if not rule.source or target.types or rule.condition:
        return False
    state, is_initial = owner.annex.states[state_key(owner, rule.source)]
    if is_initial or not (words := rule.source.types or state.types):
        return False
    points = [
        point
        for (key, direction), point in owner.annex.points.items()
        if direction == "out" and target.key in (key, "all")
    ]
    return any(common(owner.types(words), owner.types(point.types)) for point in points)


class StateLogic(Protocol):
    """What propagations need of the translation of states, which in turn depends on them."""

    draft: LogicDraft
    values: Values

    def once(
        self, owner: Instance, what: object, compute: Callable[[], Logic], name: str
    ) -> Logic: ...

    def state(self, owner: Instance, key: str, wanted: Wanted = None) -> Logic: ...

    def named_state(self, holder: Instance, atom: Atom, writer: Instance) -> Logic: ...

    def condition(self, owner: Instance, condition: Condition) -> Logic: ...

    def widened(
        self, owner: Instance, condition: Condition, more: Callable[[Atom], Logic]
    ) -> Logic: ...


class Propagation:
    def __init__(self, translation: StateLogic, wiring: Wiring) -> None:
        self._translation = translation
        self._draft = translation.draft
        self._values = translation.values
        self._wiring = wiring

    def outgoing(self, owner: Instance, point: str, wanted: Wanted) -> Logic:
        """Return that a component sends an error of a wanted type from a point."""
        declared = owner.annex.points.get((point, "out"))
        if declared is None:
            compute, name = partial(self._undeclared, owner, point, wanted), ""
        else:
            compute = partial(self._declared, owner, declared, wanted)
            name = declared.text + braced(common(owner.types(declared.types), wanted))
        return self._translation.once(owner, (point, "out", wanted), compute, name)

    def _declared(self, owner: Instance, point: Atom, wanted: Wanted) -> Logic:
        draft = self._draft
        annex = owner.annex
        links = list(self._wiring.links_to(owner, point.key, from_inside=True))
        types = common(owner.types(point.types), wanted) or ()
        if types and not (links or annex.flows or annex.propagations):
            return self._without_flows(owner, point, types)
        found = draft.any(owner, list(self._causes(owner, point, wanted, links)))
        if found is False:
            found = draft.any(owner, self._leaves(owner, point, types, only_valued=True))
        if found is False and types and not links and not is_led_to(owner, point.key):
            owner.declared.account.remark(_NO_CAUSE, point.path[0], point.text)
        return found

    def _without_flows(self, owner: Instance, point: Atom, types: Wanted) -> Logic:
        """By the default of EMV2, such a component is a source, and any input reaches any output."""
        inputs = {key: one for (key, side), one in owner.annex.points.items() if side == "in"}
        is_alone = self._draft.is_static and self._values.has(owner, point.key)
        links = [
            one for one in undeclared_inputs(self._wiring, owner) if one.target.point != point.key
        ]
        unannounced = not is_alone and self._draft.any(owner, self._carried(links, None))
        if inputs or unannounced or (is_alone and links):
            heading = _VALUE_ALONE if is_alone else _NO_FLOWS
            owner.declared.account.remark(heading, point.path[0], point.text)
        causes = [*self._leaves(owner, point, types), unannounced]
        for key, declared in () if is_alone else inputs.items():
            causes.append(self.incoming(owner, key, owner.types(declared.types)))
        return self._draft.any(owner, causes)

    def _undeclared(self, owner: Instance, point: str, wanted: Wanted) -> Logic:
        """Return what leaves by a feature that declares no propagation."""
        links = list(self._wiring.links_to(owner, point, from_inside=True))
        passes_on = is_port(point) and not links and not owner.annex.points
        if passes_on:
            links = other_inputs(self._wiring, owner, point)
        found = self._draft.any(owner, self._carried(links, wanted))
        if owner.part and passes_on and found is not False:
            owner.declared.account.remark(_NO_MODEL, owner.part.name)
        elif owner.part and is_port(point) and not links and _can_fail(owner, point):
            name = f"{owner.part.name.text}.{point}"
            owner.declared.account.remark(_NOT_DECLARED, owner.part.name, name)
        return found

    def _carried(self, links: list[Link], wanted: Wanted) -> list[Logic]:
        """Return what some links bring, through any number of components without propagations."""
        before = upstream(self._wiring, links)
        causes = [cause for link in before.origins for cause in self._brought(link, wanted) or ()]
        causes += [cause for link in before.between for cause in self._of_connection(link, wanted)]
        for holder in before.passing if any(causes) else ():
            if holder.part:
                holder.declared.account.remark(_NO_MODEL, holder.part.name)
        return causes

    def _causes(
        self, owner: Instance, point: Atom, wanted: Wanted, links: list[Link]
    ) -> Iterator[Logic]:
        annex = owner.annex

        def emitted(atom: Atom) -> tuple[ErrorType, ...]:
            if atom.key not in (point.key, "all"):
                return ()
            return (
                common(owner.types(point.types if atom.types is None else atom.types), wanted) or ()
            )

        rules = [rule for rule in annex.propagations.values() if emitted(rule.targets[0][0])]
        named: Named = defaultdict(list)
        covered = {kind for rule in rules for kind in emitted(rule.targets[0][0])}
        ruled: list[Logic] = []
        found: list[Mention] = []
        for rule in rules:
            sent = emitted(rule.targets[0][0])
            ruled.append(self._rule(owner, rule, rules, sent))
            found += mentions(owner, rule, sent)
        for flow in annex.flows.values():
            if flow.kind == "source" and flow.other:
                sent = tuple(kind for kind in emitted(flow.point) if kind not in covered)
                if sent:
                    ruled.append(self._translation.named_state(owner, flow.other, owner))
                    found += mentions_of_source(owner, flow.other, sent)
        for mention in found:
            named[owner.reached_by(mention.atom)].append(mention)
        lanes = Lanes(self._wiring, owner, links, named)
        added = list(self._added(links, wanted, lanes, ruled))
        for at, rule in enumerate(rules if lanes.absorbed else ()):
            ruled[at] = self._rule(owner, rule, rules, emitted(rule.targets[0][0]), lanes)
        yield from ruled
        yield from added

        for flow in annex.flows.values():
            if flow.kind == "source":
                types = tuple(kind for kind in emitted(flow.point) if kind not in covered)
                if types and not flow.other:
                    listed = owner.types(flow.point.types or point.types)
                    elements = [flow.word.key, point.key]
                    variants = self._values.variants(owner, elements, listed, types, flow.word)
                    yield from self._draft.faults(owner, flow.word.text, variants)
            elif flow.kind == "path" and flow.other and (sent := emitted(flow.other)):
                yield self._path(owner, flow, wanted, sent, named)

    def _rule(
        self,
        owner: Instance,
        rule: AnnexRule,
        alike: list[AnnexRule],
        sent: Wanted,
        lanes: Lanes | None = None,
    ) -> Logic:
        translation = self._translation
        holds = translation.condition(owner, rule.condition) if rule.condition else True
        if lanes and rule.condition:
            holds = translation.widened(owner, rule.condition, partial(self._of_lane, owner, lanes))
        if rule.source is None:
            return holds
        source = state_key(owner, rule.source)
        if passes_type_of_state(owner, rule):
            return self._state_sending(owner, rule, rule.source, sent)
        # If every other state sends the same anyway, it does not matter which one holds.
        sending = {
            one.source.key
            for one in alike
            if one.source
            and not (one.condition or one.source.types or passes_type_of_state(owner, one))
        }
        is_general = rule.condition and not rule.source.types
        if is_general and owner.annex.states.keys() <= {source, *sending}:
            return holds
        return self._draft.all(owner, translation.named_state(owner, rule.source, owner), holds)

    def _of_lane(self, owner: Instance, lanes: Lanes, atom: Atom) -> Logic:
        """Return the errors of the connections and buses that count as those of a named port."""
        causes: list[Logic] = []
        for link, types in lanes.absorbed.get(owner.reached_by(atom), ()):
            if asked := common(types, owner.types(atom.types)):
                causes += self._of_connection(link, asked)
        return self._draft.any(owner, causes)

    def _state_sending(self, owner: Instance, rule: AnnexRule, source: Atom, sent: Wanted) -> Logic:
        """Return that the state of a rule holds with a type that is sent."""
        declared, _ = owner.annex.states[source.key]
        allowed = owner.types(source.types or declared.types)
        types = common(allowed, sent)
        if not types:
            return False
        if types == allowed:
            return self._translation.state(owner, source.key, types if source.types else None)
        # Where the subtype is open, the types above it are the next best answer.
        above = tuple(kind for kind in allowed or () if common((kind,), sent))
        for asked in dict.fromkeys((types, above)):
            try:
                return self._translation.state(owner, source.key, asked)
            except UnsupportedError:
                if source.types and asked == above:
                    raise
                owner.declared.account.remark(_EVERY_TYPE, rule.word, declared.text)
        return self._translation.state(owner, source.key)

    def _added(
        self, links: list[Link], wanted: Wanted, lanes: Lanes, ruled: list[Logic]
    ) -> Iterator[Logic]:
        """Yield what connections add to some rules, and name those that may undo a redundancy."""
        draft = self._draft
        known = set(draft.beneath(*ruled)) if links else set()
        alone = draft.alternatives(*ruled) if links else set()
        for link in links:
            added: list[Logic] = []
            pending = [(link, wanted)]
            seen = set()
            for step in pending:
                if step not in seen:
                    seen.add(step)
                    added += self._beside_rules(*step, lanes, pending)
            if known and not known.isdisjoint(draft.alternatives(*added) - alone):
                link.scope.declared.account.remark(_SHARED_CAUSE, link.connection.word)
            yield from added

    def _beside_rules(
        self, link: Link, wanted: Wanted, lanes: Lanes, pending: list[tuple[Link, Wanted]]
    ) -> Iterator[Logic]:
        """Yield what a connection adds to the rules of a component around it.

        The links before it that the rules may replace are added to `pending`, with their types.
        """
        sender = link.source.holder
        word = link.connection.word
        named = lanes.named
        is_plain = sender is link.scope or is_shared(self._wiring, link)
        if is_plain and not lanes.continues(link):
            yield from self._brought(link, wanted) or ()
            return
        yield from self._of_connection_beside_rules(link, wanted, lanes)
        is_undeclared = sender is link.scope or not related_points(link.source, "out")
        if is_undeclared and lanes.continues(link):
            if sender.part and not (
                sender is link.scope or self._wiring.is_fed_by_parts(sender, link.source.point)
            ):
                sender.declared.account.remark(_NO_MODEL, sender.part.name)
            pending += [(one, wanted) for one in lanes.feeders(link)]
            return
        by_state = [one for key in sender.annex.states for one in named.get((sender, key), ())]
        for point in self._points_at(link.source):
            declared = sender.annex.points.get((point, "out"))
            by_port = named.get((sender, point), [])
            if not (declared and by_port):
                inner = (
                    []
                    if by_state
                    else self._links_bypassed_by_rule(link.source, point, wanted, named)
                )
                if inner:
                    pending += [(one, wanted) for one in inner]
                elif declared and lanes.continues(link) and point == link.source.point:
                    yield from self._within_lane(link, declared, wanted, lanes, pending)
                else:
                    yield self._beside_states(link, point, wanted, by_state)
                continue
            carried = common(sender.types(declared.types), wanted) or ()
            rest = remainder_of_port(carried, by_port)
            if holds_only_after_failure(tuple(set(carried) - set(rest.free)), by_port):
                sender.declared.account.remark(ONLY_AFTER_FAILURE, word)
            if rest.mixed:
                raise UnsupportedError(
                    f"{word.place}: a rule stands in for this connection for only some subtypes of "
                    f"'{rest.mixed[0].name}'; list the subtypes in the propagation of the part"
                )
            if rest.free:
                yield self.outgoing(sender, point, rest.free)

    def _within_lane(
        self,
        link: Link,
        point: Atom,
        wanted: Wanted,
        lanes: Lanes,
        pending: list[tuple[Link, Wanted]],
    ) -> Iterator[Logic]:
        """Yield what a component without flows adds, when a rule names a part before it."""
        sender = link.source.holder
        wiring = self._wiring
        if wiring.is_fed_by_parts(sender, point.key):
            pending += [(one, wanted) for one in lanes.feeders(link)]
            return
        types = common(sender.types(point.types), wanted) or ()
        is_ruled = not any(
            any(remainder(types, [one])) for each in lanes.named.values() for one in each
        )
        is_alone = self._draft.is_static and self._values.has(sender, point.key)
        if is_alone or not (types and is_ruled):
            yield self.outgoing(sender, point.key, wanted)
            return
        for heading in (_NO_FLOWS, _SINGLE_POINT):
            sender.declared.account.remark(heading, point.path[0], sender.named(point.text))
        yield from self._leaves(sender, point, types)
        pending += [
            (one, None)
            for one in undeclared_inputs(wiring, sender)
            if one.target.point != point.key
        ]
        for (key, side), declared in sender.annex.points.items():
            if side == "out":
                continue
            taken = sender.types(declared.types)
            links = list(wiring.links_to(sender, key, from_inside=False))
            if any(map(lanes.has, links)):
                pending += [(one, taken) for one in links]
            else:
                yield self.incoming(sender, key, taken)

    def _of_connection_beside_rules(self, link: Link, wanted: Wanted, lanes: Lanes) -> list[Logic]:
        """Return the errors of a connection and its buses that do not count within one lane."""
        own = list(self._of_connection(link, wanted))
        if not (any(own) and lanes.has(link)):
            return own
        start = lanes.start(link)
        named = lanes.named[start] if start else []
        carried = self._types_of_connection(link, wanted)
        # A state has one meaning for all ports, and under an exclusive `or` a shared bus would cancel.
        if start and carried and all(one.is_in_rule and one.is_monotone for one in named):
            rest = remainder_of_port(carried, named)
            kept = (*rest.free, *rest.mixed)
            lanes.absorbed[start].append((link, tuple(one for one in carried if one not in kept)))
            own = list(self._of_connection(link, kept)) if kept else []
        if any(own):
            link.scope.declared.account.remark(_SINGLE_POINT, link.connection.word)
        return own

    def _types_of_connection(self, link: Link, wanted: Wanted) -> Wanted:
        """Return the wanted types that a connection and its buses can add, or None if any."""
        scope, name = link.scope, link.connection.name
        sources = scope.annex.connection_sources.values()
        listed = [scope.types(one.point.types) for one in sources if one.point.key in (name, "all")]
        for bus in self._wiring.resources(scope, "connection", name):
            point = bus.annex.points.get(("bindings", "out"))
            listed.append(bus.types(point.types) if point else None)
        if not all(listed):
            return wanted
        return common(
            tuple(dict.fromkeys(kind for types in listed for kind in types or ())), wanted
        )

    def _links_bypassed_by_rule(
        self, end: End, point: str, wanted: Wanted, named: Named
    ) -> list[Link]:
        """Return the links that alone feed a point, if a rule names something further inside."""
        sender = end.holder
        declared = sender.annex.points.get((point, "out"))
        if declared and is_led_to(sender, point):
            return []
        if not any(sender in holder.outwards()[1:] for holder, _ in named):
            return []
        links = list(self._wiring.links_to(sender, self._narrowed(end, point), from_inside=True))
        return links if any(self._carried(links, wanted)) else []

    def _beside_states(self, link: Link, point: str, wanted: Wanted, named: list[Mention]) -> Logic:
        """A rule over the states of a part stands in for a port that tells nothing but those."""
        sender = link.source.holder
        whole = self.outgoing(sender, self._narrowed(link.source, point), wanted)
        if not named or whole is False:
            return whole
        declared = sender.annex.points.get((point, "out"))
        carried = common(sender.types(declared.types) if declared else None, wanted) or ()
        rest = remainder(carried, named)
        ruled = tuple(kind for kind in carried if kind not in rest.free)
        if not ruled:
            return whole
        states = [self._translation.named_state(sender, one.atom, one.writer) for one in named]
        told = self._draft.alternatives(self.outgoing(sender, point, ruled))
        # Under an exclusive `or`, only the connection would show a cause that fails both parts.
        is_safe = all(one.is_monotone for one in named) and not rest.mixed
        if not (is_safe and told <= self._draft.alternatives(*states)):
            sender.declared.account.remark(_BESIDE_RULE, link.connection.word)
            return whole
        sender.declared.account.remark(_BY_RULE, link.connection.word)
        return bool(rest.free) and self.outgoing(sender, point, rest.free)

    def _path(
        self,
        owner: Instance,
        flow: ErrorFlow,
        wanted: Wanted,
        sent: tuple[ErrorType, ...],
        named: Named,
    ) -> Logic:
        assert flow.other is not None
        draft = self._draft
        causes = []
        for (key, direction), declared in owner.annex.points.items():
            if direction != "in" or flow.point.key not in (key, "all"):
                continue
            taken = owner.types(flow.point.types or declared.types)
            ruling = [one for one in named.get((owner, key), ()) if one.is_direct]
            types: Wanted
            if ruling and taken:
                types = left_to_path(owner, flow, taken, sent, ruling)
            else:
                types = taken if flow.other.types else common(taken, wanted)
            causes.append(self.incoming(owner, key, types))
        value = self._values.occurrence(owner, flow.word.key)
        if value is None:
            return draft.any(owner, causes)
        if value.is_timed:
            raise flow.word.refusal("a rate on an error path")
        chance = Occurrence(probability=value.probability)
        passes = draft.fault(owner, f"{flow.word.text} passes", chance)
        return draft.all(owner, draft.any(owner, causes), passes)

    def incoming(self, owner: Instance, point: str, wanted: Wanted) -> Logic:
        """Return that an error of a wanted type reaches a point of a component."""

        def compute() -> Logic:
            return self._draft.any(owner, self._arrivals(owner, point, wanted) or ())

        if wanted == ():
            return False
        return self._translation.once(owner, (point, "in", wanted), compute, "")

    def _arrivals(self, owner: Instance, point: str, wanted: Wanted) -> list[Logic] | None:
        """Return what reaches a point. None if it has no connection, and is no leaf either."""
        wiring = self._wiring
        links: list[Link] = []
        if point in BINDINGS:
            resources = wiring.resources(owner, BINDINGS[point])
            found = [[self.outgoing(one, "bindings", wanted)] for one in resources]
        elif point == "bindings":
            users = wiring.users.get(owner, ())
            found = [[self.outgoing(user, name, wanted)] for user, name in users]
        else:
            links = list(wiring.links_to(owner, point, from_inside=False))
            brought = [self._brought(link, wanted) for link in links]
            found = [causes for causes in brought if causes is not None]
        causes = [cause for listed in found for cause in listed]
        # A sender without an error model says nothing, so the value on the point stands for it.
        is_unmodelled = links and not any(link.source.holder.annex.points for link in links)
        if found and (any(causes) or not is_unmodelled):
            return causes
        leaves: list[Logic] = []
        for key in related_points(End(owner, tuple(point.split("."))), "in"):
            declared = owner.annex.points[key, "in"]
            types = common(owner.types(declared.types), wanted) or ()
            leaves += self._leaves(owner, declared, types, only_valued=bool(found))
        return leaves if leaves or found else None

    def _brought(self, link: Link, wanted: Wanted) -> list[Logic] | None:
        """Return what a link brings. None if it starts at a feature that nothing reaches."""
        sender = link.source.holder
        causes: list[Logic] | None
        if sender is link.scope:
            causes = self._arrivals(sender, link.source.point, wanted)
        elif is_shared(self._wiring, link):
            causes = self._carried(passed_on(self._wiring, link), wanted)
            if sender.part and any(causes):
                sender.declared.account.remark(_NO_MODEL, sender.part.name)
        else:
            points = [self._narrowed(link.source, one) for one in self._points_at(link.source)]
            causes = [self.outgoing(sender, one, wanted) for one in points]
        own = list(self._of_connection(link, wanted))
        return [*(causes or ()), *own] if causes is not None or own else None

    def _points_at(self, end: End) -> list[str]:
        """Return the outgoing points of a feature: its own, its group's, or its members'."""
        points = related_points(end, "out")
        if not points or any(point.count(".") < len(end.feature) for point in points):
            return points or [end.point]
        for link in self._wiring.links_to(end.holder, end.point, from_inside=True):
            if link.target.point not in points:
                raise link.connection.word.refusal(
                    "a feature group that is used as a whole, with propagations on only some members,"
                )
        return points

    def _narrowed(self, end: End, point: str) -> str:
        """Return a member in place of its group, if only connections from inside feed the group."""
        holder = end.holder
        declared = holder.annex.points.get((point, "out"))
        is_group = len(point.split(".")) < len(end.feature)
        if not (declared and is_group and self._wiring.is_fed_by_parts(holder, point)):
            return point
        if is_led_to(holder, point) or self._values.has(holder, point):
            holder.declared.account.remark(_WHOLE_GROUP, declared.path[0], declared.text)
            return point
        return end.point

    def _of_connection(self, link: Link, wanted: Wanted) -> Iterator[Logic]:
        """Yield the errors of the connection itself, and of the buses that it is bound to."""
        scope, name = link.scope, link.connection.name
        if not name:
            return
        for bus in self._wiring.resources(scope, "connection", name):
            yield self.outgoing(bus, "bindings", wanted)
        for flow in scope.annex.connection_sources.values():
            if flow.point.key in (name, "all"):
                listed = scope.types(flow.point.types) or wanted
                variants = self._values.variants(scope, [flow.word.key], listed, wanted, flow.word)
                yield from self._draft.faults(scope, f"{name}.{flow.word.text}", variants)

    def _leaves(
        self, owner: Instance, point: Atom, types: Wanted, only_valued: bool = False
    ) -> list[Logic]:
        """Return a point as faults of its own."""
        listed = owner.types(point.types)
        variants = self._values.variants(owner, [point.key], listed, types, point.path[-1])
        kept = [variant for variant in variants if variant.value or not only_valued]
        return self._draft.faults(owner, point.text, kept)


def _can_fail(owner: Instance, point: str) -> bool:
    """True if a component has an error model, and does not declare this feature as an input."""
    annex = owner.annex
    return bool(annex.points or annex.states) and (point, "in") not in annex.points
