"""FaultFlow JSON: a block definition diagram and a stochastic static fault tree."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Any, NamedTuple

from faultflow.errors import InputError, Problems, quoted, suggestion, warn
from faultflow.importers.faultflow_nodes import Blocks, TreeNode, read_blocks, read_tree
from faultflow.importers.records import Record
from faultflow.metamodel import (
    Component,
    ErrorMode,
    ExternalFault,
    Failure,
    Fault,
    Gate,
    Model,
    PropagationPort,
)
from faultflow.metamodel.element import UniqueNames
from faultflow.support.graphs import cycles, postorder

_GATE_KINDS = {"AND": "and", "OR": "or", "KOUTOFN": "atleast"}


def read(data: Any) -> Model:
    problems = Problems()
    file = Record(data, "the file", ("bdd", "faultTree"))
    blocks = read_blocks(file, problems)
    nodes, tops = read_tree(file, problems)
    for cycle in cycles(tops, lambda node: node.children):
        problems.append(
            f"the fault tree has a cycle: {' -> '.join(repr(node.label) for node in cycle)}"
        )
    problems.raise_any()
    reached = postorder(tops, lambda node: node.children)
    if left_out := set(nodes) - set(reached):
        warn(
            f"no top event depends on {quoted(node.label for node in nodes if node in left_out)}; "
            "left out"
        )
    translation = _FaultFlowReader(blocks, reached)
    for node in reached:
        with problems.collected():
            translation.add(node)
    if problems:
        with problems.collected():
            Model(
                name="-", components=blocks.components.values(), faults=translation.faults.values()
            )
    problems.raise_any()
    return translation.model(tops)


class _Route(NamedTuple):
    """How a failure enters a component."""

    failure: str
    component: str | None
    fault: str
    probability: float


class _FaultFlowReader:
    """Turns nodes into parts of the metamodel, children first."""

    def __init__(self, blocks: Blocks, nodes: list[TreeNode]) -> None:
        self._blocks = blocks
        self.faults: dict[str, Fault] = {}
        self._failures: dict[str, Failure] = {}
        self._gates: dict[Hashable, Gate] = {}
        self._modes: dict[tuple[str, Hashable], ErrorMode] = {}
        self._externals: list[ExternalFault] = []
        self._ports: list[PropagationPort] = []
        self._names: dict[TreeNode, str] = {}
        self._arrivals: dict[tuple[str | None, str], dict[str, str]] = defaultdict(dict)
        self._definitions: dict[str, Hashable] = {}
        # Faults and failures keep their labels; a gate or an external fault gives way when labels
        # clash.
        self._taken = UniqueNames(
            node.label for node in nodes if node.kind in ("BASIC_EVENT", "FAILURE")
        )
        self._mode_names = UniqueNames(counters=self._taken.counters)
        self._parents = {child: node for node in reversed(nodes) for child in node.children}

    def model(self, tops: list[TreeNode]) -> Model:
        root = self._blocks.root
        return Model(
            name=f"{root or tops[0].label}_System",
            root=root,
            tops=dict.fromkeys(self._names[top] for top in tops).keys(),
            components=self._blocks.components.values(),
            compositions=self._blocks.compositions,
            faults=self.faults.values(),
            external_faults=self._externals,
            gates=self._gates.values(),
            error_modes=self._modes.values(),
            failures=self._failures.values(),
            propagations=self._ports,
        )

    def add(self, node: TreeNode) -> None:
        self._names[node] = node.label
        if node.kind == "BASIC_EVENT":
            self._add_fault(node)
        elif node.kind == "FAILURE":
            self._add_failure(node)
        elif not node.children:
            raise node.record.error("the gate has no inputs")
        elif node.kind == "DELAY":
            self._add_delay(node)
        else:
            self._add_gate(node)
        if node.kind in _GATE_KINDS and ("pdf" in node.record or node.record.number("delay", 0)):
            warn(
                f"{node.record.place}: an {node.kind} gate takes no time; "
                "its delay or pdf is ignored"
            )

    def _add_fault(self, node: TreeNode) -> None:
        if node.children:
            raise node.record.error(
                f"a basic event cannot have inputs, but has '{node.children[0].label}'"
            )
        fault = Fault(name=node.label, component=self._component(node), law=node.record.text("pdf"))
        first = self.faults.setdefault(node.label, fault)
        if len({str(law).replace(" ", "").lower() for law in (first.law, fault.law)}) > 1:
            raise node.record.error(
                f"equal labels mean one event, but it has the laws {first.law} and {fault.law}"
            )

    def _add_failure(self, node: TreeNode) -> None:
        component = self._component(node)
        self._failures.setdefault(node.label, Failure(name=node.label, component=component))
        if not node.children:
            # A mention of a failure that another node defines; validation objects if none does.
            return
        delay = node.record.text("pdf")
        causes = [self._cause(child, component) for child in node.children]
        definition = delay.replace(" ", ""), frozenset(causes)
        if self._definitions.setdefault(node.label, definition) != definition:
            raise node.record.error(
                "equal labels mean one event, but two failures with this label differ"
            )
        for child, cause in zip(node.children, causes):
            self._add_mode(node.label, child.label, cause, delay)

    def _add_delay(self, node: TreeNode) -> None:
        if len(node.children) != 1:
            raise node.record.error(f"a DELAY gate takes one input, not {len(node.children)}")
        name = self._fresh(node.label)
        component = self._component(node)
        self._names[node] = name
        self._failures[name] = Failure(name=name, component=component)
        cause = self._cause(node.children[0], component)
        self._add_mode(name, node.label, cause, f"dirac({node.record.number('delay')!r})")

    def _add_mode(self, failure: str, label: str, cause: str | _Route, delay: str) -> None:
        if (failure, cause) not in self._modes:
            name = self._mode_names.fresh(label)
            self._modes[failure, cause] = ErrorMode(
                name=name, failure=failure, activation=self._use(cause), delay=delay
            )

    def _add_gate(self, node: TreeNode) -> None:
        component = self._component(node)
        k = None
        if node.kind == "KOUTOFN":
            k = node.record.integer("k")
            n = node.record.integer("n", len(node.children))
            if n != len(node.children):
                raise node.record.error(f"n is {n}, but the gate has {len(node.children)} inputs")
        causes = tuple(self._cause(child, component) for child in node.children)
        # A copy of a subtree is the same subtree, and so must not draw its routing again.
        key = node.label, component, node.kind, k, frozenset(causes)
        if key not in self._gates:
            name = self._fresh(node.label)
            inputs = [self._use(cause) for cause in causes]
            self._gates[key] = Gate(
                name=name, component=component, kind=_GATE_KINDS[node.kind], inputs=inputs, k=k
            )
        self._names[node] = self._gates[key].name

    def _cause(self, child: TreeNode, component: str | None) -> str | _Route:
        if child.kind != "FAILURE":
            return self._names[child]
        if "actsAs" not in child.record:
            return _Route(child.label, component, child.label.replace("Failure", "Fault"), 1.0)
        aliases = child.record.records(
            "actsAs", ("componentName", "faultName", "routingProbability")
        )
        for alias in aliases:
            if alias.text("componentName").casefold() == (component or "").casefold():
                probability = alias.number("routingProbability", 1.0)
                if not 0 <= probability <= 1:
                    raise alias.error(
                        f"routingProbability must lie between 0 and 1; found {probability:g}"
                    )
                return _Route(
                    child.label, component, alias.text("faultName", child.label), probability
                )
        listed = quoted(alias.text("componentName") for alias in aliases) or "none"
        raise child.record.error(
            f"it is used in component '{component}', but its actsAs names {listed}"
        )

    def _use(self, cause: str | _Route) -> str:
        """The event that stands for one use of a cause."""
        if isinstance(cause, str):
            return cause
        arrived = self._arrivals[cause.component, cause.fault]
        if cause.failure in arrived and cause.probability == 1:
            return arrived[cause.failure]
        if cause.failure in arrived:
            warn(
                f"'{cause.failure}' is used twice in '{cause.component}'; "
                "each use draws its routing on its own"
            )
        if arrived and cause.failure not in arrived:
            warn(
                f"{quoted([*arrived, cause.failure])} all act as '{cause.fault}', "
                "which comes with the first of them"
            )
            name = next(iter(arrived.values()))
        else:
            name = self._fresh(cause.fault)
            self._externals.append(ExternalFault(name=name, component=cause.component))
        arrived.setdefault(cause.failure, name)
        self._ports.append(
            PropagationPort(failure=cause.failure, fault=name, probability=cause.probability)
        )
        return name

    def _component(self, node: TreeNode) -> str | None:
        while not node.record.text("componentName", "") and node in self._parents:
            node = self._parents[node]
        name = node.record.text("componentName", "")
        components = self._blocks.components
        if not name:
            return self._blocks.root
        if name.casefold() not in components:
            hint = suggestion(name, [component.name for component in components.values()][:1000])
            warn(
                f"{node.record.place}: the diagram has no block '{name}', "
                f"so it is added unattached{hint}"
            )
            components[name.casefold()] = Component(name=name)
        return components[name.casefold()].name

    def _fresh(self, wanted: str) -> str:
        if not wanted:
            raise InputError("a gate or an external fault has an empty name")
        return self._taken.fresh(wanted)
