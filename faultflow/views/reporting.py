"""One HTML file that needs nothing else: no script, no font and no link."""

import base64
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jinja2
import numpy as np
from numpy.typing import ArrayLike

from faultflow.analysis.availability import availability
from faultflow.analysis.cut_sets import cut_sets
from faultflow.analysis.importance import DEFAULT_MEASURES, importance
from faultflow.analysis.mttf import mttf
from faultflow.analysis.steady_availability import steady_availability
from faultflow.analysis.unreliability import analyze
from faultflow.errors import LimitError, UnsupportedError, collected_warnings
from faultflow.metamodel import Element, Model
from faultflow.results import Result, Sheet
from faultflow.results.chart import figure_of, rendered
from faultflow.support.arrays import Floats
from faultflow.support.files import PathLike, require_suitable_name, write_atomically
from faultflow.version import __version__
from faultflow.views.diagram import Diagram
from faultflow.views.drawing import draw

_MOST_ROWS = 25
_MOST_PARTS = 2000
_TIMES_SHOWN = 11
_PAGES = jinja2.Environment(
    loader=jinja2.PackageLoader("faultflow.views"), autoescape=True, trim_blocks=True
)


@dataclass(frozen=True)
class _Block:
    """A part of a section, which is computed or fails on its own."""

    sheets: Sequence[Sheet] = ()
    pictures: Sequence[tuple[str, str]] = ()
    """Each with its title, as SVG in base 64."""
    diagram: Diagram | None = None
    warnings: Sequence[str] = ()


def report(
    model: Model,
    times: ArrayLike | None = None,
    path: PathLike | None = None,
    *,
    failure: str | None = None,
    rtol: float | None = None,
) -> str:
    """One page with a model's curves, rankings, cut sets and diagrams.

    A section that cannot be computed says why.

    Parameters
    ----------
    model
        The system.
    times
        When to report. The rankings and the cut sets are ordered at the last.
    path
        Where to write the page, if anywhere.
    failure
        The event to analyse. By default, the model's top.
    rtol
        The relative tolerance, by default 1e-6.

    Returns
    -------
    The page, as HTML.

    Examples
    --------
    >>> import faultflow as ff
    >>> "0.2927105" in ff.report(ff.example("gas-detection"), [4000, 8000], "gas.html")
    True
    """
    if path is not None:
        require_suitable_name(path, "the report", [".html", ".htm"])
    makers = _sections(model, np.unique(model.times(times)), model.target(failure), rtol)
    page = _PAGES.get_template("report.html").render(
        model=model,
        counts=", ".join(f"{count:,} {what}" for what, count in model.counts().items()),
        version=__version__,
        sections={heading: [*map(_attempted, blocks)] for heading, blocks in makers.items()},
        parts=_parts(model),
        most_parts=_MOST_PARTS,
    )
    if path is not None:
        write_atomically(path, page)
    return page


def _sections(
    model: Model, times: Floats, target: str, rtol: float | None
) -> dict[str, list[Callable[[], _Block]]]:
    options: dict[str, Any] = {"failure": target, "rtol": rtol}
    cut_set_time = None if model.rules or model.unquantified else times[-1]

    def ranking(measure: str) -> _Block:
        return _ranking(importance(model, times, [measure], **options))

    sections: dict[str, list[Callable[[], _Block]]] = {
        "Unreliability": [
            lambda: _curve(analyze(model, times, **options)),
            lambda: _tables(mttf(model, **options)),
        ]
    }
    if model.repairable:
        sections["Availability"] = [
            lambda: _curve(availability(model, times, **options)),
            lambda: _tables(steady_availability(model, **options)),
        ]
    heading = "Importance for the unavailability" if model.repairable else "Importance"
    sections[heading] = [partial(ranking, measure) for measure in DEFAULT_MEASURES]
    sections["Minimal cut sets"] = [
        lambda: _tables(cut_sets(model, failure=target, time=cut_set_time, limit=_MOST_ROWS))
    ]
    sections["Model"] = [lambda: _Block(diagram=draw(model, "tree", failure=target))]
    if len(model.components) > 1:
        sections["Model"].append(lambda: _Block(diagram=draw(model, "structure")))
    return sections


def _attempted(make: Callable[[], _Block]) -> _Block:
    with collected_warnings() as told:
        try:
            block = make()
        except (UnsupportedError, LimitError) as error:
            block = _Block(warnings=[f"Not computed: {error}"])
    return replace(block, warnings=list(dict.fromkeys([*told, *block.warnings])))


def _pictures(result: Result) -> list[tuple[str, str]]:
    return [
        (chart.title, base64.b64encode(rendered(figure_of([chart]), "svg")).decode())
        for chart in result.charts()
    ]


def _tables(result: Result) -> _Block:
    return _Block(result.sheets())


def _rows(sheet: Sheet, chosen: Sequence[int], *notes: str) -> Sheet:
    columns = [[column[at] for at in chosen] for column in sheet.columns]
    return Sheet(sheet.title, sheet.header, columns, [*notes, *sheet.notes])


def _curve(result: Result) -> _Block:
    sheet = result.sheet()
    chosen = np.unique(np.linspace(0, len(sheet.columns[0]) - 1, _TIMES_SHOWN).round().astype(int))
    return _Block([_rows(sheet, chosen.tolist(), "The error is absolute")], _pictures(result))


def _ranking(result: Result) -> _Block:
    (sheet,) = result.sheets()
    count = len(sheet.columns[0])
    notes = (
        [f"The first {_MOST_ROWS} of {count:,}, ranked at the last time"]
        if count > _MOST_ROWS
        else []
    )
    return _Block([_rows(sheet, range(min(count, _MOST_ROWS)), *notes)], _pictures(result))


def _parts(model: Model) -> Iterator[tuple[str, bool, Sheet]]:
    """For each kind of part: a summary, whether to show it unfolded, and a table of the fields that
    any part sets.
    """
    for collection, kind in Model.collections().items():
        parts = getattr(model, collection)
        columns = {
            name.replace("_", " "): [_text(getattr(part, name)) for part in parts]
            for name, field in kind.model_fields.items()
            if any(getattr(part, name) != field.default for part in parts)
        }
        if parts:
            summary = f"{collection.replace('_', ' ').capitalize()} ({len(parts):,})"
            yield summary, len(parts) <= _MOST_ROWS, Sheet.of("", columns)


def _text(value: Any) -> str:
    if isinstance(value, Element):
        return " ".join(map(str, value.model_dump(exclude_none=True).values()))
    if isinstance(value, tuple):
        return ", ".join(map(_text, value))
    return "" if value is None else str(value)
