"""The fault tree in the style of IEC 61025, on pages that transfer symbols join.

Each event is a box with its description, its name and its probability, over its gate or its circle.
A page takes gates from the top down for as long as they fit.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from faultflow.metamodel import Model
from faultflow.views.captions import Caption, captions
from faultflow.views.diagram import LINE, Diagram, Link, Shape, palette

_COLUMNS = 5
_ROWS = 7
_BOX_WIDTH = 144
_COLUMN_WIDTH = 162
_CHARACTERS = 21
_TEXT_LINES = 5
_SYMBOL_HEIGHT = 36
_GAP = 22
_SIDE_BY_SIDE = 3


@dataclass(eq=False)
class _Item:
    """An event on a page. It is open if its inputs are drawn beneath it."""

    key: object
    row: int
    children: list["_Item"] = field(default_factory=list)

    def columns(self) -> list[list["_Item"]]:
        """Its inputs in order: each that is open alone, and the others in stacks if they
        are many.
        """
        closed = sum(not child.children for child in self.children)
        height = min(math.ceil(closed / _SIDE_BY_SIDE), max(_ROWS - 1 - self.row, 1))
        if closed <= _COLUMNS and closed == len(self.children) and not self.row:
            height = 1
        found: list[list[_Item]] = []
        for child in self.children:
            joins = (
                found
                and not child.children
                and not found[-1][0].children
                and len(found[-1]) < height
            )
            if joins:
                found[-1].append(child)
            else:
                found.append([child])
        return found

    @property
    def width(self) -> int:
        return sum(column[0].width for column in self.columns()) or 1


class TreePages:
    """`figures` gives the text of the probability of some events."""

    def __init__(self, model: Model, tops: Sequence[str], figures: Mapping[str, str]) -> None:
        self._model = model
        self._figures = figures
        self.captions, roots = captions(model, tops)
        self._continue_wide_gates()
        self.numbers = {key: at for at, key in enumerate(self.captions)}
        self._uses = Counter(
            source for caption in self.captions.values() for source in caption.inputs
        )
        self._colours = palette([*(component.name for component in model.components), None])
        self._page_of: dict[object, int] = {}
        self._roots = list(dict.fromkeys(roots))
        self._queued = set(self._roots)
        self._items = [self._filled(root, number) for number, root in enumerate(self._roots, 1)]

    def _continue_wide_gates(self) -> None:
        """Inputs that no page could hold go on under a transfer of their own."""
        most = _COLUMNS * (_ROWS - 1)
        pending = list(self.captions)
        for key in pending:
            caption = self.captions[key]
            if len(caption.inputs) > most:
                rest = (key if not isinstance(key, tuple) else key[0], "continued", len(pending))
                self.captions[key] = replace(caption, inputs=[*caption.inputs[: most - 1], rest])
                lines = ["further inputs of the same gate"]
                self.captions[rest] = Caption(
                    lines, None, "", caption.inputs[most - 1 :], is_named=False
                )
                pending.append(rest)

    def _filled(self, root: object, number: int) -> _Item:
        top = _Item(root, 0)
        pending = [top]
        for item in pending:
            inputs = self.captions[item.key].inputs
            if not inputs or (
                item is not top and (item.key in self._page_of or item.key in self._queued)
            ):
                continue
            item.children = [_Item(source, item.row + 1) for source in inputs]
            if item is top or (item.row < _ROWS - 1 and top.width <= _COLUMNS):
                self._page_of[item.key] = number
                pending += item.children
            else:
                item.children = []
                self._roots.append(item.key)
                self._queued.add(item.key)
        return top

    def diagram(self) -> Diagram:
        pages = [self._page(item, number) for number, item in enumerate(self._items, 1)]
        whole = Diagram(f"Fault tree of {self._model.name}", "TB", pages=pages)
        top = 0.0
        for page in pages:
            moved = {shape: replace(shape, y=shape.y + top) for shape in page.shapes}
            whole.shapes += moved.values()
            whole.links += [
                Link(moved[link.source], moved[link.target], [(x, y + top) for x, y in link.points])
                for link in page.links
            ]
            top = max(shape.y + shape.height / 2 for shape in moved.values()) + 90
        return whole

    def _page(self, top: _Item, number: int) -> Diagram:
        page = Diagram(f"Sheet {number}: {self.captions[top.key].lines[0]}", "TB")
        box, _ = self._place(page, top, 0, 0, "0")
        if len(self._items) > 1:
            mark = Shape(
                "transfer",
                [f"sheet {number}"],
                box.x + 110,
                14,
                30,
                26,
                mark=str(number),
                label_at="right",
            )
            page.shapes.append(mark)
            page.links.append(Link(box, mark, [(box.x, 14), (mark.x, 14)]))
        return page

    def _place(
        self, page: Diagram, item: _Item, left: int, top: float, path: str
    ) -> tuple[Shape, float]:
        """Returns its box, and where its symbol ends."""
        caption = self.captions[item.key]
        data = {"event": str(self.numbers[item.key]), "path": path}
        lines = self._lines(item.key)
        x = (left + item.width / 2) * _COLUMN_WIDTH
        height = LINE * len(lines) + 8
        colour = self._colours[caption.component]
        box = Shape(
            "box",
            lines,
            x,
            top + height / 2,
            _BOX_WIDTH,
            height,
            colour,
            tip=caption.tip,
            data=data,
        )
        page.shapes.append(box)
        bottom = top + height
        symbol = self._symbol(item, data)
        if symbol:
            symbol.x, symbol.y, symbol.tip = x, bottom + 3 + symbol.height / 2, caption.tip
            page.shapes.append(symbol)
            page.links.append(Link(box, symbol, [(x, bottom), (x, symbol.y)]))
            bottom += 3 + symbol.height

        source = symbol or box
        bus = bottom + _GAP / 2
        for column in item.columns():
            y = bottom + _GAP
            for child in column:
                inner, y = self._place(page, child, left, y, f"{path}.{item.children.index(child)}")
                side = inner.x - _COLUMN_WIDTH / 2
                way = [(side, bus), (side, inner.y)] if len(column) > 1 else [(inner.x, bus)]
                page.links.append(
                    Link(source, inner, [(x, source.y), (x, bus), *way, (inner.x, inner.y)])
                )
                y += _GAP / 2
            left += column[0].width
        return box, bottom

    def _symbol(self, item: _Item, data: dict[str, str]) -> Shape | None:
        caption = self.captions[item.key]
        if item.children:
            own = {**data, "gate": ""}
            return (
                Shape(
                    caption.symbol, [], width=40, height=_SYMBOL_HEIGHT, mark=caption.mark, data=own
                )
                if caption.symbol
                else None
            )
        if caption.inputs:
            page = str(self._page_of[item.key])
            return Shape(
                "transfer", [], width=38, height=30, mark=page, data={**data, "page": page}
            )
        return Shape(
            caption.symbol,
            [],
            width=24,
            height=24,
            mark="R" * (self._uses[item.key] > 1),
            data=data,
        )

    def _lines(self, key: object) -> list[str]:
        caption = self.captions[key]
        name, *details = caption.lines
        figure = self._figures.get(key) if isinstance(key, str) else None
        if figure:
            details = [detail for detail in details if not detail.startswith("p = ")]
        named = (
            _wrapped(name, 2 if caption.description else 3)
            if caption.is_named or not caption.description
            else []
        )
        described = _wrapped(caption.description, 3)
        room = _TEXT_LINES - len(named) - len(described)
        told = [line for detail in details for line in _wrapped(detail, 1)][: max(room, 0)]
        return [*described, *named, *told, *filter(None, [figure])]


def _wrapped(text: str, most: int) -> list[str]:
    """A path breaks after a dot, if it must."""
    lines = [""]
    for piece in re.findall(rf"[^ .{{_]{{0,{_CHARACTERS - 1}}}.", " ".join(text[:200].split())):
        if len(lines[-1] + piece.rstrip()) > _CHARACTERS:
            lines.append("")
        lines[-1] += piece
    lines = [line.strip() for line in lines if line.strip()]
    if len(lines) > most:
        lines[most - 1] = " ".join(lines[most - 1 :])[: _CHARACTERS - 1] + "…"
    return lines[:most]
