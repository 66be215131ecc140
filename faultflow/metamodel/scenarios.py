"""Fault injection: chosen faults, at chosen times, on one concrete system."""

from typing import Annotated

from pydantic import BeforeValidator

from faultflow.metamodel.element import Element, LawText


class Injection(Element):
    noun = "injection"

    fault: str
    """An internal or an external fault."""
    law: Annotated[
        LawText | None,
        BeforeValidator(lambda at: f"dirac({at})" if type(at) in (int, float) else at),
    ] = None
    """When it occurs. By default an internal fault keeps its own law."""

    @property
    def key(self) -> str:
        return self.fault


class Scenario(Element):
    """Only the injected faults arise; they propagate as the model says."""

    noun = "scenario"

    name: str
    system: str | None = None
    """The serial number of a concrete system."""
    description: str = ""
    injections: tuple[Injection, ...] = ()
