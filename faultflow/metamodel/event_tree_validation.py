"""The rules that event trees obey."""

from collections.abc import Iterator

from faultflow.errors import is_name
from faultflow.expressions import mentions
from faultflow.metamodel.checking import Checks
from faultflow.metamodel.event_trees import Branch, EventPath, EventTree


def event_trees(rules: Checks) -> Iterator[str]:
    model = rules.model
    links = {
        tree.name: [path.link for path in tree.paths if path.link] for tree in model.event_trees
    }
    for initiator in model.initiating_events:
        yield from rules.known(initiator, [initiator.tree], links, "event tree")
        if initiator.frequency is not None:
            yield from rules.number(initiator, "frequency", initiator.frequency)
    for tree in model.event_trees:
        yield from rules.known(tree, dict.fromkeys(links[tree.name]), links, "event tree")
        yield from _sequences(tree)
        for branch in dict.fromkeys(branch for path in tree.paths for branch in path.branches):
            yield from _branch(rules, tree, branch)
    yield from rules.acyclic(links, "event trees link to each other in a cycle")


def _sequences(tree: EventTree) -> Iterator[str]:
    if not tree.paths:
        yield f"{tree.title}: it has no sequence"
    firsts: dict[str, EventPath] = {}
    for path in tree.paths:
        first = firsts.setdefault(path.sequence, path)
        texts = [
            path.end_state,
            *(text for b in path.branches for text in (b.functional_event, b.state)),
        ]
        if not all(map(is_name, [path.sequence, *filter(None, texts)])):
            yield (
                f"{tree.title}: {path.sequence!r}: a name cannot be empty or hold "
                "control characters"
            )
        if (first.end_state, first.link) != (path.end_state, path.link):
            yield f"{tree.title}: the paths of the sequence '{path.sequence}' end differently"
        if path.end_state and path.link:
            yield f"{tree.title}: the sequence '{path.sequence}' has both an end state and a link"


def _branch(rules: Checks, tree: EventTree, branch: Branch) -> Iterator[str]:
    if branch.event is not None:
        yield from rules.known(tree, [branch.event], rules.model.events, "event")
        if rules.model.members(branch.event) > 1:
            yield f"{tree.title}: '{branch.event}' is a class; ask about a gate over it"
    if not (isinstance(branch.factor, str) and mentions(branch.factor, "time")):
        yield from rules.number(tree, f"factor of '{branch.functional_event}'", branch.factor)
