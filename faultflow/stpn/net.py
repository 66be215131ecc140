"""Stochastic time Petri nets, with the expressions and the firing rules of ORIS."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from faultflow import limits
from faultflow.distributions import Dirac, Law, parse_law
from faultflow.distributions.fixed_times import intended
from faultflow.errors import InputError, Problems, held_warnings, is_name, located, suggestion, warn
from faultflow.expressions import (
    Expression,
    Operation,
    Value,
    compile_expression,
    evaluate_number,
    exact,
    names_in,
    parse,
    rewritten,
)

Marking = tuple[int, ...]
_ASSIGNMENT = re.compile(r'\s*(?:"((?:[^"]|"")+)"|([^\s="]+))\s*=(?!=)(.*)', re.DOTALL)


@dataclass(frozen=True)
class Transition:
    """A place listed twice among the inputs or outputs moves two tokens."""

    name: str
    pdf: str | Law
    """`dirac(0)` is immediate. The rate of `exp` may be an expression over places."""
    inputs: Sequence[str] = ()
    outputs: Sequence[str] = ()
    inhibitors: Sequence[str] = ()
    """Places that must be empty."""
    guard: str = ""
    update: str = ""
    """Assignments such as `p=1; q=p+2`, made together after the arcs have moved their tokens."""
    weight: float | str = 1
    """Chooses among the transitions of the largest priority that are due at one instant."""
    priority: int = 0
    resets: Sequence[str] = ()
    """Transitions whose timers start anew when this one fires."""
    servers: float = 1
    """How many sets of input tokens it can serve at once: a whole number, or `math.inf`."""
    speed: str = ""
    """An expression over places: how fast its timer runs. At 0 it pauses. By default 1."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "pdf", str(self.pdf))
        for name in ("inputs", "outputs", "inhibitors", "resets"):
            listed = getattr(self, name)
            object.__setattr__(self, name, (listed,) if isinstance(listed, str) else tuple(listed))

    @cached_property
    def assignments(self) -> list[tuple[str, str]]:
        found = []
        for item in _split(self.update, ";" if len(_split(self.update, ";")) > 1 else ","):
            if match := _ASSIGNMENT.fullmatch(item):
                found.append((match[2] or match[1].replace('""', '"'), match[3].strip()))
            elif item.strip():
                raise InputError(f"update: expected place=expression, found '{item.strip()[:60]}'")
        return found


@dataclass(frozen=True, repr=False)
class Net:
    """Places with their initial tokens, and transitions. A net that exists is valid.

    >>> Net({"up": 1, "down": 0}, [Transition("fail", "uniform(1,3)", ["up"], ["down"])])
    <Net: 2 places, 1 transitions>
    """

    places: Mapping[str, int]
    transitions: Sequence[Transition]
    positions: Mapping[tuple[str, str], tuple[float, float]] = field(
        default_factory=dict, compare=False
    )
    """Where an editor drew each ("place", name) and ("transition", name), if one did."""
    parameters: Mapping[str, float] = field(default_factory=dict)
    """Numbers that any law or expression may name, a reward too."""
    initial: Mapping[str, str] = field(default_factory=dict)
    """Initial tokens that are expressions over the parameters, by place. They override `places`."""
    stop_priority: int | None = None
    """If given, a stop condition waits while a transition of at least this priority is due.

    The net of a model has one, so that a stop never catches it halfway through a step.
    """

    def __post_init__(self) -> None:
        object.__setattr__(self, "parameters", dict(self.parameters))
        object.__setattr__(self, "initial", dict(self.initial))
        self._check_parameters()
        if self.stop_priority is not None and type(self.stop_priority) is not int:
            raise InputError(f"the stop priority is a whole number; found {self.stop_priority!r}")
        computed = {name: self._tokens(name, text) for name, text in self.initial.items()}
        object.__setattr__(self, "places", {**self.places, **computed})
        object.__setattr__(self, "transitions", tuple(self.transitions))
        limits.require(
            len(self.places) + len(self.transitions), limits.ELEMENTS, "elements in a net"
        )
        problems = Problems(self._naming_problems())
        names = {transition.name for transition in self.transitions}
        for transition in self.transitions:
            with problems.collected(), located(f"transition '{transition.name}'"):
                self._check(transition, names)
        problems.raise_any()

    def __repr__(self) -> str:
        return f"<Net: {len(self.places)} places, {len(self.transitions)} transitions>"

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.places)}

    def with_parameters(self, values: Mapping[str, float | str]) -> "Net":
        """Return the same net with other values for some parameters."""
        numbers = {name: self.value_for(name, value) for name, value in values.items()}
        with held_warnings():
            return replace(self, parameters={**self.parameters, **numbers})

    def value_for(self, name: str, value: float | str) -> float:
        """Return the number that a setting of a parameter stands for."""
        if name not in self.parameters:
            raise InputError(
                f"the net has no parameter '{name}'{suggestion(name, self.parameters)}"
            )
        with located(f"parameter '{name}'"):
            return self.number(str(value))

    def number(self, text: str) -> float:
        """Return the value of an expression over the parameters alone."""
        return float(evaluate_number(self.tree(text)))

    def bound(self, text: str) -> str:
        """Return the text with each parameter replaced by its value."""
        if not self.parameters:
            return text
        numbers = {name: _written(value) for name, value in self.parameters.items()}
        return rewritten(text, numbers)

    def tree(self, expression: str | Expression) -> Expression:
        """Return an expression over the places alone."""
        return parse(self.bound(expression)) if isinstance(expression, str) else expression

    def function(self, expression: str | Expression, role: str) -> Callable[[Marking], Value]:
        """Return an expression as a function of the marking.

        Its errors name the role and the marking.
        """
        with located(role):
            compiled = compile_expression(self.tree(expression), self.index)

        def value(marking: Marking) -> Value:
            try:
                return compiled(marking)
            except InputError as error:
                raise InputError(
                    f"{role}: {error} in the marking {self.describe(marking)}"
                ) from None

        return value

    def describe(self, marking: Marking) -> str:
        marked = [f"{name}: {count}" for name, count in zip(self.places, marking) if count]
        return "{" + ", ".join(marked[:20]) + "}"

    def timing(self, transition: Transition) -> Law | Expression:
        """Return the law of a transition, or its rate if that depends on the marking."""
        with located(str(transition.pdf)[:80]):
            call = self.tree(str(transition.pdf).strip() or "dirac(0)")
        match call:
            case Operation("exp", (rate,)) if names_in(rate) & self.places.keys():
                return rate
        return parse_law(self.bound(str(transition.pdf)))

    def _check_parameters(self) -> None:
        for name, value in self.parameters.items():
            if name in self.places or name == "x" or not is_name(name):
                raise InputError(
                    f"parameter {name!r}: it needs a name that is no place's, and not x"
                )
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            if not is_number or not math.isfinite(value):
                raise InputError(f"parameter '{name}': a finite number is needed; found {value!r}")

    def _tokens(self, place: str, text: str) -> float:
        with located(f"place '{place}'"):
            tokens = self.number(text)
        return int(tokens) if tokens.is_integer() else tokens

    def _naming_problems(self) -> Iterator[str]:
        for name, tokens in self.places.items():
            if isinstance(tokens, bool) or not isinstance(tokens, int) or tokens < 0:
                yield (
                    f"place '{name}': the number of tokens must be a whole number, 0 or more; "
                    f"found {tokens!r}"
                )
        for name, count in Counter(transition.name for transition in self.transitions).items():
            if count > 1:
                yield f"transition '{name}': the name is used {count} times"
        for name in (*self.places, *(transition.name for transition in self.transitions)):
            if not is_name(name):
                yield f"{name!r}: a name cannot be empty or hold control characters"

    def _check(self, transition: Transition, transitions: set[str]) -> None:
        assigned = [place for place, _ in transition.assignments]
        for place in (*transition.inputs, *transition.outputs, *transition.inhibitors, *assigned):
            if place not in self.places:
                raise InputError(f"there is no place '{place}'{suggestion(place, self.places)}")
        for name in transition.resets:
            if name not in transitions:
                raise InputError(
                    f"there is no transition '{name}' to reset{suggestion(name, transitions)}"
                )
        servers = transition.servers
        if not (servers == math.inf or (servers >= 1 and float(servers).is_integer())):
            raise InputError(f"the servers are a whole number from 1, or inf; found {servers:g}")
        if servers == math.inf and not transition.inputs:
            raise InputError("infinitely many servers need an input place")
        if len(set(assigned)) < len(assigned):
            raise InputError("the update assigns to one place twice")
        self.function(transition.guard.strip() or "true", "guard")
        self.function(str(transition.weight), "weight")
        self.function(transition.speed.strip() or "1", "speed")
        if transition.speed.strip() and self.timing(transition) == Dirac(0.0):
            raise InputError("an immediate transition has no speed")
        for _, text in transition.assignments:
            self.function(text, "update")
        timing = self.timing(transition)
        if not isinstance(timing, Law):
            self.function(timing, "rate")
        for note in timing.notes if isinstance(timing, Law) else ():
            warn(f"transition '{transition.name}': {note}")


def _written(value: float) -> str:
    """Return a parameter's value in brackets: a fraction, if its decimal is only a rounded one."""
    number = intended(value)
    if number == exact(value):
        return rewritten(f"({value!r})", {})
    return f"({number.numerator}/{number.denominator})"


def _split(text: str, separator: str) -> list[str]:
    """Split at the separators that are outside brackets and quotes."""
    parts = []
    depth = 0
    is_quoted = False
    start = 0
    for at, character in enumerate(text):
        is_quoted ^= character == '"'
        depth += 0 if is_quoted else (character == "(") - (character == ")")
        if character == separator and not depth and not is_quoted:
            parts.append(text[start:at])
            start = at + 1
    return [*parts, text[start:]]
