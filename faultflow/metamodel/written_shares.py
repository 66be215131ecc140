"""Shares that earlier releases stored written out, as factors in the laws of its faults.

Such a law has the factor `If(share > 0, share, 1)`, and the fault has a probability of 0 where the
share is not positive. That is meant for a share of 0, and would hide one that is negative.
"""

from collections.abc import Iterator

from faultflow.expressions import Expression, Operation, evaluate_number, parse
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.logic import Fault

_ROUNDING = 1e-12
_ZERO = parse("0")
_ONE = parse("1")


def negative_shares(model: Contents, fault: Fault) -> Iterator[str]:
    """Yield a problem if a factor beyond 0 to 1 leaves a fault a negative share of its rate."""
    if not str(fault.probability).startswith("If(") or "If(" not in (fault.law or ""):
        return
    switches = set(_switches_in(parse(str(fault.probability))))
    for share in _shares_in(parse(fault.law or "")):
        if Operation(">", (share, _ZERO)) not in switches:
            continue
        value = float(evaluate_number(share, model.values))
        if value < -_ROUNDING:
            yield (
                f"{fault.title}: its share of the rate is {value:g}; "
                "a diagnosed share or a factor of a common cause must lie between 0 and 1"
            )


def _switches_in(probability: Expression) -> Iterator[Expression]:
    """Yield each condition without which a probability is 0."""
    match probability:
        case Operation("if", (condition, rest, otherwise)) if otherwise == _ZERO:
            yield condition
            yield from _switches_in(rest)


def _shares_in(tree: Expression) -> Iterator[Expression]:
    match tree:
        case Operation("if", (condition, share, otherwise)) if (
            condition == Operation(">", (share, _ZERO)) and otherwise == _ONE
        ):
            yield share
        case Operation(_, operands):
            for operand in operands:
                yield from _shares_in(operand)
