"""Check cut sets: the family by evaluating the gates, and their probabilities by a second engine."""

from collections.abc import Callable, Mapping
from itertools import islice

import numpy as np

from faultflow.errors import quoted
from faultflow.logic.graph import Node, nodes_under
from faultflow.logic.kinds import Basic, Network, Not, Vote
from faultflow.logic.relaxation import static_skeleton
from faultflow.metamodel import Model
from faultflow.numerics.boolean.families import Families
from faultflow.planning.answering import second_opinion
from faultflow.planning.contract import Module
from faultflow.planning.holding import Holding
from faultflow.planning.observing import Term
from faultflow.questions import Options
from faultflow.results.verification import Comparison, Range, Verification
from faultflow.support.arrays import Bools

_METHOD = "evaluation"
_LEADING_SETS = 200
_RANDOM_SETS = 24
_SOLVED_SETS = 3


def checked_by_evaluation(top: Node, families: Families, family: int) -> Verification:
    """The smallest sets must fail the top and need each of their faults.

    Random sets that fail it must hold one.
    """
    nodes = nodes_under(static_skeleton(top))
    names = np.array(
        list(dict.fromkeys(node.name for node in nodes if isinstance(node.kind, Basic))),
        dtype=object,
    )
    fails = _evaluator(nodes, {name: at for at, name in enumerate(names)})

    smallest = families.cheapest_first(family, dict.fromkeys(families.elements.values(), 1.0))
    leading = [cut for _, cut in islice(smallest, _LEADING_SETS)]
    trials = [(cut, spared) for cut in leading for spared in (None, *cut)]
    columns = [np.isin(names, [name for name in cut if name != spared]) for cut, spared in trials]
    outcomes = fails(np.array(columns, bool).reshape(len(trials), names.size).T)
    for (cut, spared), has_failed in zip(trials, outcomes):
        if has_failed != (spared is None):
            flaw = (
                "does not fail the top" if spared is None else f"fails the top without '{spared}'"
            )
            return Verification.failed(_METHOD, f"the cut set {quoted(cut)} {flaw}")

    found = _random_failing_sets(fails, names.size)
    for column in found.T:
        if not families.has_set_within(family, set(names[column])):
            return Verification.failed(
                _METHOD, f"{quoted(names[column])} fail the top, and hold no cut set"
            )
    statement = (
        f"Verified by evaluating the gates: the {len(leading):,} smallest cut sets fail the top "
        "and are minimal, "
        f"and {found.shape[1]} failing sets found at random are covered"
    )
    return Verification(_METHOD, True, statement, sharpness=0.0)


def checked_probabilities(
    model: Model, holding: Holding, probabilities: Mapping[tuple[str, ...], float]
) -> list[Verification]:
    """The likeliest sets again, each as one event, and with nothing taken to be independent."""
    likeliest = sorted(filter(None, probabilities), key=lambda cut: -probabilities[cut])
    comparisons = []
    engines: set[str] = set()
    for cut in likeliest[:_SOLVED_SETS]:
        joint = holding.of(cut)
        module = _module_of(model, holding, cut)
        opinion = second_opinion(model, module, holding.question, Options(), joint.engines)
        what = f"probability of {{{', '.join(cut)}}}"
        if opinion:
            engines |= opinion.engines
            comparisons.append(
                Comparison(what, Range.around(joint.value, joint.error), opinion.range)
            )
        elif not comparisons:
            return [Verification.impossible(f"no independent method gives the {what}")]
    if not comparisons:
        return []
    return [Verification.of("+".join(sorted(engines)), comparisons, [comparisons[0].what])]


def _module_of(model: Model, holding: Holding, cut: tuple[str, ...]) -> Module:
    """The module of the event that all faults of a cut set hold.

    The simulator can be asked about it only if each of them is an event by itself.
    """
    forced = {name for dependency in model.dependencies for name in dependency.dependents}
    are_events = all(name in model.events and name not in forced for name in cut)
    if are_events and not any(fault.transient for fault in model.faults):
        return Term(cut).module(model)
    return Module(holding.node_of(cut), model)


def _evaluator(nodes: list[Node], row_of: dict[str, int]) -> Callable[[Bools], Bools]:
    """A function of a row for each fault and a column for each set. The top is the last node."""

    def fails(sets: Bools) -> Bools:
        values: dict[Node, Bools] = {}
        for node in nodes:
            down = np.sum([values[source] for source in node.inputs], axis=0)
            if isinstance(node.kind, Basic):
                values[node] = sets[row_of[node.name]]
            elif not node.inputs:
                values[node] = np.full(sets.shape[1], node.probability > 0)
            elif isinstance(node.kind, Vote):
                values[node] = down >= node.kind.needed
            elif isinstance(node.kind, Network) and sets.size:
                blocks = np.array([values[source] for source in node.inputs], float)
                values[node] = node.kind.diagram.probabilities(blocks, 1 - blocks)[0] > 0.5
            else:
                values[node] = down % 2 != isinstance(node.kind, Not)
        return values[nodes[-1]]

    return fails


def _random_failing_sets(fails: Callable[[Bools], Bools], faults: int) -> Bools:
    """Faults are added in a random order, and each set ends with one that makes the top fail."""
    ranks = (
        np.random.default_rng(0).permuted(np.tile(np.arange(faults), (_RANDOM_SETS, 1)), axis=1).T
    )
    too_few = np.full(_RANDOM_SETS, -1)
    enough = np.full(_RANDOM_SETS, faults)
    while (enough - too_few > 1).any():
        middle = (too_few + enough + 1) // 2
        has_failed = fails(ranks < middle)
        too_few = np.where(has_failed, too_few, np.minimum(middle, enough - 1))
        enough = np.where(has_failed, middle, enough)
    sets = ranks < enough
    return sets[:, fails(sets)]
