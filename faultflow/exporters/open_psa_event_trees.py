"""Event trees in Open-PSA. A frequency and an end state are attributes, since it has neither."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import combinations, groupby
from typing import NamedTuple

from faultflow.errors import UnsupportedError, warn
from faultflow.exporters.markup import Element, child, label
from faultflow.exporters.open_psa_expressions import Expressions
from faultflow.expressions import parse
from faultflow.metamodel import Branch, EventPath, EventTree, Model
from faultflow.metamodel.element import unused_name
from faultflow.support.graphs import common_order, grouped


class _ForkStep(NamedTuple):
    """The branches of one path at one fork."""

    function: str
    state: str
    branches: tuple[Branch, ...]


Route = tuple[list[_ForkStep], EventPath]


class EventTreeWriter:
    def __init__(
        self,
        model: Model,
        expressions: Expressions,
        reference: Callable[[str], tuple[str, str]],
        names: Callable[[list[str]], dict[str, str]],
    ) -> None:
        """`reference` gives the tag and name of an event, and `names` what some names are written
        as.
        """
        self._model = model
        self._expressions = expressions
        self._reference = reference
        paths = [path for tree in model.event_trees for path in tree.paths]
        texts = [tree.name for tree in model.event_trees]
        texts += [initiator.name for initiator in model.initiating_events]
        texts += [path.sequence for path in paths]
        texts += [
            text
            for p in paths
            for b in p.branches
            for text in (b.functional_event, b.state)
            if text
        ]
        self._names = names(list(dict.fromkeys(texts)))
        self._sequences: dict[tuple[str, str, str | None], str] = {}

    def write(self, root: Element) -> None:
        for initiator in self._model.initiating_events:
            tree = self._names[initiator.tree]
            element = child(
                root, "define-initiating-event", name=self._names[initiator.name], event_tree=tree
            )
            label(element, initiator.description)
            if initiator.frequency is not None:
                warn(
                    "Open-PSA has no frequencies; other tools will give the sequences as "
                    "probabilities"
                )
                attribute(element, "frequency", repr(self._model.number(initiator.frequency)))
        for event_tree in self._model.event_trees:
            self._tree(
                child(root, "define-event-tree", name=self._names[event_tree.name]), event_tree
            )

    def _tree(self, element: Element, tree: EventTree) -> None:
        label(element, tree.description)
        routes = [(self._steps(path), path) for path in tree.paths]
        functions = common_order(
            [[step.function for step in steps if step.function] for steps, _ in routes]
        )
        if functions is None or not _is_tree(routes):
            # Paths that share no forks become the branches of one.
            _require_no_overlap(tree)
            routes = [
                ([_ForkStep("path", f"p{at + 1}", path.branches)], path)
                for at, path in enumerate(tree.paths)
            ]
            functions = ["path"]
        for function in functions:
            child(element, "define-functional-event", name=function)
        for path in tree.paths:
            self._define_sequence(element, path)
        self._onward(child(element, "initial-state"), routes)

    def _steps(self, path: EventPath) -> list[_ForkStep]:
        groups = groupby(path.branches, lambda branch: (branch.functional_event, branch.state))
        return [
            _ForkStep(
                self._names.get(function, ""), self._names.get(state, "taken"), tuple(branches)
            )
            for (function, state), branches in groups
        ]

    def _define_sequence(self, tree: Element, path: EventPath) -> None:
        """Sequences of all trees share one name space."""
        key = path.sequence, path.end_state, path.link
        if key not in self._sequences:
            self._sequences[key] = unused_name(
                self._names[path.sequence], set(self._sequences.values())
            )
            element = child(tree, "define-sequence", name=self._sequences[key])
            if path.end_state:
                attribute(element, "end-state", path.end_state)
            if path.link:
                child(element, "event-tree", name=self._names[path.link])

    def _onward(self, parent: Element, routes: Sequence[Route]) -> None:
        steps, path = routes[0]
        if not steps:
            child(
                parent, "sequence", name=self._sequences[path.sequence, path.end_state, path.link]
            )
            return
        function = steps[0].function
        fork = child(parent, "fork", functional_event=function) if function else None
        for step, rest in _by_first_step(routes).items():
            body = parent if fork is None else child(fork, "path", state=step.state)
            for branch in step.branches:
                self._collect(body, branch)
            self._onward(body, rest)

    def _collect(self, parent: Element, branch: Branch) -> None:
        if branch.event is not None:
            formula = child(parent, "collect-formula")
            tag, name = self._reference(branch.event)
            child(formula if branch.holds else child(formula, "not"), tag, name=name)
        if branch.factor != 1:
            self._expressions.add(child(parent, "collect-expression"), parse(str(branch.factor)))


def _require_no_overlap(tree: EventTree) -> None:
    """Refuse paths with factors that may overlap. As branches of one fork they would be added up."""
    if all(branch.factor == 1 for path in tree.paths for branch in path.branches):
        return
    by_end = defaultdict(list)
    for path in tree.paths:
        states = {b.functional_event: b.state for b in path.branches if b.functional_event}
        by_end[path.end_state or path.link or path.sequence].append(states)
    for end, listed in by_end.items():
        for one, other in combinations(filter(None, listed), 2):
            if all(other.get(function, state) == state for function, state in one.items()):
                raise UnsupportedError(
                    f"{tree.title}: the paths to '{end}' overlap and have forks of chance, so "
                    "Open-PSA would add them up; write paths that exclude each other"
                )


def _by_first_step(routes: Sequence[Route]) -> dict[_ForkStep, list[Route]]:
    return grouped((steps[0], (steps[1:], path)) for steps, path in routes)


def _is_tree(routes: Sequence[Route]) -> bool:
    """Whether the paths that have come one way all meet one fork, and differ by its states."""
    if not all(steps for steps, _ in routes):
        return len(routes) == 1
    ways = _by_first_step(routes)
    functions = {step.function for step in ways}
    is_fork = len(functions) == 1 and len({step.state for step in ways}) == len(ways)
    return is_fork and (all(functions) or len(ways) == 1) and all(map(_is_tree, ways.values()))


def attribute(parent: Element, name: str, value: str) -> None:
    child(child(parent, "attributes"), "attribute", name=name, value=value)
