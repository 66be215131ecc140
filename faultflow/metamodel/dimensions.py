"""Check the uses of parameters again, once a setting with a unit has given one a dimension."""

from collections.abc import Iterable, Iterator

from faultflow.errors import located
from faultflow.expressions import Name, names_in, parse
from faultflow.expressions.units import DIMENSIONS, PURE, RATE, TIME, Measured
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.element import Element
from faultflow.metamodel.parameters import Parameter
from faultflow.support.graphs import postorder

_LAWS = ("law", "repair", "dormant_law", "delay", "takes")
_NUMBERS = {
    **dict.fromkeys(("every", "first", "age"), TIME),
    **dict.fromkeys(("frequency", "downtime_cost"), RATE),
    **dict.fromkeys(("probability", "coverage", "diagnosed", "beta", "beta_diagnosed"), PURE),
    **dict.fromkeys(("dormancy", "restoration", "speed", "factor"), PURE),
}
"""By field, of whichever part has it."""


def require_dimensions(model: Contents, parameters: Iterable[Parameter]) -> None:
    """Refuse a time where the model needs a rate, and the like, given these parameters."""
    dimensions = _dimensions_of({parameter.name: parameter for parameter in parameters})
    for part in (model, *model.parts()):
        for element in [part] if part is model else _with_inner(part):
            for field, text in vars(element).items():
                if (
                    not isinstance(text, str)
                    or not (field in _LAWS or field in _NUMBERS)
                    or not text
                ):
                    continue
                found = Measured(text, parse(text), is_as_written=False)
                with located(f"{part.title}: {field}"):
                    if field in _LAWS or element.noun == "inspection":
                        found.require_law(dimensions.get)
                    else:
                        found.require(_NUMBERS[field], dimensions.get)


def _with_inner(part: Element) -> Iterator[Element]:
    """A part, and those that it lists, such as its tests."""
    yield part
    for value in vars(part).values():
        for item in value if isinstance(value, tuple) else ():
            if isinstance(item, Element):
                yield from _with_inner(item)


def _dimensions_of(parameters: dict[str, Parameter]) -> dict[str, int | None]:
    """The dimension of each: its own, or else that of the parameter that it merely stands for."""
    trees = {name: parse(str(parameter.value)) for name, parameter in parameters.items()}
    dimensions: dict[str, int | None] = {}
    for name in postorder(trees, lambda name: sorted(names_in(trees[name]) & trees.keys())):
        tree = trees[name]
        passed_on = dimensions.get(tree.name) if isinstance(tree, Name) else None
        dimensions[name] = DIMENSIONS.get(parameters[name].dimension or "", passed_on)
    return dimensions
