"""Named numbers, for use in laws, probabilities and rates."""

from faultflow.metamodel.element import Element, Quantity


class Parameter(Element):
    noun = "parameter"

    name: str
    value: Quantity
    uncertainty: str | None = None
    """A law for the value, such as lognormal(-9,0.7). Only uncertainty propagation draws from it.
    """
    description: str = ""
