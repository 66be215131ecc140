"""Failure behaviour as rules over the numbers of failed components.

In their expressions a fault stands for the number of its failed members, and any other event for 1
or 0.
"""

from faultflow.metamodel.element import Element, Quantity, Whole


class Member(Element):
    noun = "member"

    fault: str
    count: Whole = 1

    @property
    def key(self) -> str:
        return self.fault


class FailureBag(Element):
    """Components that fail together in one step."""

    noun = "failure bag"

    name: str
    members: tuple[Member, ...]
    rate_bound: Quantity
    """In no state may the rates of its rules add up to more."""


class Rule(Element):
    """In a state where the guard holds and all members of the bag are left, they fail at
    this rate.
    """

    noun = "rule"

    name: str
    bag: str
    rate: Quantity
    guard: str = ""


class Definition(Element):
    """A name for an expression over the state, for use in rules."""

    noun = "definition"

    name: str
    expression: str
