"""Named numbers, for use in laws, probabilities and rates."""

import re
from collections.abc import Iterable, Mapping
from typing import Literal

from faultflow.metamodel.element import Element, Quantity

_INDEX = r"\[\d+\]"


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
    """The names that a pattern stands for. `pump[*].wear` and `pump.wear` mean every member."""
    expression = re.escape(pattern).replace(r"\[\*\]", _INDEX)
    expression = expression.replace(r"\.", rf"(?:{_INDEX})?\.")
    return list(filter(re.compile(expression).fullmatch, names))


def broadest_first(settings: Mapping[str, float | str]) -> list[tuple[str, float | str]]:
    """The settings in the order of applying them, so that `pump[2].wear` wins over `pump.wear`."""
    return sorted(settings.items(), key=lambda setting: len(re.findall(_INDEX, setting[0])))
