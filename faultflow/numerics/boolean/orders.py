"""Variable orders.

None is best for all trees, and the best can be ten times smaller than the next.
"""

from collections import Counter

from faultflow.numerics.boolean.formula import Formula
from faultflow.support.graphs import postorder

_ROUNDS = 100
"""Weights are shared out again at most about so many times."""


def _depth_first(formula: Formula, rank: list[tuple[int, ...]]) -> list[int]:
    """Return the variables as a search from the top meets them, taking low ranks first."""
    found = postorder(
        [formula.top], lambda number: sorted(formula.inputs(number), key=rank.__getitem__)
    )
    return [number for number in found if number < formula.variables]


def _supports_and_uses(formula: Formula) -> list[tuple[int, int]]:
    """Return for each variable and gate how many variables lie under it, and how often it is used."""
    supports = [1 << variable for variable in range(formula.variables)]
    for gate in formula.gates:
        support = 0
        for source in gate.inputs:
            support |= supports[source]
        supports.append(support)
    uses = Counter(source for gate in formula.gates for source in gate.inputs)
    return [(support.bit_count(), uses[number]) for number, support in enumerate(supports)]


def widest_first(formula: Formula) -> list[int]:
    """Return the depth-first order that takes the input with the most variables first."""
    return _depth_first(formula, [(-size, -uses) for size, uses in _supports_and_uses(formula)])


def narrowest_first(formula: Formula) -> list[int]:
    """Return the depth-first order that takes the input with the fewest variables first.

    A chain of gates then grows at its top.
    """
    return _depth_first(formula, [(size, -uses) for size, uses in _supports_and_uses(formula)])


def by_dynamic_weights(formula: Formula) -> list[int]:
    """Return the order of Minato's method.

    The top's weight is shared out downwards, and the heaviest variables are taken out in turn.
    """
    remaining = {formula.variables + at: list(gate.inputs) for at, gate in enumerate(formula.gates)}
    left = set(range(formula.variables))
    order = list[int]()
    while left:
        weights = [0.0] * formula.top + [1.0]
        for number, inputs in reversed(remaining.items()):
            share = weights[number] / len(inputs)
            for source in inputs:
                weights[source] += share
        heaviest_first = sorted(left, key=lambda variable: (-weights[variable], variable))
        taken = heaviest_first[: 1 + formula.variables // _ROUNDS]
        order += taken
        left.difference_update(taken)
        gone = set(taken)
        for number, inputs in list(remaining.items()):
            if not gone.isdisjoint(inputs):
                inputs[:] = [source for source in inputs if source not in gone]
                if not inputs:
                    gone.add(number)
                    del remaining[number]
    return order
