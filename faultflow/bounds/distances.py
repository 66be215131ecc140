"""Failure distances: how many more components must fail to bring the top about.

The distance of a state is the least number of missing faults over all minimal cut sets. It is exact
as a shortest path in the decision diagram, or a lower bound computed gate by gate. A lower bound
keeps the result safe. Source: Suñé and Carrasco.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from faultflow.numerics.boolean.formula import Formula, Gate
from faultflow.support.arrays import Ints
from faultflow.support.graphs import dominators

FAR = 100
"""Distances stop here, which keeps them lower bounds and lets them be bytes."""

Operation = tuple[Callable[..., Ints], tuple[int, ...]]


@dataclass(frozen=True)
class Tree:
    """A monotone formula whose variables each say that at least so many members of a class have
    failed.
    """

    formula: Formula
    thresholds: Sequence[tuple[int, int]]
    classes: int


class Distances:
    """A straight-line program.

    Its first values count the failed members by class, and its last is the distance.
    """

    def __init__(self, classes: int) -> None:
        self.classes = classes
        self.operations = list[Operation]()
        self._depends = [1 << at for at in range(classes)]

    def add(self, function: Callable[..., Ints], *arguments: int) -> int:
        self.operations.append((function, arguments))
        self._depends.append(reduce(int.__or__, (self._depends[at] for at in arguments), 0))
        return len(self._depends) - 1

    @property
    def cost(self) -> int:
        return sum(len(arguments) for _, arguments in self.operations)

    def values(self, failed: Ints) -> list[Ints]:
        values = list(failed)
        for function, arguments in self.operations:
            values.append(function(*(values[at] for at in arguments)))
        return values

    def after(self, values: list[Ints], bag: Ints) -> Ints:
        """The distance once a bag has failed too.

        Only what depends on its classes is computed again.
        """
        changed = 0
        values = list(values)
        for at in np.flatnonzero(bag).tolist():
            values[at] = values[at] + int(bag[at])
            changed = changed | 1 << at
        for at, (function, arguments) in enumerate(self.operations, self.classes):
            if self._depends[at] & changed:
                values[at] = function(*[values[argument] for argument in arguments])
        return values[-1]


def _missing(most: int, least: int, failed: Ints) -> Ints:
    return np.clip(most - failed.astype(np.int32), 0, min(most - least, FAR)).astype(np.uint8)


def _least(*values: Ints) -> Ints:
    return reduce(np.minimum, values)


def _most(*values: Ints) -> Ints:
    return reduce(np.maximum, values)


def _total(*values: Ints) -> Ints:
    return reduce(lambda a, b: np.minimum(a + b, np.uint8(FAR)), values)


def _vote(k: int, private: int, *values: Ints) -> Ints:
    """The private inputs add up; of the others, the last one needed is a bound for all."""
    own, others = (
        np.sort(part, axis=0).astype(int) if part else np.zeros((0, values[0].size), int)
        for part in (values[:private], values[private:])
    )
    sums, needed = (
        np.vstack([np.zeros(values[0].size, int), part]) for part in (own.cumsum(axis=0), others)
    )
    splits = range(max(k - len(others), 0), min(k, private) + 1)
    return np.minimum(_least(*(sums[j] + needed[k - j] for j in splits)), FAR).astype(np.uint8)


def estimated(tree: Tree) -> Distances:
    """The lower bounds of SC-BM, equations 13 to 15, which need only the modules of the tree."""
    formula = tree.formula
    program = Distances(tree.classes)
    made = [
        program.add(partial(_missing, count, 0), of_class) for of_class, count in tree.thresholds
    ]
    modules = _modules(tree)
    uses = Counter(source for gate in formula.gates for source in gate.inputs)
    for gate in formula.gates:
        private = [
            made[source] for source in gate.inputs if source in modules and uses[source] == 1
        ]
        others = [source for source in gate.inputs if not (source in modules and uses[source] == 1)]
        if gate.k == 1:
            made.append(program.add(_least, *(made[source] for source in gate.inputs)))
        elif gate.k < len(gate.inputs):
            made.append(
                program.add(
                    partial(_vote, gate.k, len(private)),
                    *private,
                    *(made[source] for source in others),
                )
            )
        else:
            # Of related inputs the largest alone counts.
            inputs = {
                tree.thresholds[s][0]: s
                for s in sorted(
                    (s for s in others if s < formula.variables), key=tree.thresholds.__getitem__
                )
            }
            apart = [
                made[source] for source in {*inputs.values(), *(s for s in others if s in modules)}
            ]
            tangled = [
                made[source]
                for source in others
                if source >= formula.variables and source not in modules
            ]
            rest = [*([program.add(_total, *apart)] if apart else []), *tangled]
            made.append(
                program.add(_total, *private, *([program.add(_most, *rest)] if rest else []))
            )
    return program


def _modules(tree: Tree) -> set[int]:
    """Related inputs share a vertex for their class, so that no module holds only some of them."""
    formula = tree.formula

    def below(number: int) -> Sequence[int]:
        return (
            ()
            if number < 0
            else [-1 - tree.thresholds[number][0]]
            if number < formula.variables
            else formula.inputs(number)
        )

    reach = {-1 - at: 1 << at for at in range(tree.classes)}
    for number in range(formula.top + 1):
        reach[number] = reduce(
            int.__or__, (reach[source] for source in below(number)), 1 << (tree.classes + number)
        )
    dominated = Counter[int]()
    for number, dominator in sorted(dominators(formula.top, below).items()):
        dominated[dominator] += 1 + dominated[number]
    return {
        number
        for number in range(formula.top + 1)
        if dominated[number] + 1 == reach[number].bit_count()
    }


def exact(tree: Tree, most_nodes: int) -> Distances:
    """The distances of BM-1: shortest paths in a decision diagram, with a variable per step between
    thresholds.
    """
    from faultflow.numerics.boolean.building import diagram_of
    from faultflow.numerics.boolean.minimal_sets import inner_nodes

    formula = tree.formula
    count = tree.formula.variables
    related = [
        [at for at, (c, n) in enumerate(tree.thresholds) if c == of_class and n <= needed]
        for of_class, needed in tree.thresholds
    ]
    gates = [Gate("atleast", tuple(steps), len(steps)) for steps in related]
    gates += [
        gate._replace(inputs=tuple(count + source for source in gate.inputs))
        for gate in formula.gates
    ]
    diagram = diagram_of(Formula(count, gates), most_nodes)
    program = Distances(tree.classes)
    lows = [
        max((tree.thresholds[at][1] for at in steps if at != own), default=0)
        for own, steps in enumerate(related)
    ]
    costs = [
        program.add(partial(_missing, needed, low), of_class)
        for (of_class, needed), low in zip(tree.thresholds, lows)
    ]
    ends = [program.add(partial(np.full_like, fill_value=value), costs[0]) for value in (0, FAR)]
    made = dict(enumerate(ends))
    for node, level, high, low in inner_nodes(diagram):
        made[node] = program.add(_shorter, costs[diagram.order[level]], made[high], made[low])
    program.add(_least, made[diagram.root])
    return program


def _shorter(cost: Ints, high: Ints, low: Ints) -> Ints:
    return np.minimum(cost + high, low)
