"""The one expression language: densities, parameters, guards, rates and rewards. Nothing is passed to `eval`."""

from faultflow.expressions.evaluation import Value, compile_expression, evaluate_number, exact
from faultflow.expressions.syntax import Expression, Name, Number, Operation, names_in, parse, rewritten

__all__ = [
    "Expression",
    "Name",
    "Number",
    "Operation",
    "Value",
    "compile_expression",
    "evaluate_number",
    "exact",
    "names_in",
    "parse",
    "rewritten",
]
