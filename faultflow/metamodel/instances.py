"""The operational level: particular systems, built to the design that the model describes."""

from faultflow.metamodel.element import Element


class ConcreteComponent(Element):
    noun = "concrete component"

    serial: str
    component: str
    """The component of the design that this one realises."""

    @property
    def key(self) -> str:
        return self.serial


class ConcreteSystem(Element):
    noun = "concrete system"

    serial: str
    components: tuple[ConcreteComponent, ...] = ()

    @property
    def key(self) -> str:
        return self.serial
