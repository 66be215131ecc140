"""Named numbers, for use in laws, probabilities and rates."""

import re
from collections.abc import Iterable
from typing import Literal

from faultflow.metamodel.element import Element, Quantity


class Parameter(Element):
    noun = "parameter"

    name: str
    value: Quantity
    uncertainty: str | None = None
    """A law for the value, such as lognormal(-9,0.7). Only uncertainty propagation draws from it.
    """
    description: str = ""
    dimension: Literal["time", "rate"] | None = None
    """Known if the value was given with a unit. A new value with a unit must then be alike."""
    structural: bool = False
    """Whether it decided the shape of the model, such as a count. It can then not be changed."""
    draw: str | None = None
    """Uncertain parameters that name one draw take the same percentile of their laws in a sample."""


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """The names that a pattern such as `pump[*].wear` stands for."""
    if "[*]" not in pattern:
        return [name for name in names if name == pattern]
    expression = re.compile(re.escape(pattern).replace(r"\[\*\]", r"\[\d+\]"))
    return list(filter(expression.fullmatch, names))
