"""Our expressions and laws as Open-PSA expressions."""

import math
from collections.abc import Mapping
from fractions import Fraction

from faultflow.distributions import Dirac, Erlang, Exponential, Uniform, Weibull
from faultflow.errors import UnsupportedError, located, warn
from faultflow.exporters.markup import Element, child
from faultflow.expressions import Expression, Name, Number, Operation, Value, evaluate_number, parse
from faultflow.metamodel import Fault, Model, Parameter

_TAGS = {
    "+": "add",
    "*": "mul",
    "/": "div",
    "%": "mod",
    "^": "pow",
    "&&": "and",
    "||": "or",
    "!": "not",
    "if": "ite",
    "==": "eq",
    "!=": "df",
    "<": "lt",
    ">": "gt",
    "<=": "leq",
    ">=": "geq",
    "weibull": "Weibull",
    "glm": "GLM",
    "periodic_test": "periodic-test",
}
_SAME = [
    "neg",
    "abs",
    "acos",
    "asin",
    "atan",
    "cos",
    "cosh",
    "exp",
    "log",
    "log10",
    "sin",
    "sinh",
    "tan",
    "tanh",
    "sqrt",
    "ceil",
    "floor",
    "min",
    "max",
    "pow",
    "exponential",
]
_NAMES = {"time": "system-mission-time", "pi": "pi"}
_TIME = Name("time")


def _number(value: float) -> Number:
    return Number(Fraction(value))


class Expressions:
    def __init__(self, parameters: Mapping[str, str]) -> None:
        self._parameters = parameters

    def add(self, parent: Element, tree: Expression) -> None:
        if isinstance(tree, Number):
            child(parent, "float", value=repr(float(tree.value)))
        elif isinstance(tree, Name):
            if tree.name in self._parameters:
                child(parent, "parameter", name=self._parameters[tree.name])
            elif tree.name in _NAMES:
                child(parent, _NAMES[tree.name])
            else:
                self.add(parent, _number(float(evaluate_number(tree))))
        elif tree.operator in _TAGS or tree.operator in _SAME:
            element = child(parent, _TAGS.get(tree.operator, tree.operator))
            for operand in tree.operands:
                self.add(element, operand)
        else:
            raise UnsupportedError(f"Open-PSA has no function '{tree.operator}'")

    def occurrence(self, parent: Element, fault: Fault, model: Model) -> None:
        """The probability that the fault has occurred by the mission time."""
        if fault.name in model.unquantified:
            return
        with located(fault.title):
            factors = [] if fault.probability == 1 else [parse(str(fault.probability))]
            factors += self._cdf(fault.law, model) if fault.law else [_number(0)]
            factors = factors or [_number(1)]
            self.add(parent, Operation("*", tuple(factors)) if len(factors) > 1 else factors[0])

    def _cdf(self, text: str, model: Model) -> list[Expression]:
        law = model.law(text)
        call = parse(text)
        arguments = call.operands if isinstance(call, Operation) else ()
        if isinstance(law, Dirac):
            return [parse(f"if(time >= {law.value!r}, 1, 0)")] if law.value else []
        if isinstance(law, Exponential):
            return [Operation("exponential", (arguments[0], _TIME))]
        if isinstance(law, Weibull):
            return [Operation("weibull", (arguments[1], arguments[0], _number(0), _TIME))]
        if isinstance(law, Uniform):
            return [parse(f"min(1, max(0, (time - {law.low!r}) / {law.high - law.low!r}))")]
        if isinstance(law, Erlang) and law.shape <= 20:
            # Early on, the leading terms of the series keep the digits that 1 minus a sum would
            # lose.
            x = f"({law.rate!r} * time)"
            k = int(law.shape)
            early, late = (
                "+".join(f"{x}^{n}/{math.factorial(n)}" if n else "1" for n in terms)
                for terms in (range(k, k + 30), range(k))
            )
            return [
                parse(
                    f"max(0, min(1, if({x} < {k / 3}, exp(-{x}) * ({early}), "
                    f"1 - exp(-{x}) * ({late}))))"
                )
            ]
        raise UnsupportedError(f"Open-PSA has no expression for the law {text}")

    def parameter(self, parent: Element, parameter: Parameter, values: Mapping[str, Value]) -> None:
        """A deviate stands for its mean in a point analysis, so it is written only where that is
        the value.
        """
        call = parse(parameter.uncertainty or "0")
        law = call if isinstance(call, Operation) else Operation("", ())
        numbers = [float(evaluate_number(operand, values)) for operand in law.operands]
        mean = math.nan
        tag = f"{law.operator}-deviate"
        match tag, numbers:
            case "uniform-deviate" | "normal-deviate" | "beta-deviate", [a, b]:
                mean = {"u": (a + b) / 2, "n": a, "b": a / ((a + b) or 1)}[tag[0]]
            case "lognormal-deviate", [mu, sigma]:
                mean = math.exp(mu + sigma**2 / 2)
            case "gamma-deviate", [shape, rate]:
                mean = shape / rate
                numbers = [shape, 1 / rate]
        if math.isclose(mean, values[parameter.name], rel_tol=1e-12):
            deviate = child(parent, tag)
            for number in numbers:
                self.add(deviate, _number(number))
            return
        if parameter.uncertainty:
            warn(
                f"{parameter.title}: its uncertainty is left out, "
                "as Open-PSA lacks that law or would use another mean"
            )
        self.add(parent, parse(str(parameter.value)))
