"""Event trees: what follows an initiating event, as its safety functions work or fail."""

from faultflow.metamodel.element import Element, Quantity


class Branch(Element):
    """One step of a path: a functional event is in a state.

    That asks of an `event` that it holds or does not, or multiplies by a `factor`, or both.
    """

    noun = "branch"

    functional_event: str = ""
    state: str = ""
    event: str | None = None
    holds: bool = True
    factor: Quantity = 1.0


class EventPath(Element):
    """One way through a tree. Paths that start with the same branches share those forks."""

    noun = "path"

    branches: tuple[Branch, ...] = ()
    sequence: str
    """It occurs when any of the paths that end in it is taken."""
    end_state: str = ""
    link: str | None = None
    """The tree in which the sequence goes on."""


class EventTree(Element):
    """All its paths look at the events of the model at one time."""

    noun = "event tree"

    name: str
    description: str = ""
    paths: tuple[EventPath, ...]

    @property
    def events(self) -> list[str]:
        """The events of the model that its paths ask about, each once."""
        asked = (branch.event for path in self.paths for branch in path.branches)
        return [name for name in dict.fromkeys(asked) if name]


class InitiatingEvent(Element):
    """What starts an event tree."""

    noun = "initiating event"

    name: str
    description: str = ""
    tree: str
    frequency: Quantity | None = None
    """For a unit of time. Without one, the values of its sequences are probabilities."""
