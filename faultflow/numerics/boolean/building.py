"""Build decision diagrams with oxidd, racing several variable orders.

The size of a diagram depends on the order of its variables, and no rule picks the best. So several
orders get the same growing budget of nodes, and the first to finish is kept. Source of the
diagrams: Bryant (1986).
"""

import operator
import tempfile
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Protocol, Self, TypeVar

import numpy as np
from oxidd.bcdd import BCDDFunction, BCDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction

from faultflow import limits
from faultflow.errors import InputError, LimitError
from faultflow.numerics.boolean import orders
from faultflow.numerics.boolean.diagram import Diagram
from faultflow.numerics.boolean.formula import Formula, Gate
from faultflow.numerics.boolean.managers import most_nodes_of, sized_manager
from faultflow.support import progress
from faultflow.support.arrays import Ints

_ENTRANTS: list[tuple[Callable[[Formula], list[int]], int, float]] = [
    (orders.widest_first, 0, 1.0),
    (orders.by_dynamic_weights, 15_000, 1.0),
    (orders.narrowest_first, 2_000_000, 3.0),
]
"""Each order, the work after which it joins the race, and the handicap on its own work."""


class _Boolean(Protocol):
    def __invert__(self) -> Self: ...

    def __and__(self, other: Self, /) -> Self: ...

    def __or__(self, other: Self, /) -> Self: ...

    def __xor__(self, other: Self, /) -> Self: ...


_Stored = TypeVar("_Stored", BCDDFunction, ZBDDFunction)
_Function = TypeVar("_Function", bound=_Boolean)


def combined(gate: Gate, inputs: list[_Function], true: _Function) -> Iterator[_Function]:
    """Yield the gate's function after each step of its construction, and last the whole.

    Deep inputs should come first, which keeps the steps small.
    """
    if gate.kind == "not":
        yield ~inputs[0]
    elif gate.kind == "xor":
        yield from accumulate(inputs, operator.xor)
    elif gate.k in (1, len(inputs)):
        yield from accumulate(inputs, operator.or_ if gate.k == 1 else operator.and_)
    else:
        enough = [true] + [~true] * gate.k
        for seen, other in enumerate(inputs, 1):
            for count in range(min(gate.k, seen), max(gate.k - len(inputs) + seen, 1) - 1, -1):
                enough[count] = enough[count] | (other & enough[count - 1])
            yield enough[-1]


class Construction:
    """One order's diagram, built a step at a time."""

    def __init__(self, formula: Formula, order: Sequence[int], most_nodes: int) -> None:
        self.order = order
        self._formula = formula
        # A cache takes time to clear, but too small a one makes a large operation repeat itself.
        cache = 2**24 if len(order) > 500 else min(max(2 ** (len(order) // 5), 2**10), 2**20)
        steps = sum(len(gate.inputs) * gate.k for gate in formula.gates)
        nodes = min(most_nodes + len(order), most_nodes_of(len(order), 2 * steps))
        self.manager, self.is_cramped = sized_manager(BCDDManager, len(order), nodes, cache)
        self.functions: dict[int, BCDDFunction] = {
            variable: self.manager.var(level) for level, variable in enumerate(order)
        }
        self.work = 0
        self.gates_done = 0
        self._held = 0
        self.steps = self._steps()

    def _steps(self) -> Iterator[None]:
        """Build the gates in order, and pause after each operation so that others may catch up."""
        formula = self._formula
        functions = self.functions
        last_use = {source: at for at, gate in enumerate(formula.gates) for source in gate.inputs}
        for at, gate in enumerate(formula.gates):
            self.gates_done = at
            if gate.kind == "list":
                return
            inputs = sorted(
                (functions[source] for source in gate.inputs), key=lambda f: -(f.node_level() or 0)
            )
            for functions[formula.variables + at] in combined(gate, inputs, self.manager.true()):
                held = self.manager.num_inner_nodes()
                self.work += max(held - self._held, 0)
                self._held = held
                yield
            for source in {source for source in gate.inputs if last_use[source] == at}:
                del functions[source]


def diagram_of(formula: Formula, most_nodes: int | None = None) -> Diagram:
    """Return the diagram of a formula's top, in the order of variables that finishes first."""
    winner = _raced(formula, most_nodes)
    return exported([winner.functions[formula.top]], winner.order)[0]


def diagram_of_all(formula: Formula) -> tuple[Diagram, Ints]:
    """Return one diagram for the inputs of a top of the kind `list`, and the root of each."""
    winner = _raced(formula, None)
    return exported(
        [winner.functions[number] for number in formula.inputs(formula.top)], winner.order
    )


def _raced(formula: Formula, most_nodes: int | None) -> Construction:
    """Return the first construction to finish.

    The one with the fewest nodes made and the fewest gates left always takes the next steps.
    """
    most_nodes = most_nodes or limits.DIAGRAM_NODES
    waiting = list(_ENTRANTS)
    running = dict[Construction, float]()
    lacks_memory = False
    while waiting or running:
        if waiting and min((attempt.work for attempt in running), default=np.inf) >= waiting[0][1]:
            order, _, handicap = waiting.pop(0)
            running[Construction(formula, order(formula), most_nodes)] = handicap
            continue
        leader = min(
            running,
            key=lambda one: running[one] * one.work * (1.02 - one.gates_done / len(formula.gates)),
        )
        progress.report("gates in the decision diagram", leader.gates_done, len(formula.gates))
        until = 1.1 * leader.work + 2000
        try:
            for _ in leader.steps:
                if leader.work > until:
                    break
            else:
                running.clear()
                return leader
        except DDMemoryError:
            del running[leader]
            lacks_memory |= leader.is_cramped
        if leader.work > 2 * most_nodes:
            running.pop(leader, None)
    if lacks_memory:
        raise MemoryError
    raise LimitError(f"more than {most_nodes:,} nodes in a decision diagram, which is the limit")


def node_table(functions: Sequence[_Stored]) -> tuple[Ints, Ints, Ints, list[int]]:
    """Return the level, high edge and low edge of each node, deepest first, and the roots.

    They are read from oxidd's dump, which is 20 times faster than walking the nodes from Python.
    """
    head, _, body = _dump(functions).partition(b".nodes\n")
    fields = _numbered_fields(head)
    first_lines = body[:40].translate(bytes.maketrans(b"TEB", b"000"))
    text = (first_lines + body[40:]).removesuffix(b".end\n")
    _, support, high, low = np.fromstring(text, dtype=np.int32, sep=" ").reshape(-1, 4).T
    levels = np.where(high == 0, -1, np.array(fields.get(b".ids") or [0], dtype=np.int32)[support])
    return levels, high, low, fields[b".rootids"]


def _numbered_fields(head: bytes) -> dict[bytes, list[int]]:
    """Return the variables and the roots that the head of a dump lists."""
    lines = (line.split() for line in head.splitlines() if line.startswith((b".ids", b".rootids")))
    return {key: [*map(int, numbers)] for key, *numbers in lines}


def _dump(functions: Sequence[_Stored]) -> bytes:
    """Return the functions in the text format DDDMP, which oxidd writes only to a file."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "diagram")
            functions[0].manager.export_dddmp(path, functions, ascii=True)
            content = path.read_bytes()
        if not content.endswith(b".end\n"):
            raise OSError("it was cut short")
    except OSError as error:
        cause = error.strerror or error
        raise InputError(
            f"a temporary file cannot be written: {cause}; set TMPDIR to a folder with room"
        ) from None
    return content


def exported(functions: Sequence[_Stored], order: Sequence[int]) -> tuple[Diagram, Ints]:
    """Return functions of oxidd as one diagram, whose root is the first's, and the root of each."""
    levels, high, low, roots = node_table(functions)

    def reference(signed: Ints) -> Ints:
        """Return our numbers of nodes. The dump counts from 1, and signs a complement."""
        return 2 * (np.abs(signed) - 1) + (signed < 0)

    found = reference(np.array(roots))
    diagram = Diagram.of(
        np.array(order), levels[1:], reference(high[1:]), reference(low[1:]), int(found[0])
    )
    return diagram, found
