"""Many conjunctions over shared gates, in one decision diagram.

Constants are folded as the gates are made. Variables that only ever stand side by side, under gates
that are all ORs or all ANDs, then act as one, which takes out most of those of a plant.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from faultflow.numerics.boolean.building import diagram_of_all
from faultflow.numerics.boolean.diagram import FALSE, TRUE, Diagram, spans
from faultflow.numerics.boolean.differences import subtracted
from faultflow.numerics.boolean.families import Families
from faultflow.numerics.boolean.formula import Formula, Gate
from faultflow.numerics.boolean.minimal_sets import MinimalSets, minimal_sets
from faultflow.support.arrays import Floats, log, log_sum
from faultflow.support.graphs import postorder

ALWAYS = -1
NEVER = -2
_POWERS = 16
_MOST_POWERS = 2000
_LAST_TERM = 1e-12
"""The series for the upper bound ends with a term that is less than this share of it."""


class Circuit:
    """Numbered variables and gates. Inputs come before their gates, and equal gates are one."""

    def __init__(self) -> None:
        self.gates: list[Gate | None] = []
        """None for a variable."""
        self._known: dict[Gate, int] = {}

    def variable(self) -> int:
        self.gates.append(None)
        return len(self.gates) - 1

    def at_least(self, k: int, inputs: Sequence[int]) -> int:
        k -= inputs.count(ALWAYS)
        rest = sorted(source for source in inputs if source >= 0)
        if k <= 0 or k > len(rest):
            return ALWAYS if k <= 0 else NEVER
        if k in (1, len(rest)):
            rest = list(dict.fromkeys(rest))
            k = min(k, len(rest))
        return rest[0] if len(rest) == 1 else self._made(Gate("atleast", tuple(rest), k))

    def negated(self, source: int) -> int:
        if source < 0:
            return ALWAYS if source == NEVER else NEVER
        return self._made(Gate("not", (source,)))

    def odd(self, inputs: Sequence[int]) -> int:
        rest = tuple(source for source in inputs if source >= 0)
        parity = self._made(Gate("xor", rest)) if len(rest) > 1 else next(iter(rest), NEVER)
        return self.negated(parity) if inputs.count(ALWAYS) % 2 else parity

    def _made(self, gate: Gate) -> int:
        if gate not in self._known:
            self._known[gate] = len(self.gates)
            self.gates.append(gate)
        return self._known[gate]


class Conjunctions:
    """Some outputs of a circuit. Probabilities have one row for each number of the circuit."""

    def __init__(self, circuit: Circuit, outputs: Sequence[int]) -> None:
        self._size = len(circuit.gates)
        self._groups: dict[int, tuple[bool, list[int]]] = {}
        """The variables that act as one, by a new number: whether they are an OR, and which."""
        live = [output for output in outputs if output >= 0]
        reached = sorted(
            postorder(live, lambda at: gate.inputs if (gate := circuit.gates[at]) else ())
        )
        gates = {at: gate for at in reached if (gate := circuit.gates[at])}
        while self._simplified(gates, live):
            pass

        used = {*live, *(source for gate in gates.values() for source in gate.inputs)}
        self._variables = sorted(used - gates.keys())
        number = {old: new for new, old in enumerate([*self._variables, *gates])}
        listed = [
            g._replace(inputs=tuple(map(number.__getitem__, g.inputs))) for g in gates.values()
        ]
        self._diagram = Diagram.of(*[np.empty(0, int)] * 4, TRUE)  # type: ignore[call-arg, arg-type]
        self._roots = np.array([TRUE if output == ALWAYS else FALSE for output in outputs], int)
        if live:
            top = Gate("list", tuple(number[output] for output in live))
            self._diagram, roots = diagram_of_all(Formula(len(self._variables), [*listed, top]))
            self._roots[np.array(outputs) >= 0] = roots

    @property
    def nodes(self) -> int:
        return self._diagram.size

    def _simplified(self, gates: dict[int, Gate], outputs: list[int]) -> bool:
        """Simplify the gates in place, once, and return whether anything changed.

        An OR takes in the ORs that only it uses, as does an AND, and variables are grouped.
        """
        uses = Counter([*outputs, *(source for gate in gates.values() for source in gate.inputs)])
        size = len(gates), self._size
        for at, gate in list(gates.items()):
            inputs: list[int] = []
            for source in gate.inputs:
                inner = gates.get(source)
                if inner and _can_absorb(gate, inner, is_shared=uses[source] > 1):
                    inputs += inner.inputs
                else:
                    inputs.append(source)
            gates[at] = _with_inputs(gate, inputs)
        for unused in gates.keys() - set(
            postorder(outputs, lambda at: gates[at].inputs if at in gates else ())
        ):
            del gates[unused]

        parents = defaultdict(list)
        for at, gate in gates.items():
            for source in gate.inputs:
                parents[source].append(at)
        alike = defaultdict(list)
        for source in sorted(parents.keys() - gates.keys() - set(outputs)):
            alike[tuple(parents[source])].append(source)
        for above, members in alike.items():
            junctions = {_junction(gates[at]) for at in above}
            if len(members) > 1 and junctions in ({_Junction.OR}, {_Junction.AND}):
                self._groups[self._size] = _Junction.OR in junctions, members
                gone = set(members)
                for at in above:
                    rest = [source for source in gates[at].inputs if source not in gone]
                    gates[at] = _with_inputs(gates[at], [*rest, self._size])
                self._size += 1
        return size != (len(gates), self._size)

    def _with_groups(self, yes: Floats, no: Floats) -> tuple[Floats, Floats]:
        """Return the probabilities with a further row for each group."""
        yes, no = (
            np.concatenate([rows, np.empty((len(self._groups), *rows.shape[1:]))])
            for rows in (yes, no)
        )
        for at, (is_or, members) in self._groups.items():
            some, none = (yes, no) if is_or else (no, yes)
            # The first member that decides it: a sum without a difference.
            undecided = np.cumprod(none[members], axis=0)
            some[at] = some[members[0]] + (undecided[:-1] * some[members[1:]]).sum(axis=0)
            none[at] = undecided[-1]
        return yes, no

    def probabilities(self, yes: Floats, no: Floats) -> Floats:
        """Return that of each output, from those of each variable being true and false."""
        yes, no = self._with_groups(yes, no)
        return self._diagram.node_values(yes[self._variables], no[self._variables])[self._roots]

    def slopes(self, yes: Floats, no: Floats, weights: Floats) -> Floats:
        """Return the derivative of a weighted sum of the outputs by each variable, at one time."""
        count = len(yes)
        yes, no = self._with_groups(yes, no)
        diagram = self._diagram
        values = diagram.node_values(yes[self._variables], no[self._variables])
        reach = np.bincount(self._roots, weights, len(values))
        slopes = np.zeros(len(yes))
        for level, nodes in reversed(spans(diagram.levels)):
            variable = self._variables[diagram.order[level]]
            high, low = diagram.high[nodes], diagram.low[nodes]
            slopes[variable] = (reach[nodes] * subtracted(values, high, low)[0]).sum()
            np.add.at(reach, high, reach[nodes] * yes[variable])
            np.add.at(reach, low, reach[nodes] * no[variable])
        for at, (is_or, members) in reversed(self._groups.items()):
            passive = (no if is_or else yes)[members]
            before = np.cumprod([1, *passive[:-1]])
            after = np.cumprod([1, *passive[:0:-1]])[::-1]
            slopes[members] = slopes[at] * before * after
        return slopes[:count]

    def likeliest_sets(self, yes: Floats) -> Floats:
        """Return, for each output, the largest product of `yes` over any of its minimal sets.

        No factor exceeds 1, so it is that of the best way through the diagram, on which a variable
        that is false costs nothing.
        """
        factors = np.append(yes, np.empty(len(self._groups)))
        for at, (is_or, members) in self._groups.items():
            factors[at] = factors[members].max() if is_or else factors[members].prod()
        diagram = self._diagram
        best = np.zeros(diagram.levels.size)
        best[TRUE] = 1
        for level, nodes in spans(diagram.levels):
            factor = factors[self._variables[diagram.order[level]]]
            best[nodes] = np.maximum(factor * best[diagram.high[nodes]], best[diagram.low[nodes]])
        return best[self._roots]

    def minimal_sets(self, output: int) -> MinimalSets:
        return minimal_sets(
            replace(self._diagram, root=int(self._roots[output])), is_monotone=False
        )

    def family(self, sets: MinimalSets, families: Families, names: dict[int, str]) -> int:
        """Return some minimal sets as a family over the names of the variables."""
        made = {at: families.element(name) for at, name in names.items()}
        for at, (is_or, members) in self._groups.items():
            made[at] = families.at_least(
                1 if is_or else len(members), [made[one] for one in members]
            )
        return sets.family(families, [made[at] for at in self._variables])

    def approximations(self, sets: MinimalSets, yes: Floats) -> tuple[float, float]:
        """Return the sum of the probabilities p of the sets, and 1 less the product of all 1 - p.

        The logarithm of that product is minus the sum, over k, of all p^k / k.
        """
        exponent = rare = 0.0
        for first in range(1, _MOST_POWERS, _POWERS):
            powers = np.arange(first, first + _POWERS)
            logs = np.concatenate(
                [log(yes)[:, None] * powers, np.empty((len(self._groups), _POWERS))]
            )
            for at, (is_or, members) in self._groups.items():
                logs[at] = log_sum(logs[members]) if is_or else logs[members].sum(axis=0)
            terms = np.exp(sets.log_sum(logs[self._variables])) / powers
            rare = float(terms[0]) if first == 1 else rare
            exponent += float(terms.sum())
            if terms[-1] <= _LAST_TERM * exponent:
                return rare, -math.expm1(-exponent)
        # Some set is all but sure, and 1 is a bound.
        return rare, 1.0


class _Junction(Enum):
    OR = auto()
    AND = auto()


def _junction(gate: Gate) -> _Junction | None:
    """Return None for a gate that is neither an OR nor an AND of several inputs."""
    if gate.kind != "atleast" or len(gate.inputs) == 1:
        return None
    if gate.k == 1:
        return _Junction.OR
    return _Junction.AND if gate.k == len(gate.inputs) else None


def _can_absorb(gate: Gate, inner: Gate, is_shared: bool) -> bool:
    """True if the inputs of an inner gate can take its place among those of a gate."""
    if inner.kind == "atleast" and len(inner.inputs) == 1:
        return True
    junction = _junction(gate)
    return junction is not None and not is_shared and _junction(inner) is junction


def _with_inputs(gate: Gate, inputs: list[int]) -> Gate:
    """Return a gate of the same kind over other inputs. An AND still needs all of them."""
    junction = _junction(gate)
    if junction is None:
        return gate._replace(inputs=tuple(inputs))
    distinct = tuple(dict.fromkeys(inputs))
    return Gate("atleast", distinct, 1 if junction is _Junction.OR else len(distinct))
