"""The state machine of one component, as faults and gates.

Without recovery, a state is entered by the first of the transitions out of its source, and an event
starts anew in each state. With recovery, each transition from the initial state is a fault that is
repaired, and those faults exclude each other.
"""

from collections import defaultdict
from collections.abc import Callable

from faultflow.errors import suggestion
from faultflow.importers.aadl.annex import AnnexRule, Atom, Condition
from faultflow.importers.aadl.drafting import Logic, LogicDraft, Occurrence, exponential, number_of
from faultflow.importers.aadl.instances import Instance
from faultflow.support.tokens import Token


class Machine:
    def __init__(
        self, instance: Instance, draft: LogicDraft, condition: Callable[[Condition, bool], Logic]
    ) -> None:
        """`condition` translates one; it is told whether only its first coming true matters."""
        self._owner = instance
        self._draft = draft
        self._condition = condition
        self._annex = annex = instance.annex
        self.initial = next(
            (key for key, (_, is_initial) in annex.states.items() if is_initial), ""
        )
        self._forward: list[AnnexRule] = []
        self._recoveries: list[tuple[AnnexRule, Occurrence]] = []
        for rule in annex.transitions.values():
            targets = {self._target(rule, target) for target, _ in rule.targets}
            event = self._event(rule)
            if event and annex.events[event.key][1] != "error":
                if not draft.is_static and (value := draft.occurrence(instance, event.key)):
                    self._recoveries.append((rule, value))
            elif targets == {self.initial} and self._source(rule) != self.initial:
                if not draft.is_static:
                    raise rule.word.refusal(
                        "a return to the initial state by anything but a recover event"
                    )
            elif targets != {self._source(rule)}:
                self._forward.append(rule)

    def key(self, atom: Atom) -> str:
        word = atom.path[-1]
        if word.key not in self._annex.states:
            where = self._owner.path or "the root"
            raise word.error(
                f"{where} has no state '{word.text}'{suggestion(word.key, self._annex.states)}"
            )
        if atom.types:
            raise word.refusal(f"an error type on the state '{word.text}'")
        return word.key

    def holds(self, state: str) -> Logic:
        draft, owner = self._draft, self._owner
        if not self._annex.transitions:
            name = self._annex.states[state][0].path[0].text
            return draft.fault(owner, f"{name}_occurs", draft.occurrence(owner, state))
        if self._recoveries:
            return self._with_recovery(state)
        entered = self._entered(state, ())
        if draft.is_static:
            return entered
        exits = [rule for rule in self._forward if self._source(rule) in (state, None)]
        left = [
            self._through(rule, target, entered, state)
            for rule in exits
            for target in self._shares(rule).keys() - {state}
        ]
        return draft.all(owner, entered, draft.none(owner, left))

    def _source(self, rule: AnnexRule) -> str | None:
        return rule.source and self.key(rule.source)

    def _target(self, rule: AnnexRule, target: Atom) -> str | None:
        return self._source(rule) if target.path[0].key == "same" else self.key(target)

    def _event(self, rule: AnnexRule) -> Token | None:
        """The event that is its whole condition, if one is."""
        atom = rule.condition
        is_event = (
            isinstance(atom, Atom)
            and len(atom.path) == 1
            and atom.path[0].key in self._annex.events
        )
        if not isinstance(atom, Atom) or not is_event or atom.types:
            return None
        return self._annex.events[atom.path[0].key][0].path[0]

    def _shares(self, rule: AnnexRule) -> dict[str | None, float]:
        shares: dict[str | None, float] = defaultdict(float)
        is_rest = [not words or words[0].key == "others" for _, words in rule.targets]
        for (target, words), rest in sorted(zip(rule.targets, is_rest), key=lambda pair: pair[1]):
            share = (
                1 - sum(shares.values())
                if rest
                else number_of(self._owner, words, rule.word, rule.word.key)
            )
            shares[self._target(rule, target)] += share
        if abs(sum(shares.values()) - 1) > 1e-9 or min(shares.values()) < -1e-12:
            raise rule.word.error("the probabilities of the branches do not add up to 1")
        return {target: share for target, share in shares.items() if share > 0}

    def _entered(self, state: str, within: tuple[str, ...]) -> Logic:
        if state == self.initial:
            return True
        ways = []
        for rule in self._forward:
            source = self._source(rule) or self.initial
            if source == state or all(
                self._target(rule, target) != state for target, _ in rule.targets
            ):
                continue
            if source in within and not self._draft.is_static:
                raise rule.word.refusal("a cycle of states without the initial one")
            if source not in within:
                before = self._entered(source, (*within, state))
                ways.append(self._through(rule, state, before, source))
        entered = self._draft.any(self._owner, ways)
        value = self._draft.occurrence(self._owner, state)
        if not value or any(
            self._draft.events[one][1].get("probability") for one in self._draft.beneath(entered)
        ):
            return entered
        # As in OSATE, a value on the state stands in where nothing that leads to it has one.
        name = self._annex.states[state][0].path[0].text
        return self._draft.fault(self._owner, f"{name}_occurs", value)

    def _through(self, rule: AnnexRule, target: str | None, before: Logic, source: str) -> Logic:
        """That the rule has led from a source, which has been entered, to one of its targets."""
        draft, owner = self._draft, self._owner
        if before is False:
            return False
        fired, shares = self._fired(rule, source, before)
        if rule.source and not draft.is_static:
            rivals = [
                self._leaves(other, source, before)
                for other in self._forward
                if self._source(other) in (source, None)
                and self._shares(other).keys() | shares.keys() != {target}
                and other is not rule
            ]
            if draft.has("law", fired, *rivals):
                fired = draft.first(owner, fired, rivals, may_tie=True)
            elif isinstance(fired, str) and any(rivals):
                draft.notes[fired].append(
                    f"{rule.word.place}: transitions with fixed probabilities compete, "
                    "and each is taken as if it came first"
                )
        return draft.all(owner, fired, self._branch(rule, shares, target))

    def _leaves(self, rule: AnnexRule, source: str, before: Logic) -> Logic:
        fired, shares = self._fired(rule, source, before)
        ways = [self._branch(rule, shares, target) for target in shares if target != source]
        return self._draft.all(
            self._owner, fired, source not in shares or self._draft.any(self._owner, ways)
        )

    def _fired(
        self, rule: AnnexRule, source: str, before: Logic
    ) -> tuple[Logic, dict[str | None, float]]:
        """That its condition has come true in the source; and the shares of its targets then."""
        draft, owner = self._draft, self._owner
        shares = self._shares(rule)
        event = self._event(rule)
        value = event and draft.occurrence(owner, event.key)
        if not (event and value and value.is_timed):
            if rule.condition is None:
                raise rule.word.error("a transition needs a condition")
            holds = self._condition(rule.condition, True)
            if isinstance(before, str) and not event and self._has_timed_event(rule.condition):
                raise rule.word.refusal(
                    "an event within a larger condition, from a state that is not the initial one,"
                )
            if draft.has("repair", holds):
                raise rule.word.refusal("a state that lasts, entered by an error that recovers,")
            return draft.all(owner, before, holds), shares

        name = (
            event.text
            if source == self.initial
            else f"{event.text} in {self._annex.states[source][0].path[0].text}"
        )
        stays = shares.pop(source, 0) if rule.source else 0
        if stays:
            # An event that leaves the state as it is can come again.
            name = f"{name} ({rule.word.text})"
            shares = {target: share / (1 - stays) for target, share in shares.items()}
        if stays and value.rate:
            fault = draft.fault(owner, name, exponential(value.rate * (1 - stays)))
        else:
            fault = draft.fault(owner, name, value, restoration=stays)
        if isinstance(before, str):
            draft.restrictions.append(("sequence", [before, fault]))
        return draft.all(owner, before, fault), shares

    def _has_timed_event(self, condition: Condition) -> bool:
        if not isinstance(condition, Atom):
            return any(map(self._has_timed_event, condition.operands))
        key = condition.path[0].key
        value = key in self._annex.events and self._draft.occurrence(self._owner, key)
        return bool(value and value.is_timed)

    def _branch(
        self, rule: AnnexRule, shares: dict[str | None, float], target: str | None
    ) -> Logic:
        """One draw for the transition, of which each target is an outcome."""
        if target not in shares or len(shares) == 1:
            return target in shares
        draft, owner = self._draft, self._owner
        name = f"{rule.word.text} branches on line {rule.word.line}"
        if len(shares.keys() - {self._source(rule)}) == 1:
            return draft.fault(owner, name, Occurrence(probability=shares[target]))
        draw = draft.fault(owner, name, Occurrence())
        outcomes = {
            state: draft.add(
                (name, state),
                "outcomes",
                owner,
                f"{name} to {state}",
                [draw],
                fault=draw,
                probability=share,
            )
            for state, share in shares.items()
        }
        draft.need_each_other(draw, list(outcomes.values()))
        return outcomes[target]

    def _with_recovery(self, state: str) -> Logic:
        draft, owner = self._draft, self._owner
        repairs: dict[str | None, str] = {}
        for rule, value in self._recoveries:
            is_return = list(self._shares(rule)) == [self.initial]
            if not (is_return and value.is_timed and rule.source) or self._source(rule) in repairs:
                raise rule.word.refusal(
                    "a recovery that branches, has a fixed value, or is one of several"
                )
            repairs[self._source(rule)] = value.law

        firsts: dict[str | None, list[str]] = defaultdict(list)
        later = [rule for rule in self._forward if self._source(rule) != self.initial]
        for rule in (rule for rule in self._forward if rule not in later):
            for target, share in self._shares(rule).items():
                if target != self.initial:
                    suffix = f" to {target}" * (len(rule.targets) > 1)
                    firsts[target].append(
                        self._recovering(rule, share, suffix, repair=repairs.get(target))
                    )
        every = list(dict.fromkeys(name for names in firsts.values() for name in names))
        if len(every) > 1:
            draft.restrictions.append(("exclusion", every))
        if not later:
            return draft.any(owner, firsts[state])

        rule, *others = later
        ends = self._shares(rule)
        if (
            others
            or len(every) > 1
            or len(ends) > 1
            or self._source(rule) not in firsts
            or ends.keys() & repairs.keys()
        ):
            raise rule.word.refusal("recovery together with more than one further transition")
        last = self._recovering(rule, 1, f" in {self._source(rule)}")
        draft.restrictions.append(("sequence", [every[0], last]))
        return (
            last
            if state in ends
            else draft.all(owner, draft.any(owner, firsts[state]), draft.none(owner, [last]))
        )

    def _recovering(self, rule: AnnexRule, share: float, suffix: str, **fields: str | None) -> str:
        event = self._event(rule)
        value = event and self._draft.occurrence(self._owner, event.key)
        if not event or (value and not value.is_timed) or (share < 1 and value and not value.rate):
            raise rule.word.refusal(
                "recovery in a machine whose transitions are not single events with a rate"
            )
        value = exponential(value.rate * share) if value and value.rate else value
        return self._draft.fault(
            self._owner, event.text + suffix, value, **(fields if value else {})
        )
