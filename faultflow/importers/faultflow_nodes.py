"""The blocks and the tree of a FaultFlow JSON file, checked for shape and linked by their ids."""

from dataclasses import dataclass, field

from faultflow.errors import InputError, Problems, suggestion, warn
from faultflow.importers.records import Record
from faultflow.metamodel import Component, CompositionPort

_NODE_KEYS = (
    "externalId",
    "label",
    "componentName",
    "nodeType",
    "pdf",
    "gateType",
    "k",
    "n",
    "delay",
    "actsAs",
)
_LINK_KEYS = ("parentId", "childId")
_GATE_TYPES = ("AND", "OR", "KOUTOFN", "KOFN", "DELAY")


@dataclass(eq=False)
class TreeNode:
    label: str
    kind: str
    """BASIC_EVENT, FAILURE, or the type of a gate."""
    record: Record
    children: list["TreeNode"] = field(default_factory=list, repr=False)


@dataclass
class Blocks:
    components: dict[str, Component]
    """By case-folded name."""
    compositions: list[CompositionPort]
    root: str | None


def read_blocks(file: Record, problems: Problems) -> Blocks:
    bdd = Record(file.raw("bdd", {}), "bdd", ("blocks", "parentings", "rootId"))
    blocks = Blocks({}, [], None)
    names = dict[str, str]()
    for block in bdd.records("blocks", ("externalId", "name", "description")):
        with problems.collected():
            component = Component(
                name=block.text("name"), description=block.text("description", "")
            )
            name = blocks.components.setdefault(component.name.casefold(), component).name
            if names.setdefault(block.text("externalId", name), name) != name:
                raise block.error(f"the id '{block.text('externalId')}' belongs to two blocks")

    folded = {identifier.casefold(): name for identifier, name in names.items()}

    def named(record: Record, key: str) -> str:
        identifier = record.text(key)
        if identifier.casefold() not in folded:
            raise record.error(
                f"{key}: no block has the id '{identifier}'{suggestion(identifier, names)}"
            )
        return names.get(identifier, folded[identifier.casefold()])

    for link in bdd.records("parentings", _LINK_KEYS, ("label",)):
        with problems.collected():
            blocks.compositions.append(
                CompositionPort(parent=named(link, "parentId"), child=named(link, "childId"))
            )
    blocks.compositions = list(dict.fromkeys(blocks.compositions))
    with problems.collected():
        blocks.root = named(bdd, "rootId") if "rootId" in bdd else None
    return blocks


def read_tree(file: Record, problems: Problems) -> tuple[list[TreeNode], list[TreeNode]]:
    """All nodes, and the top events."""
    tree = Record(file.raw("faultTree"), "faultTree", ("nodes", "parentings", "topEvents"))
    nodes: dict[str, TreeNode] = {}
    for record in tree.records("nodes", _NODE_KEYS, ("description",)):
        with problems.collected():
            identifier = record.text("externalId")
            label = record.text("label", identifier)
            record.place = f"node '{label}'"
            if identifier in nodes:
                raise record.error(
                    f"its id '{identifier}' is also that of '{nodes[identifier].label}'"
                )
            # The node is entered first, so that links to a faulty node raise no further errors.
            node = nodes[identifier] = TreeNode(label, "", record)
            kind = record.choice("nodeType", ("BASIC_EVENT", "GATE", "FAILURE"))
            node.kind = (
                record.choice("gateType", _GATE_TYPES).replace("KOFN", "KOUTOFN")
                if kind == "GATE"
                else kind
            )
    folded = {identifier.casefold(): node for identifier, node in reversed(nodes.items())}

    def find(identifier: str, place: str) -> TreeNode:
        if identifier.casefold() not in folded:
            hint = suggestion(identifier, nodes) if len(problems) < 20 else ""
            raise InputError(f"{place}: no node has the id '{identifier}'{hint}")
        return nodes.get(identifier, folded[identifier.casefold()])

    links: set[tuple[TreeNode, TreeNode]] = set()
    for link in tree.records("parentings", _LINK_KEYS, ("label",)):
        with problems.collected():
            parent, child = (find(link.text(key), link.place) for key in _LINK_KEYS)
            if (parent, child) in links:
                warn(f"'{child.label}' is listed twice under '{parent.label}', and counts once")
            else:
                links.add((parent, child))
                parent.children.append(child)
    tops = []
    for identifier in tree.texts("topEvents"):
        with problems.collected():
            tops.append(find(identifier, "faultTree.topEvents"))
    if not tree.items("topEvents"):
        problems.append("faultTree: 'topEvents' must list the id of at least one failure")
    return list(nodes.values()), tops
