"""The expectation of an expression over independent parts, from the distribution of each part.

The parts are put in one after the other. Cases that leave the same expression are merged, so a
k-of-n condition has about n cases at a time, and not 2^n.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Protocol, Self, TypeVar

from faultflow import limits
from faultflow.errors import InputError
from faultflow.expressions import (
    Expression,
    Name,
    Number,
    Operation,
    evaluate_number,
    exact,
    names_in,
)

Outcome = Mapping[str, Fraction]
"""The values of some names."""
_ABSORBING = {"*": 0, "&&": 0, "||": 1}
_FOLDED = ("+", "*", "&&", "||", "min", "max")


class _Probability(Protocol):
    """Anything that can be added and multiplied, such as an array or a function of time."""

    def __add__(self, other: Self, /) -> Self: ...

    def __mul__(self, other: Self, /) -> Self: ...


_Weight = TypeVar("_Weight", bound=_Probability)
_Key = TypeVar("_Key")


class Separated:
    """Splits expressions into pieces that each read one part alone, and names those pieces."""

    def __init__(self, part_of: Mapping[str, int], parts: int) -> None:
        self._part_of = part_of
        self.pieces: list[dict[Expression, str]] = [{} for _ in range(parts)]
        """By part: the name of each piece."""

    def of(self, tree: Expression) -> Expression:
        """Return an expression with each largest piece that reads one part replaced by its name."""
        owners = self._owners(tree)
        if not owners:
            return tree
        if len(owners) == 1:
            (part,) = owners
            pieces = self.pieces[part]
            return Name(pieces.setdefault(tree, f"{part}.{len(pieces)}"))
        assert isinstance(tree, Operation)
        return Operation(tree.operator, tuple(map(self.of, tree.operands)))

    def _owners(self, tree: Expression) -> set[int]:
        return {self._part_of[name] for name in names_in(tree) if name in self._part_of}


def substituted(tree: Expression, values: Outcome) -> Expression:
    """Return the expression with some names replaced, and with all that is then known worked out."""
    if isinstance(tree, Name):
        return Number(values[tree.name]) if tree.name in values else tree
    if isinstance(tree, Number):
        return tree
    operands = [substituted(operand, values) for operand in tree.operands]
    if tree.operator == "if" and isinstance(operands[0], Number):
        return operands[1] if operands[0].value else operands[2]
    known = tuple(operand for operand in operands if isinstance(operand, Number))
    rest = tuple(operand for operand in operands if not isinstance(operand, Number))
    if not known or (rest and tree.operator not in _FOLDED):
        return Operation(tree.operator, tuple(operands))
    try:
        value = exact(evaluate_number(Operation(tree.operator, known)))
    except InputError:
        # It may lie in a branch that is never taken.
        return Operation(tree.operator, tuple(operands))
    if not rest or value == _ABSORBING.get(tree.operator):
        return Number(value)
    is_neutral = tree.operator in ("&&", "||")
    return Operation(tree.operator, rest if is_neutral else (Number(value), *rest))


def distribution(
    tree: Expression, parts: Sequence[Iterable[tuple[Outcome, _Weight]]], certain: _Weight
) -> list[tuple[Fraction, _Weight]]:
    """Return each value of an expression with its probability, from the outcomes of each part.

    `certain` is the probability 1, in the form that the others have.
    """
    cases = {tree: certain}
    for outcomes in parts:
        following = []
        for case, probability in cases.items():
            branches = _added_up((substituted(case, values), chance) for values, chance in outcomes)
            following += [
                (rest, probability if len(branches) == 1 else probability * chance)
                for rest, chance in branches.items()
            ]
        cases = _added_up(following)
        limits.require(
            len(cases), limits.NET_REWARD_CASES, "cases of a reward over independent parts"
        )
    totals = _added_up((exact(evaluate_number(case)), chance) for case, chance in cases.items())
    return list(totals.items())


def _added_up(pairs: Iterable[tuple[_Key, _Weight]]) -> dict[_Key, _Weight]:
    """Return for each distinct key the sum of its values, which need have no 0."""
    totals: dict[_Key, _Weight] = {}
    for key, value in pairs:
        totals[key] = totals[key] + value if key in totals else value
    return totals
