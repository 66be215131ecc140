"""Read the densities of `expoly(...)` and `piecewise(...)`."""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

from faultflow import limits
from faultflow.distributions.expolynomial import Expolynomial, fraction
from faultflow.distributions.fixed_times import intended
from faultflow.distributions.piecewise import Piece, PiecewiseLaw
from faultflow.errors import InputError
from faultflow.expressions import Expression, Operation, Value, evaluate_number, exact, names_in

_ONE = Expolynomial.term(1)


def piecewise_law(call: Operation, parameters: Mapping[str, Value]) -> PiecewiseLaw:
    """Return the law of a parsed `expoly(...)` or `piecewise(...)`."""
    groups = [
        part.operands
        for part in call.operands
        if isinstance(part, Operation) and part.operator == ";"
    ]
    limits.require(len(groups), limits.DENSITY_TERMS, "pieces in a density")
    pieces = []
    for group in groups or [call.operands]:
        if len(group) != 3:
            comma = (
                "; decimals take a point, not a comma, and pieces are separated by ';'"
                if len(group) > 3
                else ""
            )
            raise InputError(
                f"a piece is written density,low,high, but one has {len(group)} parts{comma}"
            )
        low, high = (evaluate_number(bound, parameters) for bound in group[1:])
        pieces.append(
            Piece(
                _density(group[0], parameters),
                intended(float(low)),
                high if high == math.inf else intended(float(high)),
            )
        )
    return PiecewiseLaw(pieces)


def _density(tree: Expression, parameters: Mapping[str, Value]) -> Expolynomial:
    """Return an expression in x as an expolynomial, or refuse it."""
    if "x" not in names_in(tree):
        if isinstance(tree, Operation) and tree.operator == "exp" and len(tree.operands) == 1:
            return _exponential(_density(tree.operands[0], parameters))
        return Expolynomial.term(exact(evaluate_number(tree, parameters)))
    if not isinstance(tree, Operation):
        return Expolynomial.term(1, power=1)
    parts = [_density(operand, parameters) for operand in tree.operands]
    match tree.operator, parts:
        case "+", _:
            return _bounded(Expolynomial(term for part in parts for term in part.terms.items()))
        case "*", _:
            return reduce(_product, parts)
        case "neg", [only]:
            return -only
        case "exp", [only]:
            return _exponential(only)
        case "/", [top, bottom] if len(bottom.terms) == 1 and bottom.degree == 0:
            (((rate, offset), constant),) = bottom.terms.items()
            return _product(top, Expolynomial.term(1 / fraction(constant[0]), 0, -rate, -offset))
        case "^", [base, _] if "x" not in names_in(tree.operands[1]):
            power = exact(evaluate_number(tree.operands[1], parameters))
            if power >= 0 and power.denominator == 1:
                limits.require(int(power), limits.DENSITY_DEGREE, "as a power in a density")
                return reduce(_product, [base] * int(power), _ONE)
    raise InputError(
        "not an expolynomial: a density is built from numbers, x, whole powers and Exp[c x]"
    )


def _exponential(argument: Expolynomial) -> Expolynomial:
    if not argument:
        return _ONE
    if argument.degree > 1 or set(argument.terms) != {(0, 0)}:
        raise InputError("not an expolynomial: the argument of Exp must be linear in x")
    line = argument.terms[Fraction(0), Fraction(0)]
    return Expolynomial.term(1, 0, fraction(line[1]), fraction(line[0]))


def _product(left: Expolynomial, right: Expolynomial) -> Expolynomial:
    limits.require(
        len(left.terms) * len(right.terms),
        20 * limits.DENSITY_TERMS,
        "products of terms in a density",
    )
    return _bounded(left * right)


def _bounded(density: Expolynomial) -> Expolynomial:
    """Return a density, after checking that its size and its coefficients are within the limits."""
    limits.require(
        sum(p.length() for p in density.terms.values()), limits.DENSITY_TERMS, "terms in a density"
    )
    limits.require(density.degree, limits.DENSITY_DEGREE, "as a power in a density")
    for (rate, offset), polynomial in density.terms.items():
        digits = max(polynomial.numer().height_bits(), polynomial.denom().bit_length())
        if digits > 50_000 or abs(offset) > 1e9 or (rate and not 1e-150 < abs(rate) < 1e150):
            raise InputError("a coefficient of the density is out of range")
    return density
