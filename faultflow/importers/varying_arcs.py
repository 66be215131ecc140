"""Arcs whose multiplicity depends on the marking, as the guard and the update of a transition.

Every engine and exporter knows guards and updates, so such a net needs nothing new of them.
All multiplicities are those of the marking before the firing.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from faultflow.errors import InputError, UnsupportedError, warn
from faultflow.expressions import (
    Expression,
    Name,
    Number,
    Operation,
    parse,
    rewritten,
    written_name,
)
from faultflow.importers.net_arcs import Arcs
from faultflow.stpn.net import Transition

_ROUNDING = ("floor", "ceil", "round")
_KEEP_WHOLE = ("+", "*", "neg", "min", "max", "abs", "%", "floormod")
_NO_TOKEN_COUNT = -1
"""An update to this value stops the analysis, with a message that names the place."""


@dataclass
class VaryingArcs:
    """Those of one transition. Each multiplicity is an expression over places alone."""

    inputs: dict[str, str] = field(default_factory=dict)
    outputs: dict[str, str] = field(default_factory=dict)
    inhibitors: dict[str, str] = field(default_factory=dict)

    def add(self, side: str, place: str, multiplicity: str) -> None:
        """Note one arc, or refuse it if tools would differ on what it does."""
        tree = parse(multiplicity)
        if not is_whole(tree):
            raise InputError(
                f"the multiplicity {multiplicity} need not be a whole number; "
                "round it with Floor[...] or Ceil[...]"
            )
        if side == "inhibitors" and _least(tree) < 1:
            raise UnsupportedError(
                f"the multiplicity {multiplicity} depends on the marking and may be 0, for which "
                "an inhibitor has no agreed meaning; write Max[1, ...] or use a guard"
            )
        arcs = {"inputs": self.inputs, "outputs": self.outputs, "inhibitors": self.inhibitors}[side]
        arcs[place] = f"({multiplicity})"

    def joined_to(self, transition: Transition, fixed: Arcs) -> Transition:
        """Return the transition with these arcs. It must have its `fixed` arcs already."""
        conditions = [f"{written_name(p)}>={tokens}" for p, tokens in self.inputs.items()]
        conditions += [f"{written_name(p)}<{tokens}" for p, tokens in self.inhibitors.items()]
        if transition.guard.strip():
            conditions.insert(0, f"({transition.guard})" if conditions else transition.guard)

        # An update sees the marking after the fixed arcs have moved their tokens.
        before = {
            place: f"({written_name(place)}+({fixed.inputs[place] - fixed.outputs[place]}))"
            for place in (*fixed.inputs, *fixed.outputs)
        }
        places = {**self.inputs, **self.outputs}
        update = "; ".join(self._assignment(place, before) for place in places)
        return replace(transition, guard=" && ".join(conditions), update=update)

    def _assignment(self, place: str, before: Mapping[str, str]) -> str:
        """Return the update of one place. `before` recovers the tokens that places had."""
        value = written_name(place)
        negative = []
        for sign, arcs in (("-", self.inputs), ("+", self.outputs)):
            if place in arcs:
                tokens = rewritten(arcs[place], before)
                value += sign + tokens
                if _least(parse(arcs[place])) < 0:
                    negative.append(f"{tokens}<0")
        if negative:
            value = f"If({' || '.join(negative)}, {_NO_TOKEN_COUNT}, {value})"
        return f"{written_name(place)}={value}"

    def busy_servers(self, transition: str, fixed: Arcs, servers: float) -> str:
        """Return the expression for how often the input tokens enable the transition at once.

        An arc sets no bound while its multiplicity is 0.
        """
        bounds = [f"floor({written_name(p)}/{tokens})" for p, tokens in fixed.inputs.items()]
        if servers < math.inf:
            bounds.append(str(int(servers)))
        is_bounded = bool(bounds)
        above_any = bounds[0] if bounds else "+".join(map(written_name, self.inputs))
        for place, tokens in self.inputs.items():
            bound = f"floor({written_name(place)}/max({tokens},1))"
            is_positive = _least(parse(tokens)) >= 1
            bounds.append(bound if is_positive else f"If({tokens}>0, {bound}, {above_any})")
            is_bounded |= is_positive
        degree = bounds[0] if len(bounds) == 1 else f"min({', '.join(bounds)})"
        if is_bounded:
            return degree
        warn(f"transition '{transition}' is taken to have one server while it needs no token")
        return f"If({'+'.join(self.inputs.values())}>0, {degree}, 1)"


def is_whole(tree: Expression) -> bool:
    """True if the form of an expression shows that it is whole wherever its names are."""
    match tree:
        case Number(value):
            return value.denominator == 1
        case Operation("if", (_, *branches)):
            return all(map(is_whole, branches))
        case Operation(operator, operands) if operator in _KEEP_WHOLE:
            return all(map(is_whole, operands))
        case Operation("^" | "pow", (base, exponent)):
            return is_whole(base) and is_whole(exponent) and _least(exponent) >= 0
        case Operation(operator):
            return operator in _ROUNDING
    return True


def has_signed_remainder(tree: Expression) -> bool:
    """True if `Mod[...]` may get a negative number, for which tools give different remainders."""
    if not isinstance(tree, Operation):
        return False
    is_such = tree.operator == "floormod" and any(_least(one) < 0 for one in tree.operands)
    return is_such or any(map(has_signed_remainder, tree.operands))


def _least(tree: Expression) -> float:
    """Return a value that an expression over places is never below. It may be minus infinity."""
    match tree:
        case Number(value):
            return float(value)
        case Name() | Operation("abs"):
            return 0
        case Operation("neg", (Number(value),)):
            return -float(value)
        case Operation("+", operands):
            return sum(map(_least, operands))
        case Operation("max", operands):
            return max(map(_least, operands), default=-math.inf)
        case Operation("min", operands):
            return min(map(_least, operands), default=-math.inf)
        case Operation("if", (_, then, otherwise)):
            return min(_least(then), _least(otherwise))
        case Operation(operator, operands) if operator in (
            "*",
            "/",
            "%",
            "floormod",
            "^",
            "pow",
            *_ROUNDING,
        ):
            lowest = [_least(operand) for operand in operands]
            if all(value >= 0 for value in lowest):
                return math.prod(lowest) if operator == "*" else 0
    return -math.inf
