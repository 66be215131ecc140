"""The block structure: which component contains which."""

from collections import Counter, defaultdict

from faultflow.metamodel import Model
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
    points = layered(
        {block: block.height for block in blocks.values()}, edges, gap=12, keep_order=True
    ).points
    widths: dict[float, float] = defaultdict(float)
    for block in blocks.values():
        widths[points[block][0]] = max(widths[points[block][0]], block.width)
    for block in blocks.values():
        layer, block.y = points[block]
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
    return Diagram(f"Structure of {model.name}", "RL", list(blocks.values()), links)
