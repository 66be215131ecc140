"""The states and conditions of components as logic, each translated once."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial

from faultflow import limits
from faultflow.importers.aadl.annex import Atom, Condition, atoms_of
from faultflow.importers.aadl.counting import counted
from faultflow.importers.aadl.drafting import Logic, LogicDraft
from faultflow.importers.aadl.error_types import Wanted, braced
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.moves import is_of_type, state_key
from faultflow.importers.aadl.occurrences import Values
from faultflow.importers.aadl.propagation import Propagation, passes_type_of_state
from faultflow.importers.aadl.states import Machine
from faultflow.importers.aadl.wiring import Wiring


class Translation:
    def __init__(self, root: Instance, draft: LogicDraft, values: Values, wiring: Wiring) -> None:
        self.draft = draft
        self.values = values
        self.propagation = Propagation(self, wiring)
        self.steps = 0
        self.most_steps = limits.ELEMENTS // 4
        self._typed_states = _states_asked_by_type(root)
        self._machine = cache(self._new_machine)
        self._done: dict[object, Logic] = {}
        self._open: list[object] = []
        self._cut_at = 0

    def _new_machine(self, owner: Instance) -> Machine:
        rules = owner.annex.propagations.values()
        passing = {
            one.source.key for one in rules if one.source and passes_type_of_state(owner, one)
        }
        told_apart = self._typed_states[owner] | passing
        return Machine(owner, self.draft, self.values, told_apart, partial(self.condition, owner))

    def once(self, owner: Instance, what: object, compute: Callable[[], Logic], name: str) -> Logic:
        """Return some logic of a component, as a failure if it has a name.

        What is met again on its own way back is false there, so that no cycle causes itself.
        """
        key = owner, what
        if key in self._done:
            return self._done[key]
        if key in self._open:
            self._cut_at = min(self._cut_at, self._open.index(key))
            return False
        for word in owner.annex.unsupported:
            raise word.refusal(f"'{word.text}', a mapping or a condition of a flow,")
        self.steps += 1
        limits.require(self.steps, self.most_steps, "steps through cycles of propagations")
        limits.require(len(self._open), limits.NESTING // 2, "propagations and states in a row")
        depth = len(self._open)
        outer_cut, self._cut_at = self._cut_at, depth
        self._open.append(key)
        try:
            found = compute()
        finally:
            self._open.pop()
            # A result that lacks what is still open holds only on this way.
            is_whole = self._cut_at == depth
            self._cut_at = min(outer_cut, self._cut_at)
        if name:
            found = self.draft.failure(owner, name if is_whole else f"{name} within a cycle", found)
        if is_whole:
            self._done[key] = found
        return found

    def state(self, owner: Instance, key: str, wanted: Wanted = None) -> Logic:
        """Return that a component is in a state, with one of some types."""
        declared, _ = owner.annex.states[key]
        name = declared.text + (braced(wanted) if wanted else "")
        return self.once(owner, (key, wanted), partial(self._state, owner, key, wanted), name)

    def named_state(self, holder: Instance, atom: Atom, writer: Instance) -> Logic:
        """Return the state that an atom names. Its types are from the libraries of the writer."""
        key = state_key(holder, atom)
        _, is_initial = holder.annex.states[key]
        if atom.types and is_initial != atom.is_no_error:
            raise atom.path[-1].refusal(f"this type on the state '{atom.text}'")
        return self.state(holder, key, writer.types(atom.types) or None)

    def _state(self, owner: Instance, key: str, wanted: Wanted) -> Logic:
        draft = self.draft
        annex = owner.annex
        declared, is_initial = annex.states[key]
        if is_initial:
            others = (self.state(owner, one) for one in annex.states if one != key)
            return draft.is_static or draft.none(owner, others)
        rules = [
            one for one in annex.composites.values() if state_key(owner, one.targets[0][0]) == key
        ]
        if not rules:
            # Beside composite states, one without a condition or a value is not meant to arise.
            is_idle = annex.composites and not annex.transitions and not self.values.has(owner, key)
            return False if is_idle else self._machine(owner).holds(key, wanted)
        stated = [rule.condition for rule in annex.composites.values() if rule.condition]
        ways = []
        for rule in rules:
            target = rule.targets[0][0]
            types = owner.types(target.types or declared.types) if wanted else None
            if not is_of_type(types, wanted, target.path[-1]):
                continue
            if rule.condition:
                ways.append(self.condition(owner, rule.condition))
            else:
                ways.append(draft.none(owner, (self.condition(owner, one) for one in stated)))
        found = draft.any(owner, ways)
        ignored = [
            rule
            for rule in annex.transitions.values()
            if any(target.key == key for target, _ in rule.targets)
        ]
        if ignored and isinstance(found, str):
            draft.notes[found].append(
                f"{ignored[0].word.place}: this transition is left out, "
                "as its target is a composite state"
            )
        return found

    def condition(self, owner: Instance, condition: Condition, latches: bool = False) -> Logic:
        """Return a condition. With `latches`, only its first coming true matters."""
        if isinstance(condition, Atom):
            return self._atom(owner, condition)
        operands = [self.condition(owner, operand, latches) for operand in condition.operands]
        return counted(self.draft, owner, condition, operands, latches)

    def widened(
        self, owner: Instance, condition: Condition, more: Callable[[Atom], Logic]
    ) -> Logic:
        """Return a condition in which each atom also holds by the causes that `more` gives it."""
        if isinstance(condition, Atom):
            return self.draft.any(owner, [self._atom(owner, condition), more(condition)])
        operands = [self.widened(owner, operand, more) for operand in condition.operands]
        return counted(self.draft, owner, condition, operands, False)

    def _atom(self, owner: Instance, atom: Atom) -> Logic:
        draft = self.draft
        if atom.key in owner.annex.events:
            return self._event(owner, atom)
        holder, key = owner.reached_by(atom)
        word = atom.path[-1]
        is_own = holder is owner
        point = holder.annex.points.get((key, "in" if is_own else "out"))
        if point is None:
            if "." in key:
                holder.below(key.split(".")[:1], word)
            if is_own:
                raise word.error(f"'{word.text}' is no event and no incoming propagation")
            if key not in holder.annex.states and key.partition(".")[0] in holder.features:
                raise word.error(
                    f"{holder.path} declares no outgoing propagation on '{word.text}'; "
                    "declare one, or name the port at which the error starts"
                )
            return self.named_state(holder, atom, owner)
        follow = self.propagation.incoming if is_own else self.propagation.outgoing
        declared = holder.types(point.types)
        wanted = owner.types(atom.types)
        ways: list[Logic] = []
        if wanted != ():
            ways.append(follow(holder, key, wanted or declared))
        if wanted == () or any(one.key == "noerror" for one in atom.types or ()):
            ways.append(draft.is_static or draft.none(owner, [follow(holder, key, declared)]))
        return draft.any(owner, ways)

    def _event(self, owner: Instance, atom: Atom) -> Logic:
        draft = self.draft
        declared, kind = owner.annex.events[atom.key]
        if kind != "error" or atom.is_no_error:
            raise atom.path[0].refusal(f"the recovery or absence of '{atom.text}' in a condition")
        variants = self.values.split(owner, declared, owner.types(atom.types))
        if variants is None:
            return draft.fault(owner, declared.text, self.values.occurrence(owner, atom.key))
        return draft.any(owner, draft.faults(owner, declared.text, variants))


def _states_asked_by_type(root: Instance) -> dict[Instance, set[str]]:
    """Return, for each component, the states that some statement names with a type."""
    found: dict[Instance, set[str]] = defaultdict(set)
    for owner in root.everything():
        annex = owner.annex
        rules = [
            *annex.transitions.values(),
            *annex.propagations.values(),
            *annex.composites.values(),
        ]
        atoms = [rule.source for rule in rules]
        atoms += [atom for rule in rules for atom in atoms_of(rule.condition)]
        atoms += [flow.other for flow in annex.flows.values() if flow.kind == "source"]
        for atom in atoms:
            if atom and atom.types:
                holder, key = owner.reached_by(atom)
                found[holder].add(key)
    return found
