"""Evaluate an expression for many states at once, in floating point."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from faultflow.expressions.evaluation import compile_expression
from faultflow.expressions.syntax import Expression, Name, Number, Operation

_FOLDS: dict[str, Any] = {
    "+": np.add,
    "*": np.multiply,
    "&&": np.logical_and,
    "||": np.logical_or,
    "min": np.minimum,
    "max": np.maximum,
}
_FUNCTIONS: dict[str, Any] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "neg": np.negative,
    "!": np.logical_not,
    "/": np.divide,
    "%": np.fmod,
    "^": np.power,
    "pow": np.power,
    "if": np.where,
    **{name: getattr(np, name) for name in ("abs", "exp", "log", "sqrt", "floor", "ceil")},
}
_LOGICAL = ("&&", "||", "!", "if")


def evaluate_arrays(tree: Expression, lookup: Callable[[str], Any]) -> Any:
    """`lookup` gives the value of a name, or None.

    An undefined result is NaN or infinite, for the caller to refuse.
    """
    if isinstance(tree, Number):
        return float(tree.value)
    if isinstance(tree, Name):
        value = lookup(tree.name)
        return float(compile_expression(tree, {})(None)) if value is None else value
    values = [evaluate_arrays(operand, lookup) for operand in tree.operands]
    values = (
        values
        if tree.operator in _LOGICAL
        else [np.asarray(value, dtype=float) for value in values]
    )
    with np.errstate(all="ignore"):
        if tree.operator in _FOLDS:
            return reduce(_FOLDS[tree.operator], values)
        if tree.operator in _FUNCTIONS:
            return _FUNCTIONS[tree.operator](*values)
    names = {str(at): at for at in range(len(values))}
    function = compile_expression(Operation(tree.operator, tuple(map(Name, names))), names)
    return np.vectorize(lambda *arguments: float(function(arguments)), otypes=[float])(*values)
