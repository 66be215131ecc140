"""Transitions that leave one state on the same trigger, so that the model does not say which wins."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

from faultflow.errors import UnsupportedError
from faultflow.importers.aadl.annex import Atom, Condition
from faultflow.importers.aadl.error_types import common
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.moves import Move


def require_distinct_triggers(owner: Instance, moves: list[Move]) -> None:
    """Refuse a machine in which one event or error leads from a state to two others."""
    by_trigger: dict[str, list[tuple[Move, Atom]]] = defaultdict(list)
    for move in moves:
        for atom in _sufficient(move.condition):
            by_trigger[atom.key].append((move, atom))
    for alike in by_trigger.values():
        for (move, atom), (other, other_atom) in combinations(alike, 2):
            if not _diverge(move, other):
                continue
            if move.event and other.event:
                is_shared = move.event.name == other.event.name
            else:
                is_shared = common(owner.types(atom.types), owner.types(other_atom.types)) != ()
            if is_shared and move.can_occur() and other.can_occur():
                raise UnsupportedError(
                    f"{other.word.place}: this transition and that at {move.word.place} leave "
                    f"one state on the same '{atom.text}'; {_remedy(move, other, atom)}"
                )


def _sufficient(condition: Condition | None) -> Iterator[Atom]:
    """Yield the events and errors of which each alone makes a condition true."""
    if isinstance(condition, Atom):
        if not condition.is_no_error:
            yield condition
    elif condition and (condition.kind == "or" or (condition.kind, condition.k) == ("ormore", 1)):
        for operand in condition.operands:
            yield from _sufficient(operand)


def _diverge(move: Move, other: Move) -> bool:
    """True if two transitions can both leave one state, and need not have the same target."""
    if move.word == other.word or (move.source and other.source and move.source != other.source):
        return False
    staying = {None, move.source or other.source}
    if move.targets <= staying or other.targets <= staying:
        return False
    return len(move.targets | other.targets) > 1


def _remedy(move: Move, other: Move, atom: Atom) -> str:
    remedy = "write one transition with branches, as in '(x with 0.3, y with others)'"
    is_typed = any(one.types for way in (move, other) for one in _sufficient(way.condition))
    if is_typed and move.event:
        return f"give each type its own value, with 'applies to {atom.text}.TYPE', or {remedy}"
    return remedy
