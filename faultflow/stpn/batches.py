"""Expressions over many markings at once, with the values that exact arithmetic gives."""

from collections.abc import Callable

import numpy as np

from faultflow.expressions import Expression, Name, Number, Operation, names_in
from faultflow.expressions.vectorised import evaluate_arrays
from faultflow.stpn.net import Net
from faultflow.support.arrays import Floats, Ints

_KEEP_WHOLE = {
    "+",
    "*",
    "neg",
    "min",
    "max",
    "abs",
    "if",
    "&&",
    "||",
    "!",
    "<",
    "<=",
    ">",
    ">=",
    "==",
    "!=",
}
"""The operators that give whole numbers from whole numbers."""


def on_rows(net: Net, expression: str | Expression, role: str) -> Callable[[Ints], Floats]:
    """Return an expression as a function of an array that has one marking in each row."""
    tree = net.tree(expression)
    of_marking = net.function(tree, role)
    read = sorted(net.index[name] for name in names_in(tree) if name in net.index)

    def in_floats(rows: Ints) -> Floats:
        found = evaluate_arrays(
            tree, lambda name: rows[:, net.index[name]] if name in net.index else None
        )
        return np.broadcast_to(np.asarray(found, float), len(rows))

    def exactly(rows: Ints) -> Floats:
        _, firsts, back = np.unique(rows[:, read], axis=0, return_index=True, return_inverse=True)
        values = [float(of_marking(tuple(row))) for row in rows[firsts].tolist()]
        return np.array(values)[back.ravel()]

    return in_floats if _is_harmless(tree, net) else exactly


def _is_whole(tree: Expression, net: Net) -> bool:
    """True if every step of an expression is a whole number, which floats hold exactly."""
    if isinstance(tree, Number):
        return tree.value.denominator == 1 and abs(tree.value) < 2**31
    if isinstance(tree, Name):
        return tree.name in net.index or tree.name.lower() in ("true", "false")
    return tree.operator in _KEEP_WHOLE and all(_is_whole(part, net) for part in tree.operands)


def _is_harmless(tree: Expression, net: Net) -> bool:
    """True if rounding can change only the last digit of the value, unlike in `0.1*p >= 0.3`."""
    if isinstance(tree, Number):
        return True
    if isinstance(tree, Operation) and tree.operator == "*":
        return all(_is_harmless(part, net) for part in tree.operands)
    return _is_whole(tree, net)
