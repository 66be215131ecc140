"""Open-PSA expressions as text in our own expression language."""

from collections.abc import Callable

from faultflow import limits
from faultflow.errors import suggestion, warn
from faultflow.importers.markup import Tag

_INFIX = {"add": "+", "sub": "-", "mul": "*", "div": "/", "and": "&&", "or": "||"}
_BINARY = {
    "mod": "%",
    "pow": "^",
    "eq": "==",
    "df": "!=",
    "lt": "<",
    "gt": ">",
    "leq": "<=",
    "geq": ">=",
}
_FUNCTIONS = {
    **dict.fromkeys(("abs", "acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10"), 1),
    **dict.fromkeys(("sin", "sinh", "tan", "tanh", "sqrt", "ceil", "floor"), 1),
    "exponential": 2,
    "weibull": 4,
    "glm": 4,
}
DEVIATES = (
    "uniform-deviate",
    "normal-deviate",
    "gamma-deviate",
    "beta-deviate",
    "lognormal-deviate",
    "histogram",
)
_OTHERS = (
    "float",
    "int",
    "bool",
    "parameter",
    "system-mission-time",
    "mission-time",
    "pi",
    "neg",
    "not",
    "min",
    "max",
    "mean",
    "ite",
)
TIME = "time"


def truth(tag: Tag) -> bool:
    if tag.get("value").lower() not in ("true", "false", "1", "0"):
        raise tag.error(f"the value must be true or false; found '{tag.get('value')[:40]}'")
    return tag.get("value").lower() in ("true", "1")


class Translator:
    """`parameter` gives the text for a reference; `uncertain` names a new parameter with a mean and
    a law.
    """

    def __init__(
        self, parameter: Callable[[Tag], str], uncertain: Callable[[str, str], str]
    ) -> None:
        self._parameter = parameter
        self._uncertain = uncertain

    def text(self, tag: Tag) -> str:
        if tag.name in DEVIATES:
            return self._uncertain(*self.deviate(tag))
        text = self._plain(tag)
        limits.require(len(text), limits.EXPRESSION_CHARACTERS, "characters in an expression")
        return text

    def deviate(self, tag: Tag) -> tuple[str, str]:
        """The mean, and the law."""
        if tag.name == "histogram":
            return self._histogram(tag)
        match tag.name, [self.text(child) for child in tag.children]:
            case "uniform-deviate", [low, high]:
                return f"({low}+{high})/2", f"uniform({low},{high})"
            case "normal-deviate", [mean, deviation]:
                return mean, f"normal({mean},{deviation})"
            case "gamma-deviate", [shape, scale]:
                return f"{shape}*{scale}", f"gamma({shape},1/{scale})"
            case "beta-deviate", [alpha, beta]:
                return f"{alpha}/({alpha}+{beta})", f"beta({alpha},{beta})"
            case "lognormal-deviate", [mu, sigma]:
                return f"exp({mu}+{sigma}^2/2)", f"lognormal({mu},{sigma})"
            case "lognormal-deviate", [mean, factor, *level] if len(level) == 1:
                sigma = f"(log({factor})/probit({level[0]}))"
                return mean, f"lognormal(log({mean})-{sigma}^2/2,{sigma})"
        raise tag.error(f"it does not take {len(tag.children)} arguments")

    def _histogram(self, tag: Tag) -> tuple[str, str]:
        if len(tag.children) < 2 or any(
            item.name != "bin" or len(item.children) != 2 for item in tag.children[1:]
        ):
            raise tag.error("it takes a lower bound, and then bins of an upper bound and a weight")
        warn("the second value of a histogram's bin is read as its weight, as SCRAM reads it")
        low = self.text(tag.children[0])
        bins = [[self.text(part) for part in item.children] for item in tag.children[1:]]
        moments = (
            f"({start}+{end})*{weight}"
            for start, (end, weight) in zip([low, *(end for end, _ in bins)], bins)
        )
        mean = f"({'+'.join(moments)})/(2*({'+'.join(weight for _, weight in bins)}))"
        return mean, f"histogram({low},{','.join(map(','.join, bins))})"

    def _plain(self, tag: Tag) -> str:
        name = tag.name
        if name in ("float", "int"):
            value = tag.number("value")
            return repr(value) if value >= 0 else f"({value!r})"
        if name == "switch":
            return self._switch(tag)
        parts = [self.text(child) for child in tag.children]
        match name, parts:
            case "bool", []:
                return str(int(truth(tag)))
            case "parameter", []:
                return self._parameter(tag)
            case (("system-mission-time" | "mission-time" | "pi"), []):
                return "pi" if name == "pi" else TIME
            case (("neg" | "not"), [only]):
                return f"({'-' if name == 'neg' else '!'}{only})"
            case (("min" | "max"), [_, *_]):
                return f"{name}({','.join(parts)})"
            case "mean", [_, *_]:
                return f"(({'+'.join(parts)})/{len(parts)})"
            case "ite", [_, _, _]:
                return f"if({','.join(parts)})"
            case "periodic-test", _ if len(parts) in (4, 5, 11):
                if len(parts) == 11 and parts[9] != "0.0":
                    warn(
                        "a <periodic-test> restarts badly only after a repair, as in SCRAM, "
                        "and not after every test"
                    )
                return f"periodic_test({','.join(parts)})"
        if name == "mod" and not all(child.name == "int" for child in tag.children):
            warn("<mod> keeps the fractions of its arguments, which SCRAM cuts off first")
        if (name in _INFIX and parts) or (name in _BINARY and len(parts) == 2):
            return f"({(_INFIX | _BINARY)[name].join(parts)})"
        if _FUNCTIONS.get(name) == len(parts):
            return f"{name}({','.join(parts)})"
        known = [*_INFIX, *_BINARY, *_FUNCTIONS, *_OTHERS, *DEVIATES, "periodic-test", "switch"]
        raise tag.error(
            f"it does not take {len(parts)} arguments"
            if name in known
            else f"not a supported expression{suggestion(name, known)}"
        )

    def _switch(self, tag: Tag) -> str:
        if not tag.children or any(
            case.name != "case" or len(case.children) != 2 for case in tag.children[:-1]
        ):
            raise tag.error("it takes cases of a condition and a value, and then a default")
        text = self.text(tag.children[-1])
        for case in reversed(tag.children[:-1]):
            text = f"if({self.text(case.children[0])},{self.text(case.children[1])},{text})"
        return text
