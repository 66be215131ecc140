"""The state machine of one component, as faults and gates.

Without recovery, a state is entered by the first of the transitions out of its source, and an event
starts anew in each state. `recovery` and `returns` deal with the ways back.
"""

from collections import defaultdict
from collections.abc import Callable, Container

from faultflow.importers.aadl.annex import Condition, atoms_of
from faultflow.importers.aadl.drafting import Logic, LogicDraft
from faultflow.importers.aadl.error_types import Wanted
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.moves import Move, Moves, Shares, Stage, is_of_type, label
from faultflow.importers.aadl.occurrences import Occurrence, Values, exponential
from faultflow.importers.aadl.recovery import Recovery
from faultflow.importers.aadl.returns import followed_entries, is_on_no_error
from faultflow.importers.aadl.rivals import require_distinct_triggers

_NEVER_BACK = "the events of these transitions have no value, so they never lead back"


class Machine:
    def __init__(
        self,
        owner: Instance,
        draft: LogicDraft,
        values: Values,
        told_apart: Container[str],
        condition: Callable[[Condition, bool], Logic],
    ) -> None:
        """`condition` translates one; it is told whether only its first coming true matters."""
        self._owner = owner
        self._draft = draft
        self._values = values
        self._condition = condition
        moves = Moves(owner, values, told_apart)
        self._initial = moves.initial
        self._stages = moves.stages
        self._forward: list[Move] = []
        self._recoveries: list[tuple[Move, Occurrence]] = []
        self._returns: list[Move] = []
        """The moves that lead back when the inputs have no error."""
        for move in moves.all:
            if self._leads_back(move, moves.all):
                self._add_backward(move)
            elif move.targets != {move.source}:
                self._forward.append(move)
        if not draft.is_static:
            require_distinct_triggers(owner, self._forward)

    def _leads_back(self, move: Move, moves: list[Move]) -> bool:
        if move.event and not move.event.is_error:
            return True
        if move.targets == {self._initial}:
            return move.source != self._initial
        if self._draft.is_static or not is_on_no_error(move) or move.source in move.targets:
            return False
        return move.targets <= {other.source for other in moves if move.source in other.targets}

    def _add_backward(self, move: Move) -> None:
        event = move.event
        if self._draft.is_static:
            return
        if is_on_no_error(move):
            self._returns.append(move)
        elif event and not (value := event.value()):
            self._owner.declared.account.remark(_NEVER_BACK, move.word, event.name)
        elif event and value and not event.is_error:
            self._recoveries.append((move, value))
        else:
            raise move.word.refusal(
                "a return to the initial state by anything but a recover event or NoError"
            )

    def holds(self, key: str, wanted: Wanted) -> Logic:
        """Return that the machine is in a state, with one of some types."""
        draft, owner = self._draft, self._owner
        declared, _ = owner.annex.states[key]
        if not owner.annex.transitions:
            return self._by_own_value(key, wanted)
        stages = [stage for stage in self._stages if stage.state == key]
        chosen = [stage for stage in stages if is_of_type(stage.types, wanted, declared.path[0])]
        return draft.any(owner, map(self._is_in, chosen))

    def _is_in(self, stage: Stage) -> Logic:
        draft, owner = self._draft, self._owner
        if self._returns and (entries := self._followed_entries()):
            conditions = (move.condition for move in entries if stage in move.targets)
            return draft.any(owner, (self._condition(one, False) for one in conditions if one))
        if self._recoveries:
            recovery = Recovery(owner, draft, self._initial, self._shares)
            return recovery.is_in(stage, self._forward, self._recoveries)
        entered = self._entered(stage, ())
        if draft.is_static:
            return entered
        exits = [move for move in self._forward if move.source in (stage, None)]
        left = [
            self._through(move, target, entered, stage)
            for move in exits
            for target in self._shares(move)
            if target != stage
        ]
        for move in exits:
            if move.source is None and stage in move.targets and any(left):
                self._require_one_visit(move, stage, entered)
        return draft.all(owner, entered, draft.none(owner, left))

    def _followed_entries(self) -> list[Move]:
        entries = followed_entries(
            self._owner,
            self._initial,
            self._forward,
            self._returns,
            lambda atom: self._draft.can_cease(self._condition(atom, False)),
        )
        if entries and self._recoveries:
            raise self._returns[0].word.refusal("a return on NoError beside a recover event")
        return entries

    def _require_one_visit(self, move: Move, stage: Stage, entered: Logic) -> None:
        """A state that is entered from all others, and can be left, lies on a cycle."""
        others = [
            other
            for other in self._forward
            if other.source in (stage, None) and other.targets != {stage} and other.can_occur()
        ]
        if others and move.can_occur() and (stage.types or self._draft.has("law", entered)):
            raise move.word.refusal(
                "a transition from 'all' to a state that can be left again (name its sources)"
            )

    def _shares(self, move: Move) -> Shares:
        shares: Shares = defaultdict(float)
        is_rest = [not words or words[0].key == "others" for _, words in move.branches]
        for (target, words), rest in sorted(zip(move.branches, is_rest), key=lambda pair: pair[1]):
            share = (
                1 - sum(shares.values())
                if rest
                else self._values.number(self._owner, words, move.word, move.word.key)
            )
            shares[target] += share
        if abs(sum(shares.values()) - 1) > 1e-9 or min(shares.values()) < -1e-12:
            raise move.word.error("the probabilities of the branches do not add up to 1")
        return {target: share for target, share in shares.items() if share > 0}

    def _entered(self, stage: Stage, within: tuple[Stage, ...]) -> Logic:
        if stage == self._initial:
            return True
        draft, owner = self._draft, self._owner
        ways = []
        for move in self._forward:
            source = move.source or self._initial
            if source == stage or stage not in move.targets:
                continue
            if source in within and not draft.is_static:
                raise move.word.refusal("a cycle of states without the initial one")
            if source not in within:
                before = self._entered(source, (*within, stage))
                ways.append(self._through(move, stage, before, source))
        entered = draft.any(owner, ways)
        if not self._values.has(owner, stage.state):
            return entered
        if any(draft.events[one][1].get("probability") for one in draft.beneath(entered)):
            return entered
        # As in OSATE, a value on the state stands in where nothing that leads to it has one.
        declared, _ = owner.annex.states[stage.state]
        if sum(other.state == stage.state for other in self._stages) > 1:
            raise declared.path[0].refusal("a value on a state whose types are told apart")
        return self._by_own_value(stage.state, stage.types)

    def _by_own_value(self, key: str, wanted: Wanted) -> Logic:
        """Return a state as a fault, or as one for each of its types."""
        draft, owner = self._draft, self._owner
        declared, _ = owner.annex.states[key]
        variants = self._values.split(owner, declared, wanted)
        if variants is None:
            return draft.fault(
                owner, f"{declared.text}_occurs", self._values.occurrence(owner, key)
            )
        names = ((f"{declared.text}.{one.name}_occurs", one.value) for one in variants)
        return draft.any(owner, (draft.fault(owner, name, value) for name, value in names))

    def _through(self, move: Move, target: Stage | None, before: Logic, source: Stage) -> Logic:
        """That the move has led from a source, which has been entered, to one of its targets."""
        draft, owner = self._draft, self._owner
        if before is False:
            return False
        fired, shares = self._fired(move, source, before)
        if move.source and not draft.is_static:
            others = [
                other
                for other in self._forward
                if other.source in (source, None)
                and self._shares(other).keys() | shares.keys() != {target}
                and other is not move
            ]
            rivals = [self._leaves(other, source, before) for other in others]
            if draft.has("law", fired, *rivals):
                shared = self._causes(move) & {
                    one for other in others for one in self._causes(other)
                }
                fired = draft.first(owner, fired, rivals, may_tie=True)
                if isinstance(fired, str) and shared:
                    draft.notes[fired].append(
                        f"{move.word.place}: this transition shares a cause with another out of "
                        "its state; if that triggers both at once, both are taken"
                    )
            elif isinstance(fired, str) and any(rivals):
                draft.notes[fired].append(
                    f"{move.word.place}: transitions with fixed probabilities compete, "
                    "and each is taken as if it came first"
                )
        return draft.all(owner, fired, self._branch(move, shares, target))

    def _causes(self, move: Move) -> set[str]:
        """Return the faults with a value on which the condition of a move depends."""
        draft = self._draft
        if move.event:
            return {self._owner.named(move.event.name)} if move.can_occur() else set()
        beneath = draft.beneath(self._condition(move.condition, True)) if move.condition else []
        faults = (one for one in beneath if draft.events[one][0] == "faults")
        return {one for one in faults if one not in draft.unvalued}

    def _leaves(self, move: Move, source: Stage, before: Logic) -> Logic:
        fired, shares = self._fired(move, source, before)
        ways = [self._branch(move, shares, target) for target in shares if target != source]
        return self._draft.all(
            self._owner, fired, source not in shares or self._draft.any(self._owner, ways)
        )

    def _fired(self, move: Move, source: Stage, before: Logic) -> tuple[Logic, Shares]:
        """That its condition has come true in the source; and the shares of its targets then."""
        draft, owner = self._draft, self._owner
        shares = self._shares(move)
        event = move.event
        if event is None:
            return draft.all(owner, before, self._lasting_condition(move, before)), shares
        value = event.value()
        if not (value and value.is_timed):
            return draft.all(owner, before, draft.fault(owner, event.name, value)), shares

        name = event.name if source == self._initial else f"{event.name} in {source.name}"
        stays = shares.pop(source, 0) if move.source else 0
        if stays:
            # An event that leaves the state as it is can come again.
            name = f"{name} ({move.word.text})"
            shares = {target: share / (1 - stays) for target, share in shares.items()}
        if stays and value.rate:
            fault = draft.fault(owner, name, exponential(value.rate * (1 - stays)))
        else:
            fault = draft.fault(owner, name, value, restoration=stays)
        if isinstance(before, str):
            draft.restrict("sequence", [before, fault])
        return draft.all(owner, before, fault), shares

    def _lasting_condition(self, move: Move, before: Logic) -> Logic:
        """Return the condition of a move that is more than one event."""
        draft = self._draft
        if move.condition is None:
            raise move.word.error("a transition needs a condition")
        holds = self._condition(move.condition, True)
        events = [one for one in atoms_of(move.condition) if one.key in self._owner.annex.events]
        if isinstance(before, str) and draft.has(
            "law", *(self._condition(e, True) for e in events)
        ):
            raise move.word.refusal(
                "an event within a larger condition, from a state that is not the initial one,"
            )
        if draft.has("repair", holds):
            raise move.word.refusal("a state that lasts, entered by an error that recovers,")
        return holds

    def _branch(self, move: Move, shares: Shares, target: Stage | None) -> Logic:
        """One draw for the transition, of which each target is an outcome."""
        if target not in shares or len(shares) == 1:
            return target in shares
        draft, owner = self._draft, self._owner
        if len(shares.keys() - {move.source}) == 1:
            return draft.fault(owner, move.draw, Occurrence(probability=shares[target]))
        draw = draft.fault(owner, move.draw, Occurrence())
        outcomes = {
            stage: draft.add(
                (move.draw, stage),
                "outcomes",
                owner,
                f"{move.draw} to {label(stage)}",
                [draw],
                fault=draw,
                probability=share,
            )
            for stage, share in shares.items()
        }
        draft.need_each_other(draw, list(outcomes.values()))
        return outcomes[target]
