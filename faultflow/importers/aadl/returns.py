"""Transitions that lead back when the inputs of a component have no error.

Whether such a return can be taken is decided on the conditions as they are written, by trying each
combination of what they name.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import product

from faultflow.errors import UnsupportedError
from faultflow.importers.aadl.annex import Atom, Condition, atoms_of, is_monotone
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.moves import Move, Stage

_MOST_ATOMS = 14
"""Each one doubles the number of combinations."""


def is_on_no_error(move: Move) -> bool:
    """True if the condition of a move asks for nothing but the absence of errors."""
    return move.condition is not None and all(one.is_no_error for one in atoms_of(move.condition))


def followed_entries(
    owner: Instance,
    initial: Stage,
    forward: list[Move],
    returns: list[Move],
    can_cease: Callable[[Atom], bool],
) -> list[Move]:
    """Return the entries to a state that follows errors which come and go.

    There are none if no return is ever taken. Anything in between is refused.
    """
    possible = [move for move in forward if move.can_occur()]
    for back in returns:
        entries = [one for one in possible if back.source in (None, *one.targets)]
        if not all(_is_blocked(back, entry) for entry in entries):
            raise UnsupportedError(
                f"{back.word.place}: this return on NoError would at once undo a failure that "
                "has another cause; give that failure a state of its own"
            )
        atoms = [atom for entry in entries for atom in atoms_of(entry.condition)]
        if not any(map(can_cease, atoms)):
            continue
        if entries == possible and _is_mirror(owner, initial, returns, entries):
            return entries
        raise back.word.refusal(
            "a return on NoError after an error that can end, unless the machine has one "
            "failed state, entered on exactly the opposite condition,"
        )
    return []


def _is_mirror(owner: Instance, initial: Stage, returns: list[Move], entries: list[Move]) -> bool:
    """True if the entries and the returns make one state follow the inputs."""
    targets = {target for entry in entries for target in entry.targets}
    if len(targets) > 1 or any(entry.source not in (initial, None) for entry in entries):
        return False
    for atom in (atom for entry in entries for atom in atoms_of(entry.condition)):
        point = owner.annex.points.get((atom.key, "in"))
        if point is None:
            return False
        asked = owner.types(atom.types or point.types) or ()
        if not all(kind.is_among(asked) for kind in owner.types(point.types) or ()):
            return False
    lead_back = all(one.source in (None, *targets) and one.targets == {initial} for one in returns)
    return lead_back and _is_opposite(returns, entries)


def _is_blocked(back: Move, entry: Move) -> bool:
    """True if a return cannot be taken while the condition of an entry holds."""
    return not any(
        _holds(entry.condition, present) and _holds(back.condition, present)
        for present in _combinations([entry], back)
    )


def _is_opposite(returns: Sequence[Move], entries: Sequence[Move]) -> bool:
    """True if some return can be taken exactly while the conditions of no entry hold."""
    if not all(is_monotone(move.condition) for move in (*returns, *entries)):
        return False
    return all(
        any(_holds(entry.condition, present) for entry in entries)
        != any(_holds(back.condition, present) for back in returns)
        for present in _combinations([*entries, *returns], returns[0])
    )


def _combinations(moves: Sequence[Move], back: Move) -> Iterator[set[str]]:
    """Yield each set of the points and events of some moves, as those that have an error."""
    keys = list(dict.fromkeys(atom.key for move in moves for atom in atoms_of(move.condition)))
    if len(keys) > _MOST_ATOMS:
        raise back.word.refusal(f"a return over more than {_MOST_ATOMS} propagations")
    for chosen in product((False, True), repeat=len(keys)):
        yield {key for key, is_present in zip(keys, chosen) if is_present}


def _holds(condition: Condition | None, present: set[str]) -> bool:
    """Whether a condition can hold. Upper bounds are left out, which errs towards a refusal."""
    if condition is None:
        return True
    if isinstance(condition, Atom):
        if any(word.key == "noerror" for word in condition.types or ()):
            return not condition.is_no_error or condition.key not in present
        return condition.key in present
    size = len(condition.operands)
    least = {"and": size, "or": 1, "ormore": condition.k, "orless": 0, "allbut": size - condition.k}
    return sum(_holds(one, present) for one in condition.operands) >= least[condition.kind]
