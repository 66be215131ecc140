"""Turn expression trees into functions. Rational arithmetic stays exact."""

import math
import operator
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from functools import reduce
from statistics import NormalDist
from typing import Any

from faultflow.errors import InputError, suggestion
from faultflow.expressions.syntax import Expression, Name, Number, names_in
from faultflow.expressions.unavailability import FUNCTIONS, checked_call

Value = bool | int | Fraction | float

# Past this size a rational is rounded to a float, so that no expression can fill the memory.
_EXACT_BITS = 4096


def _bounded(value: Any) -> Any:
    if (
        isinstance(value, int | Fraction)
        and max(abs(value.numerator), value.denominator).bit_length() > _EXACT_BITS
    ):
        return float(value)
    return value


def _divide(top: Any, bottom: Any) -> Any:
    return (
        Fraction(top, bottom) if isinstance(top, int) and isinstance(bottom, int) else top / bottom
    )


def _power(base: Any, exponent: Any) -> Any:
    if not isinstance(base, float) and abs(exponent) <= 64 and exponent == int(exponent):
        return _bounded(Fraction(base) ** int(exponent))
    return math.pow(base, exponent)


def _remainder(top: Any, bottom: Any) -> Any:
    """Takes the sign of the dividend, as in Java and C."""
    return top - bottom * math.trunc(_divide(top, bottom))


_CONSTANTS: dict[str, Value] = {
    "true": True,
    "false": False,
    "pi": math.pi,
    "inf": math.inf,
    "infinity": math.inf,
}
_UNARY: dict[str, Callable[..., Any]] = {
    "neg": operator.neg,
    "!": operator.not_,
    "abs": abs,
    "round": lambda value: math.floor(value + Fraction(1, 2)),
    "rint": round,
    "signum": lambda value: (value > 0) - (value < 0),
    "todegrees": math.degrees,
    "toradians": math.radians,
    **{
        name: getattr(math, name)
        for name in ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
    },
    **{
        name: getattr(math, name)
        for name in ("exp", "expm1", "log", "log10", "log1p", "sqrt", "cbrt")
    },
    "probit": NormalDist().inv_cdf,
    "ceil": math.ceil,
    "floor": math.floor,
}
_BINARY: dict[str, Callable[..., Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "/": _divide,
    "%": _remainder,
    "^": _power,
    "pow": _power,
    "atan2": math.atan2,
    "hypot": math.hypot,
    "floordiv": operator.floordiv,
    "floormod": operator.mod,
}
_VARIADIC: dict[str, Callable[..., Any]] = {
    "+": lambda values: reduce(lambda a, b: _bounded(a + b), values),
    "*": lambda values: reduce(lambda a, b: _bounded(a * b), values),
    "&&": all,
    "||": any,
    "min": min,
    "max": max,
}


def compile_expression(tree: Expression, variables: Mapping[str, Any]) -> Callable[[Any], Value]:
    """A function of a state. `variables` maps each name to its index or key in that state."""
    return _checked(_compile(tree, variables, variables.__getitem__))


def function_of_time(tree: Expression, values: Mapping[str, Value]) -> Callable[[float], float]:
    """An expression in `time`, whose other names have these values."""
    state = {name: values[name] for name in names_in(tree) if name in values}
    function = compile_expression(tree, {name: name for name in (*state, "time")})
    return lambda time: float(function({**state, "time": float(time)}))


def _checked(function: Callable[[Any], Any]) -> Callable[[Any], Value]:
    def checked(state: Any) -> Value:
        try:
            value = function(state)
            if math.isnan(value):
                raise ValueError
        except ZeroDivisionError:
            raise InputError("division by zero") from None
        except OverflowError:
            raise InputError("a value is too large") from None
        except ValueError:
            raise InputError("a function is used outside its domain") from None
        return value

    return checked


def evaluate_number(tree: Expression, values: Mapping[str, Value] | None = None) -> Value:
    if isinstance(tree, Number):
        return tree.value
    known = values or {}
    return _checked(_compile(tree, known, key_of=str))(known)


def exact(value: Value) -> Fraction:
    """A float is read as the decimal that it prints as."""
    if isinstance(value, float):
        if not math.isfinite(value):
            raise InputError("a finite number is needed")
        return Fraction(repr(float(value)))
    return Fraction(value)


def _compile(
    tree: Expression, variables: Collection[str], key_of: Callable[[str], Any]
) -> Callable[[Any], Any]:
    """`key_of` gives the index or key of a variable in the state."""
    if isinstance(tree, Number):
        number = tree.value.numerator if tree.value.denominator == 1 else tree.value
        return lambda state: number
    if isinstance(tree, Name):
        if tree.name in variables:
            return operator.itemgetter(key_of(tree.name))
        if tree.name.lower() not in _CONSTANTS:
            raise InputError(f"unknown name '{tree.name}'{suggestion(tree.name, variables)}")
        constant = _CONSTANTS[tree.name.lower()]
        return lambda state: constant
    name = tree.operator
    parts = [_compile(operand, variables, key_of) for operand in tree.operands]
    if name in _VARIADIC and parts:
        fold = _VARIADIC[name]
        return lambda state: fold(part(state) for part in parts)
    if name in _UNARY and len(parts) == 1:
        unary = _UNARY[name]
        (only,) = parts
        return lambda state: unary(only(state))
    if name in _BINARY and len(parts) == 2:
        binary = _BINARY[name]
        left, right = parts
        return lambda state: binary(left(state), right(state))
    if name == "if" and len(parts) == 3:
        condition, then, otherwise = parts
        return lambda state: then(state) if condition(state) else otherwise(state)
    if (name, len(parts)) in FUNCTIONS:
        return lambda state: checked_call(name, *(float(part(state)) for part in parts))
    if name == ";":
        raise InputError("arguments are separated by ',', not ';'")
    known = [*_UNARY, *_BINARY, *_VARIADIC, *(function for function, _ in FUNCTIONS), "if"]
    if name in known:
        raise InputError(f"{name}() does not take {len(parts)} arguments")
    raise InputError(f"unknown function '{name}'{suggestion(name, known)}")
