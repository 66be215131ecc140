"""A hierarchical semi-Markov process: steps run from left to right, and parallel regions lie above
each other.
"""

import math
from itertools import pairwise

from faultflow.hsmp import FINAL, CompositeStep, Region, SimpleStep, Step
from faultflow.numerics.curves import Curve, LawCurve
from faultflow.support.graphs import postorder
from faultflow.views.diagram import Diagram, Link, Shape, label_width

_GAP = 26
_PAD = 8
_HEAD = 24
_MOST_ROWS = 8


def statechart(process: Region, title: str = "Hierarchical semi-Markov process") -> Diagram:
    order = postorder(
        [process],
        lambda region: [inner for step in _composites(region) for inner in step.regions],
    )
    frames: dict[Region, Shape] = {}
    steps: dict[Step, Shape] = {}
    for region in order:
        for step in region.steps.values():
            steps[step] = (
                _composite(step, frames) if isinstance(step, CompositeStep) else _simple(step)
            )
        row = [steps[step] for step in region.steps.values()]
        width = sum(shape.width + _GAP for shape in row) + _GAP + 2 * _PAD + 22
        height = max(shape.height for shape in row) + 2 * _PAD + 2 * _detours(region) * 16
        frames[region] = Shape(
            "region", [], width=width, height=height, colour="none", label_at="corner"
        )
    diagram = Diagram(title, "LR")
    for region in reversed(order):
        _place(region, frames, steps, diagram)
    return diagram


def _composites(region: Region) -> list[CompositeStep]:
    return [step for step in region.steps.values() if isinstance(step, CompositeStep)]


def _described(duration: Curve) -> str:
    if isinstance(duration, LawCurve):
        return str(duration.law)
    return (
        f"{_described(duration.inputs[0])}, or never"
        if len(duration.inputs) == 1
        else "a computed time"
    )


def _simple(step: Step) -> Shape:
    assert isinstance(step, SimpleStep)
    return Shape.box([step.name, _described(step.duration)], "#e8f0fb", "rounded")


def _columns(step: CompositeStep) -> int:
    are_simple = all(
        isinstance(inner, SimpleStep) for region in step.regions for inner in region.steps.values()
    )
    return min(math.ceil(len(step.regions) / _MOST_ROWS), 4) if are_simple else 1


def _composite(step: CompositeStep, frames: dict[Region, Shape]) -> Shape:
    words = {len(step.ending): "LAST", 1: "FIRST"}
    ends = words.get(step.needed, f"{step.needed} of {len(step.ending)}")
    inner = [frames[region] for region in step.regions]
    columns = _columns(step)
    lines = [f"{ends}: {step.name}"]
    width = max(*(frame.width for frame in inner), label_width(lines) / columns)
    for first in range(0, len(inner), columns):
        height = max(frame.height for frame in inner[first : first + columns])
        for frame in inner[first : first + columns]:
            frame.width = width
            frame.height = height
    height = sum(frame.height for frame in inner[::columns]) + _HEAD + _PAD
    return Shape(
        "rounded",
        lines,
        width=width * columns + 2 * _PAD,
        height=height,
        colour="#fafafa",
        label_at="corner",
    )


def _detours(region: Region) -> int:
    """How many links cannot run straight to the next step."""
    names = ["(initial)", *region.steps, FINAL]
    links = {"(initial)": region.initial, **region.successors}
    return sum(target != following for name, following in pairwise(names) for target in links[name])


def _place(
    region: Region, frames: dict[Region, Shape], steps: dict[Step, Shape], diagram: Diagram
) -> None:
    frame = frames[region]
    row = {
        "(initial)": Shape("dot", [], width=8, height=8),
        **{name: steps[step] for name, step in region.steps.items()},
    }
    row |= {FINAL: Shape("final", [], width=14, height=14)} if region.ending else {}
    x = frame.x - frame.width / 2 + _PAD
    for shape in row.values():
        shape.x = x + shape.width / 2
        shape.y = frame.y
        shape.frame = frame
        x += shape.width + _GAP
    diagram.shapes += [frame, *row.values()]
    names = list(row)
    lane = frame.y - max(shape.height for shape in row.values()) / 2
    for name, targets in {"(initial)": region.initial, **region.successors}.items():
        for target, probability in targets.items():
            a = row[name]
            b = row[target]
            route = [(a.x + a.width / 2, a.y), (b.x - b.width / 2, b.y)]
            if names.index(target) != names.index(name) + 1:
                lane -= 16
                out = a.x + a.width / 5
                back = b.x - b.width / 5
                route = [
                    (out, a.y - a.height / 2),
                    (out, lane + 6),
                    (back, lane + 6),
                    (back, b.y - b.height / 2),
                ]
            diagram.links.append(
                Link(a, b, route, "arrow", (f"{probability:.3g}" if probability != 1 else ""))
            )
    for step in _composites(region):
        outer = steps[step]
        y = steps[step].y - steps[step].height / 2 + _HEAD
        for at, inner in enumerate(frames[part] for part in step.regions):
            column = at % _columns(step)
            inner.x, inner.y = (
                outer.x - outer.width / 2 + _PAD + (column + 0.5) * inner.width,
                y + inner.height / 2,
            )
            inner.frame = outer
            y += inner.height * (column == _columns(step) - 1)
