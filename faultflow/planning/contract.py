"""The contract between the planner and the engines.

An engine says what it *can* do, and anything else is an obstacle. The planner's choice, the refusal
of a named engine, the engines that it suggests, the second opinion of `verify` and the table in the
docs all follow from that.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from faultflow.errors import UnsupportedError
from faultflow.logic.building import event_nodes
from faultflow.logic.constants import fold_constants
from faultflow.logic.detection import hidden_share
from faultflow.logic.graph import Node, nodes_under
from faultflow.logic.modules import region
from faultflow.logic.splitting import Split
from faultflow.logic.traits import returning
from faultflow.logic.uses import Uses
from faultflow.metamodel import Model
from faultflow.metamodel.features import Feature
from faultflow.planning.solution import Answer, Solution
from faultflow.questions import AtTimes, FirstFailure, LongRun, MeanTime, Options, Question
from faultflow.support.arrays import Floats
from faultflow.support.times import checked_rtol

if TYPE_CHECKING:
    from faultflow.numerics.curves.diagrams import BooleanFunction
    from faultflow.numerics.curves.periodic import Phases

QUESTIONS: tuple[type[Question], ...] = (FirstFailure, MeanTime, AtTimes, LongRun)

Diagrams = dict[Hashable, list["BooleanFunction"]]
"""By formula: its decision diagram, or two that enclose it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Settled(LongRun):
    """The long run of one module, as the engines are asked for it."""

    phases: "Phases"
    """A time by which all has settled, and the rhythms that periodic curves are laid out on."""
    keeps_step: bool
    """True if fixed lives may keep in step with a schedule, so that no phases can be laid out."""


@dataclass(frozen=True)
class Request:
    """A question as an engine receives it, with the options and the planner's own terms."""

    question: FirstFailure | MeanTime | AtTimes | Settled
    options: Options
    budget: int | None = None
    """The most states or classes that the engine may build, if that is less than its limit."""
    for_cut_sets: bool = False
    """Whether the curves must keep the structure from which sums over minimal cut sets follow."""
    diagrams: Diagrams = field(default_factory=dict, compare=False)

    @property
    def rtol(self) -> float:
        """The tolerance of the exact engines."""
        return checked_rtol(self.options.rtol)

    @property
    def is_about_first_failure(self) -> bool:
        return isinstance(self.question, FirstFailure | MeanTime)

    @property
    def is_mean_time(self) -> bool:
        return isinstance(self.question, MeanTime)

    @property
    def is_long_run(self) -> bool:
        return isinstance(self.question, LongRun)

    @property
    def with_hidden(self) -> bool:
        return isinstance(self.question, AtTimes | LongRun) and self.question.with_hidden

    @property
    def times(self) -> Floats:
        """When the curves will be read. A mean time has no such times."""
        question = self.question
        assert not isinstance(question, MeanTime)
        return question.phases.times() if isinstance(question, Settled) else question.times

    @property
    def horizon(self) -> float:
        """How far the curves must reach."""
        return math.inf if self.is_mean_time else float(self.times.max())


class Module:
    """A node with all that can affect it.

    Nothing outside depends on any of that, except through the node.
    """

    def __init__(self, top: Node, model: Model, split: Split | None = None) -> None:
        self.top = top
        self.model = model
        """As it was written, with its shares."""
        self._split = split

    @classmethod
    def of(cls, model: Model, name: str) -> "Module":
        """Return the module of an event, for a question about that event alone."""
        top = event_nodes(model.expanded, [name])[name]
        fold_constants(top)
        return cls(top, model)

    @property
    def name(self) -> str:
        return self.top.name

    @property
    def split(self) -> Split:
        """Where it may be cut. The planner provides that for the engines that compose parts."""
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
        """The nodes that a repair can bring back up."""
        return returning(self.nodes)

    @cached_property
    def timeless(self) -> Node | None:
        """A node that can come back up without a repair, if there is one."""
        return next((node for node in self.nodes if node.is_timeless), None)

    @property
    def can_return(self) -> bool:
        """Whether the top can turn false again, with a repair or without."""
        return self.top in self.returning or self.timeless is not None

    @property
    def is_static(self) -> bool:
        """Whether it is logic and delays alone, in which each event has one time of occurrence."""
        return self.timeless is None and all(node.is_static for node in self.nodes)

    def hidden_share(self, request: Request) -> float:
        """Return the share of the top's failures that hidden faults cause; NaN if it has both."""
        if self.top not in self.returning or request.is_about_first_failure:
            return 1.0
        return hidden_share(self.top, request.is_long_run)

    def must_count_hidden(self, request: Request) -> bool:
        """True if hidden failures are asked for, and only the states tell them from the others."""
        return request.with_hidden and math.isnan(self.hidden_share(request))

    def is_final(self, request: Request) -> bool:
        """True if nothing after the top's first failure matters."""
        return request.is_about_first_failure or not (self.returning or self.timeless)


class Recipe(NamedTuple):
    """A solution in terms of independent parts, which the planner gives to whichever engines suit."""

    parts: list[Node]
    join: Callable[[list[Solution]], Solution]
    needs_times: bool = False
    """Whether it needs to know when the parts fail, even if the question is about the long run."""


class NoExactEngine(UnsupportedError):
    """No exact engine takes a module, though the simulator may."""


class Engine(ABC):
    """One method of solving a module."""

    name: str
    method: str
    """What it does, for the table in the docs."""
    cost: str
    """What its cost grows with."""
    features: frozenset[Feature]
    """What it implements, of the features that are left in the logic graph."""
    questions: tuple[type[Question], ...] = (FirstFailure, MeanTime, AtTimes, LongRun)
    """What it answers. These are listed, so that a new question is refused until it is taught."""
    akin: frozenset[str] = frozenset()
    """The engines with which it shares so much code that neither checks the other."""

    def obstacles(self, module: Module, request: Request) -> Iterator[str]:
        """Yield each reason why it cannot answer for the whole module by itself."""
        if not isinstance(request.question, self.questions):
            yield f"{self.name} gives no {request.question.noun}"
        yield from map(str, module.uses.beyond(self.features))
        yield from self.combinations_beyond(module, request)
        if module.must_count_hidden(request) and not self.counts_hidden(module, request):
            yield f"{self.name} cannot tell the hidden failures of '{module.name}' apart"

    @abstractmethod
    def solve(self, module: Module, request: Request) -> Solution | Recipe | Answer:
        """Return curves, a recipe for them, or else the numbers themselves.

        It may still meet a limit, or an obstacle that shows only in the states.
        """

    def counts_hidden(self, module: Module, request: Request) -> bool:
        """True if its answer tells the failures that hidden faults cause from the others."""
        return False

    def combinations_beyond(self, module: Module, request: Request) -> Iterator[str]:
        """Yield each place where the module combines features that the engine has only singly."""
        return iter(())

    def is_sure_of(self, module: Module, request: Request) -> bool:
        """True if it takes the module and cannot refuse it later on. Only then is it recommended."""
        return not any(self.obstacles(module, request))


class ExactEngine(Engine):
    """An engine that gives curves, which the planner can join with those of other engines."""

    composes = False
    """Whether it solves modules through their parts, and so needs the split."""
    shows_faults = False
    """Whether its curves keep each fault apart, so that one pass gives the importance of all."""

    def obstacles_at_top(self, module: Module, request: Request) -> Iterator[str]:
        """Yield each reason why it cannot take the module, even if others solve its parts."""
        return self.obstacles(module, request)

    @abstractmethod
    def solve(self, module: Module, request: Request) -> Solution | Recipe: ...
