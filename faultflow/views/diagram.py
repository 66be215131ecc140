"""A drawing as placed shapes and links, and its forms as SVG and DOT."""

import colorsys
import html
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from faultflow.errors import InputError
from faultflow.results.sheet import text_width
from faultflow.support.files import PathLike, write_atomically
from faultflow.support.graphs import grouped
from faultflow.support.layout import Point
from faultflow.views import painting, symbols

LINE = 15
_LONGEST_LABEL = 34
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ENDS = {
    "arrow": '<path d="M0 1L10 5L0 9z" fill="#333"/>',
    "circle": '<circle cx="6" cy="5" r="3.5" fill="white" stroke="#333"/>',
    "diamond": '<path d="M0 5L5 2L10 5L5 8z" fill="#333"/>',
}
_DOT_ENDS = {"": "none", "arrow": "normal", "circle": "odot", "diamond": "diamond"}


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 11]}…{text[-10:]}"


def label_width(lines: Iterable[str]) -> float:
    return max((7.2 * text_width(shortened(line)) for line in lines), default=0)


def palette(names: Iterable[str | None]) -> dict[str | None, str]:
    """Pale colours, each far in hue from those before it."""
    colours: dict[str | None, str] = {None: "#ffffff"}
    for at, name in enumerate(name for name in dict.fromkeys(names) if name is not None):
        parts = colorsys.hls_to_rgb((0.58 + 0.382 * at) % 1, 0.88 - 0.07 * (at // 8 % 2), 0.7)
        colours[name] = "#" + "".join(f"{round(255 * part):02x}" for part in parts)
    return colours


@dataclass(eq=False)
class Shape:
    """Centred on (x, y).

    `symbol` names an outline in `symbols`, and `mark` is written inside it.
    """

    symbol: str
    lines: Sequence[str]
    x: float = 0
    y: float = 0
    width: float = 0
    height: float = 0
    colour: str = "#ffffff"
    mark: str = ""
    label_at: str = "inside"
    """Or `below`, `right`, or `corner` for a frame."""
    tip: str = ""
    frame: "Shape | None" = None
    data: dict[str, str] = field(default_factory=dict)
    """Attributes `data-*` for a page's script. A link has those of its target."""

    @classmethod
    def box(cls, lines: Sequence[str], colour: str = "#ffffff", symbol: str = "box") -> "Shape":
        return cls(
            symbol,
            lines,
            width=label_width(lines) + 16,
            height=LINE * len(lines) + 10,
            colour=colour,
        )


@dataclass
class Link:
    source: Shape
    target: Shape
    points: Sequence[Point]
    end: str = ""
    label: str = ""
    dashed: bool = False


@dataclass(repr=False)
class Diagram:
    title: str
    direction: str
    """For DOT: TB or LR."""
    shapes: list[Shape] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)
    pages: list["Diagram"] = field(default_factory=list)
    """If it has any, its shapes are theirs, one page below the other."""

    def to_svg(self) -> str:
        boxes = [_extent(shape) for shape in self.shapes] + [
            (x, y, x, y) for link in self.links for x, y in link.points
        ]
        left, top, right, bottom = (
            pick(side) for pick, side in zip((min, min, max, max), zip(*boxes or [(0,) * 4]))
        )
        parts = [_svg_shape(shape) for shape in self.shapes if shape.label_at == "corner"]
        parts += [
            *map(_svg_link, self.links),
            *(_svg_shape(s) for s in self.shapes if s.label_at != "corner"),
        ]
        x = left
        right = max(right, left + 300)
        bottom = bottom + 30 * bool(self.legend)
        for name, colour in self.legend.items():
            if x + label_width([name]) + 24 > right:
                x = left
                bottom = bottom + 20
            parts.append(
                _svg_shape(
                    Shape("box", [name], x + 7, bottom - 7, 14, 14, colour, label_at="right")
                )
            )
            x += label_width([name]) + 36
        width = right - left + 24
        height = bottom - top + 24
        markers = "".join(
            f'<marker id="ff-{name}" viewBox="0 0 10 10" refX="10" refY="5" markerWidth="11" '
            f'markerHeight="11" orient="auto">{outline}</marker>'
            for name, outline in _ENDS.items()
        )
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" '
            f'height="{height:.0f}" role="img" '
            f'viewBox="{left - 12:.0f} {top - 12:.0f} {width:.0f} {height:.0f}" '
            'font-family="sans-serif" '
            'font-size="12">'
            f"<title>{_escaped(self.title)}</title><defs>{markers}</defs>\n"
            f'<rect x="{left - 12:.0f}" y="{top - 12:.0f}" width="100%" height="100%" '
            'fill="white"/>\n' + "\n".join(parts) + "\n</svg>\n"
        )

    def to_dot(self) -> str:
        names = {shape: f"n{at}" for at, shape in enumerate(self.shapes)}
        within = grouped((shape.frame, shape) for shape in self.shapes)
        lines = [
            f"digraph {_dot_text([self.title])} {{",
            f"rankdir={self.direction}; compound=true; ordering=out;",
        ]
        lines.append('node [style=filled, fontname="sans-serif", fontsize=11];')
        pending: list[Shape | None] = list(reversed(within[None]))
        while pending:
            if (next_one := pending.pop()) is None:
                lines.append("}")
            elif next_one.label_at == "corner":
                name = names[next_one]
                lines.append(
                    f"subgraph cluster_{name} "
                    f"{{ label={_dot_text(next_one.lines)}; {name} [shape=point];"
                )
                pending += [None, *reversed(within[next_one])]
            else:
                text = _dot_text(
                    [*next_one.lines, next_one.mark or symbols.dot_word(next_one.symbol)]
                )
                outline = symbols.dot_shape(next_one.symbol)
                lines.append(
                    f"{names[next_one]} [label={text}, shape={outline}, "
                    f'fillcolor="{next_one.colour}"];'
                )
        for link in self.links:
            style = (
                f"arrowhead={_DOT_ENDS[link.end]}, label={_dot_text([link.label])}"
                + ", style=dashed" * link.dashed
            )
            lines.append(f"{names[link.source]} -> {names[link.target]} [{style}];")
        return "\n".join([*lines, "}\n"])

    def save(self, path: PathLike) -> None:
        """As SVG, PNG, PDF or DOT, by the suffix."""
        suffix = Path(path).suffix.lower()
        content: str | bytes
        if suffix == ".png":
            content = painting.png_of(self.to_svg())
        elif suffix == ".pdf":
            content = painting.pdf_of([page.to_svg() for page in self.pages or [self]], self.title)
        elif suffix in (".svg", ".dot", ".gv"):
            content = self.to_svg() if suffix == ".svg" else self.to_dot()
        else:
            raise InputError(
                f"{path}: the name of a diagram must end in .svg, .png, .pdf, .dot or .gv"
            )
        write_atomically(path, content)

    _repr_svg_ = to_svg

    def __repr__(self) -> str:
        return f"<Diagram: {self.title}>"


def _escaped(text: str) -> str:
    return html.escape(_NOT_XML.sub(" ", text))


def _svg_data(shape: Shape) -> str:
    return "".join(f' data-{key}="{_escaped(value)}"' for key, value in shape.data.items())


def _dot_text(lines: Sequence[str]) -> str:
    escaped = (
        line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
        for line in lines
        if line
    )
    return '"' + "\\n".join(escaped) + '"'


def _extent(shape: Shape) -> tuple[float, float, float, float]:
    text = label_width(shape.lines)
    half = shape.width / 2
    half = max(half, text / 2) if shape.label_at == "below" else half
    right = shape.x + half + (text + 6) * (shape.label_at == "right")
    below = (LINE * len(shape.lines) + 4) * (shape.label_at == "below")
    return shape.x - half, shape.y - shape.height / 2, right, shape.y + shape.height / 2 + below


def _svg_text(x: float, y: float, text: str, anchor: str, is_detail: bool = False) -> str:
    style = ' font-size="11" fill="#444"' if is_detail else ""
    return (
        f'<text x="{x:.1f}" y="{y + 4:.1f}" '
        f'text-anchor="{anchor}"{style}>{_escaped(shortened(text))}</text>'
    )


def _svg_shape(shape: Shape) -> str:
    x = shape.x
    y = shape.y
    count = len(shape.lines)
    left, top, anchor = {
        "inside": (x, y - LINE * (count - 1) / 2, "middle"),
        "right": (x + shape.width / 2 + 6, y - LINE * (count - 1) / 2, "start"),
        "below": (x, y + shape.height / 2 + 10, "middle"),
        "corner": (x - shape.width / 2 + 8, y - shape.height / 2 + 12, "start"),
    }[shape.label_at]
    texts = [
        _svg_text(left, top + LINE * at, line, anchor, at > 0)
        for at, line in enumerate(shape.lines)
    ]
    texts += (
        [_svg_text(x, y + 2 * (shape.symbol != "circle"), shape.mark, "middle", True)]
        if shape.mark
        else []
    )
    outline = symbols.outline(shape.symbol, shape.width, shape.height)
    tip = _escaped(shape.tip or "\n".join(shape.lines))
    drawn = (
        f'<g transform="translate({x:.1f} {y:.1f})" fill="{shape.colour}" '
        f'stroke="#333">{outline}</g>'
    )
    return f"<g{_svg_data(shape)}><title>{tip}</title>{drawn}{''.join(texts)}</g>"


def _svg_link(link: Link) -> str:
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in link.points)
    style = (
        f' marker-end="url(#ff-{link.end})"' if link.end else ""
    ) + ' stroke-dasharray="4 3"' * link.dashed
    (x1, y1), (x2, y2) = link.points[(len(link.points) - 1) // 2 :][:2]
    label = (
        _svg_text((x1 + x2) / 2, (y1 + y2) / 2 - 8, link.label, "middle", True)
        if link.label
        else ""
    )
    return (
        f'<polyline{_svg_data(link.target)} points="{points}" fill="none" '
        f'stroke="{"#888" if link.dashed else "#333"}"{style}/>{label}'
    )
