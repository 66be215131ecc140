"""Our own SVG as PNG and PDF, with no system library. It knows only what `Diagram` writes."""

import io
import math
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from faultflow import limits
from faultflow.support.layout import Point

FONT = "DejaVuSans"
BOLD_FONT = "DejaVuSans-Bold"
_CURVE_STEPS = 10
_TEXT_SCALE = 0.92
"""The font is wider than the one that the layouts reckon with."""
_PNG_SCALE = 2
_MARGIN = 20


class Outline(NamedTuple):
    points: list[Point]
    fill: str | None
    stroke: str | None
    is_dashed: bool = False


class Label(NamedTuple):
    at: Point
    text: str
    size: float
    anchor: str
    colour: str


class Picture(NamedTuple):
    """From the top left corner."""

    width: float
    height: float
    marks: list[Outline | Label]


def picture_of(svg: str) -> Picture:
    root = ElementTree.fromstring(svg)
    left, top, width, height = map(float, root.attrib["viewBox"].split())
    drawn = [child for child in root if not child.tag.endswith(("defs", "title", "rect"))]
    return Picture(
        width, height, [mark for child in drawn for mark in _marks(child, (-left, -top), {})]
    )


def _marks(element: Any, offset: Point, inherited: dict[str, str]) -> Iterator[Outline | Label]:
    kind = element.tag.rpartition("}")[2]
    style = inherited | element.attrib
    if shift := element.get("transform"):
        dx, dy = _numbers(shift)
        offset = offset[0] + dx, offset[1] + dy
    if kind == "g":
        for child in element:
            yield from _marks(child, offset, style)
    elif kind == "text":
        at = float(style["x"]) + offset[0], float(style["y"]) + offset[1]
        size = _TEXT_SCALE * float(style.get("font-size", 12))
        yield Label(
            at,
            element.text or "",
            size,
            style["text-anchor"],
            _colour(style.get("fill", "#000")) or "",
        )
    elif kind != "title":
        stroke = _colour(style.get("stroke", "none"))
        for line in _lines(kind, style):
            points = [(x + offset[0], y + offset[1]) for x, y in line]
            yield Outline(
                points, _colour(style.get("fill", "none")), stroke, "stroke-dasharray" in style
            )
            if "marker-end" in style:
                yield _end(points, style["marker-end"])


def _colour(text: str) -> str | None:
    if len(text) == 4 and text.startswith("#"):
        return "#" + "".join(2 * digit for digit in text[1:])
    return {"none": None, "white": "#ffffff"}.get(text, text)


def _numbers(text: str) -> list[float]:
    return [float(number) for number in re.findall(r"-?[\d.]+", text)]


def _circle(x: float, y: float, radius: float) -> list[Point]:
    angles = (math.tau * step / 32 for step in range(33))
    return [(x + radius * math.cos(angle), y + radius * math.sin(angle)) for angle in angles]


def _lines(kind: str, style: dict[str, str]) -> list[list[Point]]:
    if kind == "circle":
        return [_circle(float(style.get("cx", 0)), float(style.get("cy", 0)), float(style["r"]))]
    if kind == "rect":
        x, y, width, height = (float(style[key]) for key in ("x", "y", "width", "height"))
        return [[(x, y), (x + width, y), (x + width, y + height), (x, y + height), (x, y)]]
    if kind == "polyline":
        numbers = _numbers(style["points"])
        return [list(zip(numbers[::2], numbers[1::2]))]
    lines: list[list[Point]] = []
    for command, arguments in re.findall(r"([A-Z])([^A-Z]*)", style["d"]):
        lines += [[]] * (command == "M")
        lines[-1] += _path_step(command, _numbers(arguments), lines[-1])
    return lines


def _path_step(command: str, numbers: list[float], line: list[Point]) -> list[Point]:
    if command in "ML":
        return [(numbers[0], numbers[1])]
    x, y = line[-1]
    if command == "Q":
        via_x, via_y, end_x, end_y = numbers
        shares = (step / _CURVE_STEPS for step in range(1, _CURVE_STEPS + 1))
        weights = (((1 - t) ** 2, 2 * t * (1 - t), t * t) for t in shares)
        return [
            (a * x + b * via_x + c * end_x, a * y + b * via_y + c * end_y) for a, b, c in weights
        ]
    return [line[0] if command == "Z" else (numbers[0], y) if command == "H" else (x, numbers[0])]


def _end(points: list[Point], marker: str) -> Outline:
    (x0, y0), (x, y) = points[-2:]
    angle = math.atan2(y - y0, x - x0)
    cos, sin = math.cos(angle), math.sin(angle)
    if "circle" in marker:
        return Outline(_circle(x - 4 * cos, y - 4 * sin, 4), "#ffffff", "#333333")
    corners = (
        [(0, 0), (-5, 3), (-11, 0), (-5, -3)]
        if "diamond" in marker
        else [(0, 0), (-11, 4), (-11, -4)]
    )
    return Outline(
        [(x + a * cos - b * sin, y + a * sin + b * cos) for a, b in corners], "#333333", None
    )


def _font_file(name: str) -> str:
    import matplotlib

    return str(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf"))


def png_of(svg: str) -> bytes:
    from PIL import Image, ImageDraw, ImageFont

    picture = picture_of(svg)
    size = round(picture.width * _PNG_SCALE), round(picture.height * _PNG_SCALE)
    limits.require(
        math.prod(size), limits.PICTURE_PIXELS, "pixels in a picture", "write SVG or PDF"
    )
    image = Image.new("RGB", size, "white")
    pen = ImageDraw.Draw(image)
    font = cache(lambda height: ImageFont.truetype(_font_file(FONT), height * _PNG_SCALE))
    for mark in picture.marks:
        if isinstance(mark, Label):
            at = mark.at[0] * _PNG_SCALE, mark.at[1] * _PNG_SCALE
            pen.text(
                at,
                mark.text,
                mark.colour,
                font(mark.size),
                "ms" if mark.anchor == "middle" else "ls",
            )
            continue
        points = [(x * _PNG_SCALE, y * _PNG_SCALE) for x, y in mark.points]
        if mark.fill:
            pen.polygon(points, mark.fill)
        if mark.stroke:
            pen.line(points, "#aaaaaa" if mark.is_dashed else mark.stroke, _PNG_SCALE, "curve")
    content = io.BytesIO()
    image.save(content, "png")
    return content.getvalue()


@cache
def register_fonts() -> None:
    from reportlab.pdfbase import pdfmetrics
    from reportlab.pdfbase.ttfonts import TTFont

    for name in (FONT, BOLD_FONT):
        pdfmetrics.registerFont(TTFont(name, _font_file(name)))


def paint(canvas: Any, picture: Picture, scale: float) -> None:
    """On a canvas of ReportLab, with the bottom left corner at its origin."""
    register_fonts()
    canvas.saveState()
    canvas.scale(scale, scale)
    for mark in picture.marks:
        if isinstance(mark, Label):
            canvas.setFont(FONT, mark.size)
            canvas.setFillColor(mark.colour)
            write = canvas.drawCentredString if mark.anchor == "middle" else canvas.drawString
            write(mark.at[0], picture.height - mark.at[1], mark.text)
            continue
        path = canvas.beginPath()
        for at, (x, y) in enumerate(mark.points):
            (path.lineTo if at else path.moveTo)(x, picture.height - y)
        canvas.setFillColor(mark.fill or "#ffffff")
        canvas.setStrokeColor(mark.stroke or "#ffffff")
        canvas.setDash([4, 3] if mark.is_dashed else [])
        canvas.drawPath(path, stroke=int(bool(mark.stroke)), fill=int(bool(mark.fill)))
    canvas.restoreState()


def pdf_of(pages: list[str], title: str) -> bytes:
    from reportlab.pdfgen.canvas import Canvas

    content = io.BytesIO()
    canvas = Canvas(content)
    canvas.setTitle(title)
    for picture in map(picture_of, pages):
        scale = 0.75  # Points for a pixel.
        canvas.setPageSize(
            (picture.width * scale + 2 * _MARGIN, picture.height * scale + 2 * _MARGIN)
        )
        canvas.translate(_MARGIN, _MARGIN)
        paint(canvas, picture, scale)
        canvas.showPage()
    canvas.save()
    return content.getvalue()
