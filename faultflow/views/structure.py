"""The block structure: which component contains which."""

import re
from collections import Counter
from functools import cache

from faultflow.metamodel import Model
from faultflow.support.graphs import grouped
from faultflow.support.layout import layered
from faultflow.views.diagram import Diagram, Link, Shape, palette


def structure(model: Model) -> Diagram:
    colours = palette(component.name for component in model.components)
    owned = Counter((event.component, event.noun) for event in model.events.values())
    blocks = {}
    for component in model.components:
        counts = [(owned[component.name, noun], noun) for noun in ("fault", "failure")]
        summary = ", ".join(f"{count} {noun}{'s' * (count > 1)}" for count, noun in counts if count)
        blocks[component.name] = Shape.box(
            [component.name, *filter(None, [component.type, summary])], colours[component.name]
        )
    if not blocks:
        blocks[model.name] = Shape.box([model.name, f"{len(model.faults)} faults"])
    edges = [(blocks[port.parent], blocks[port.child]) for port in model.compositions]
    return _composition(f"Structure of {model.name}", list(blocks.values()), edges)


def block_definitions(model: Model) -> Diagram:
    """The block definition diagram: each part once with its multiplicity, and each block opened
    once.
    """
    types = {component.name: component.type for component in model.components}
    children = grouped((port.parent, port.child) for port in model.compositions)
    inner = {port.child for port in model.compositions}
    colours = palette(types.values())

    @cache
    def parts_of(name: str) -> dict[str, list[str]]:
        return grouped(
            (re.sub(r"\[\d+\]$", "", child.removeprefix(f"{name}.")), child)
            for child in children[name]
        )

    @cache
    def form_of(name: str) -> int:
        parts = [
            (role, len(members), form_of(members[0])) for role, members in parts_of(name).items()
        ]
        return hash((types[name] or name, *parts))

    pending = [
        (name, Shape.box(["«block»", types[name] or name])) for name in types if name not in inner
    ]
    opened = set()
    edges = []
    for name, whole in pending:
        for role, members in parts_of(name).items():
            first = members[0]
            lines = [
                role + (f" [{len(members)}]" if len(members) > 1 else ""),
                f"«block» {types[first] or role}",
            ]
            is_repeated = form_of(first) in opened and bool(children[first])
            part = Shape.box(lines + ["parts shown elsewhere"] * is_repeated, colours[types[first]])
            edges.append((whole, part))
            pending += [] if is_repeated else [(first, part)]
            opened.add(form_of(first))
    roots = [shape for name, shape in pending if name not in inner] or [
        Shape.box(["«block»", model.name])
    ]
    return _composition(f"Blocks of {model.name}", [*roots, *(part for _, part in edges)], edges)


def _composition(title: str, blocks: list[Shape], edges: list[tuple[Shape, Shape]]) -> Diagram:
    layout = layered({block: block.height for block in blocks}, edges, gap=12, keep_order=True)
    widths = layout.largest({block: block.width for block in blocks})
    for block in blocks:
        layer, block.y = layout.points[block]
        block.width = widths[layer]
        block.x = sum(widths[at] + 60 for at in range(int(layer))) + widths[layer] / 2
    links = []
    for whole, part in edges:
        start = (part.x - part.width / 2, part.y)
        end = (whole.x + whole.width / 2, whole.y)
        links.append(
            Link(
                part, whole, [start, (end[0] + 30, part.y), (end[0] + 30, whole.y), end], "diamond"
            )
        )
    return Diagram(title, "RL", blocks, links)
