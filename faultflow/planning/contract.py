"""The contract between the planner and the engines.

An engine says what it *can* do, and anything else is an obstacle. The planner's choice, the refusal
of a named engine, the engines that it suggests, the second opinion of `verify` and the table in the
docs all follow from that.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from faultflow.errors import UnsupportedError
from faultflow.logic.building import logic_of
from faultflow.logic.constants import fold_constants
from faultflow.logic.detection import hidden_share
from faultflow.logic.graph import Node, nodes_under
from faultflow.logic.kinds import Ruled
from faultflow.logic.modules import region
from faultflow.logic.splitting import Split
from faultflow.logic.traits import drop_idle_repairs, returning
from faultflow.logic.uses import Uses
from faultflow.metamodel import Model
from faultflow.metamodel.features import Feature
from faultflow.planning.solution import Solution
from faultflow.support.arrays import Floats

if TYPE_CHECKING:
    from faultflow.numerics.curves.periodic import Phases


class Question(Enum):
    FIRST_FAILURE = "first failure"
    """Whether the top has ever been down by a time."""
    POINT = "point availability"
    """Whether it is down at a time."""
    LONG_RUN = "long run"
    """The share of time for which it is down."""


@dataclass(frozen=True)
class Request:
    question: Question
    times: Floats
    """One infinite time asks for the mean time to failure.

    For the long run, one time by which all has settled.
    """
    rtol: float
    budget: int | None = None
    """The most states or classes that an engine may build, if that is less than its limit."""
    for_cut_sets: bool = False
    """Whether the curves must keep the structure from which sums over minimal cut sets follow."""
    wants_hidden: bool = False
    """Whether the failures that hidden faults cause must be counted apart, as for PFH."""
    diagrams: dict[Hashable, Any] = field(default_factory=dict, compare=False)
    """The decision diagrams built so far, by formula."""
    phases: "Phases | None" = field(default=None, compare=False)
    """For the long run: where periodic curves are laid out. None if fixed durations forbid that."""

    @cached_property
    def wants_mean(self) -> bool:
        return bool(self.times.max() == np.inf)


class Module:
    """A node with all that can affect it.

    Nothing outside depends on any of that, except through the node.
    """

    def __init__(self, top: Node, model: Model, split: Split | None = None) -> None:
        self.top = top
        self.model = model
        self._split = split

    @classmethod
    def of(cls, model: Model, name: str) -> "Module":
        """The module of an event, for a question about that event alone."""
        model = model.expanded
        if model.rules:
            return cls(Node(name, Ruled(model)), model)
        top = logic_of(model, name)
        fold_constants(top)
        return cls(top, model)

    def until_first_failure(self) -> "Module":
        """Without the repairs that come too late to matter. This module is not to be used again."""
        if self.timeless is None:
            drop_idle_repairs(self.top)
        return Module(self.top, self.model)

    @property
    def name(self) -> str:
        return self.top.name

    @property
    def split(self) -> Split:
        """Where it may be cut.

        The planner provides that for the engines that solve a module through its parts.
        """
        assert self._split is not None
        return self._split

    @cached_property
    def region(self) -> tuple[list[Node], list[Node]]:
        """Its nodes down to the modules within it, and those modules."""
        return region(self.top, self.split.modules)

    @cached_property
    def nodes(self) -> list[Node]:
        return nodes_under(self.top)

    @cached_property
    def uses(self) -> Uses:
        return Uses(self.nodes, self.model.dialect)

    @cached_property
    def returning(self) -> set[Node]:
        return returning(self.nodes)

    @cached_property
    def timeless(self) -> Node | None:
        """A node that can come back up without a repair, if there is one."""
        return next((node for node in self.nodes if node.is_timeless), None)

    @property
    def is_static(self) -> bool:
        """Whether it is logic and delays alone, in which each event has one time of occurrence."""
        return self.timeless is None and all(node.is_static for node in self.nodes)

    def hidden_share(self, request: Request) -> float:
        """Of the top's failures, the share that hidden faults cause; NaN if it has both kinds."""
        if self.top not in self.returning or request.question is Question.FIRST_FAILURE:
            return 1.0
        return hidden_share(self.top, request.question is Question.LONG_RUN)

    def must_count_hidden(self, request: Request) -> bool:
        """True if hidden failures are asked for, and only the states tell them from the others."""
        return request.wants_hidden and math.isnan(self.hidden_share(request))

    def is_final(self, request: Request) -> bool:
        """Whether nothing after the top's first failure matters."""
        return request.question is Question.FIRST_FAILURE or not (self.returning or self.timeless)


class Obstacle(NamedTuple):
    """Why an engine cannot take a module."""

    cause: str
    feature: Feature | None = None
    """The feature that it lacks, if it is that simple."""


class Recipe(NamedTuple):
    """A module's solution in terms of independent parts, which the planner has solved by whichever
    engines suit.
    """

    parts: list[Node]
    join: Callable[[list[Solution]], Solution]
    needs_times: bool = False
    """Whether it needs to know when the parts fail, even if the question is about the long run."""


class NoExactEngine(UnsupportedError):
    pass


class Engine(ABC):
    name: str
    method: str
    """For the table in the docs."""
    cost: str
    """What its cost grows with."""
    features: frozenset[Feature]
    """What it implements, of those that are left in the logic graph."""
    questions = frozenset(Question)
    akin: frozenset[str] = frozenset()
    """The engines with which it shares so much code that neither checks the other."""

    def obstacles(self, module: Module, request: Request) -> Iterator[Obstacle]:
        """Why it cannot answer for the whole module by itself."""
        if request.question not in self.questions:
            yield Obstacle(f"{self.name} gives no {request.question.value}")
        for use in module.uses.beyond(self.features):
            yield Obstacle(str(use), use.feature)
        yield from map(Obstacle, self.combinations_beyond(module, request))
        if module.must_count_hidden(request) and not self.counts_hidden(module, request):
            yield Obstacle(f"{self.name} cannot tell the hidden failures of '{module.name}' apart")

    def counts_hidden(self, module: Module, request: Request) -> bool:
        """Whether its answer tells the failures that hidden faults cause from the others."""
        return False

    def combinations_beyond(self, module: Module, request: Request) -> Iterator[str]:
        """Where the module combines features that the engine has only one by one."""
        return iter(())

    def is_sure_of(self, module: Module, request: Request) -> bool:
        """Whether it takes the module and cannot refuse it later on.

        Only then is it recommended.
        """
        return not any(self.obstacles(module, request))


class ExactEngine(Engine):
    composes = False
    """Whether it solves modules through their parts, and so needs the split."""
    shows_faults = False
    """Whether its curves keep each fault apart, so that one pass gives the importance of all."""

    def obstacles_at_top(self, module: Module, request: Request) -> Iterator[Obstacle]:
        """Why it cannot take the module, even if other engines solve the parts that it asks for."""
        return self.obstacles(module, request)

    @abstractmethod
    def solve(self, module: Module, request: Request) -> Solution | Recipe:
        """It may still meet a limit, or an obstacle that shows only in the states."""
