"""The one expression language: densities, parameters, guards, rates and rewards.

Nothing is passed to `eval`.
"""

from faultflow.expressions.evaluation import Value, compile_expression, evaluate_number, exact
from faultflow.expressions.syntax import (
    Expression,
    Name,
    Number,
    Operation,
    mentions,
    names_in,
    parse,
    rewritten,
    written_name,
)

__all__ = [
    "Expression",
    "Name",
    "Number",
    "Operation",
    "Value",
    "compile_expression",
    "evaluate_number",
    "exact",
    "mentions",
    "names_in",
    "parse",
    "rewritten",
    "written_name",
]
