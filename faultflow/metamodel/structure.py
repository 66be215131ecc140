"""What a system is made of."""

from faultflow.metamodel.element import Element


class Component(Element):
    """A block of hardware or software."""

    noun = "component"

    name: str
    description: str = ""
    type: str | None = None
    """The type of which it is a part, if it was made from one."""


class CompositionPort(Element):
    """`parent` contains `child`. Containment has no effect on probabilities."""

    noun = "composition port"

    parent: str
    child: str

    @property
    def key(self) -> tuple[str, ...]:
        return self.parent, self.child

    @property
    def title(self) -> str:
        return f"composition port from '{self.parent}' to '{self.child}'"
