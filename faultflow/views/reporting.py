"""One HTML file that needs nothing else: no script, no font and no link."""

import base64
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultflow.analysis.cutsets import cut_sets
from faultflow.analysis.measures import DEFAULT_MEASURES, importance
from faultflow.analysis.reliability import analyze, mttf
from faultflow.analysis.repair import availability, steady_availability
from faultflow.errors import LimitError, UnsupportedError, collected_warnings
from faultflow.files import PathLike, require_suitable_name, write_atomically
from faultflow.metamodel import Element, Model
from faultflow.presentation import Result, Sheet
from faultflow.presentation.chart import figure_of, rendered
from faultflow.times import checked_times
from faultflow.version import __version__
from faultflow.views.drawing import draw

_MOST_ROWS, _MOST_PARTS, _TIMES_SHOWN = 25, 2000, 11
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1b1b; max-width: 66rem; margin: 2rem auto; padding: 0 1rem }
h2 { border-bottom: 1px solid #ccc; margin-top: 2.2rem }
h1, td { overflow-wrap: anywhere }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 14px }
th, td { padding: .15rem .8rem; border-bottom: 1px solid #e4e4e4 }
img { max-width: 100% }
summary { cursor: pointer }
.note { color: #555; font-size: 13px; margin: .2rem 0 }
.warning { background: #fff4d6; border-left: 4px solid #e0a800; padding: .4rem .8rem }
.diagram { overflow: auto; max-height: 90vh; border: 1px solid #e4e4e4; margin: .8rem 0 }
@media print { .diagram { overflow: visible; max-height: none } .diagram svg { max-width: 100%; height: auto } }
"""


def report(
    model: Model,
    times: ArrayLike,
    path: PathLike | None = None,
    *,
    failure: str | None = None,
    rtol: float | None = None,
) -> str:
    """The report as HTML, also written to `path` if one is given. A section that cannot be computed says why."""
    if path is not None:
        require_suitable_name(path, "the report", [".html", ".htm"])
    points, target = np.unique(checked_times(times)), model.target(failure)
    options: dict[str, Any] = {"failure": target, "rtol": rtol}

    def ranking(measure: str) -> str:
        return _ranking(importance(model, points, [measure], **options, repair=False))

    sections: dict[str, list[Callable[[], str]]] = {
        "Unreliability": [lambda: _curve(analyze(model, points, **options)), lambda: _tables(mttf(model, **options))],
        "Availability": [
            lambda: _curve(availability(model, points, **options)),
            lambda: _tables(steady_availability(model, **options)),
        ]
        * bool(model.repairable),
        "Importance" + " without repair" * bool(model.repairable): [
            partial(ranking, measure) for measure in DEFAULT_MEASURES
        ],
        "Minimal cut sets": [
            lambda: _tables(
                cut_sets(
                    model,
                    failure=target,
                    time=None if model.rules or model.unquantified else points[-1],
                    limit=_MOST_ROWS,
                )
            )
        ],
        "Model": [
            lambda: _diagram(draw(model, "tree", failure=target).to_svg()),
            lambda: _diagram(draw(model, "structure").to_svg()) if len(model.components) > 1 else "",
            lambda: "\n".join(_parts(model)),
        ],
    }
    counts = ", ".join(f"{count:,} {what}" for what, count in model.counts().items())
    body = [f"<h1>{escape(model.name)}</h1><p>{escape(model.description)}</p>"]
    body.append(f'<p class="note">{counts}. Made by faultflow {__version__}.</p>')
    for heading, parts in sections.items():
        body += [f"<h2>{heading}</h2>", *map(_attempted, parts)] if parts else []
    page = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width">\n'
        f"<title>{escape(model.name)}</title><style>{_STYLE}</style>\n"
        "</head><body>\n" + "\n".join(body) + "\n</body></html>\n"
    )
    if path is not None:
        write_atomically(path, page)
    return page


def _attempted(part: Callable[[], str]) -> str:
    refusals = []
    with collected_warnings() as told:
        try:
            content = part()
        except (UnsupportedError, LimitError) as error:
            content = ""
            refusals.append(f"Not computed: {error}")
    notices = dict.fromkeys([*told, *refusals])
    return "".join(f'<p class="warning">{escape(text)}</p>' for text in notices) + content


def _pictures(result: Result) -> str:
    pictures = (
        (chart.title, base64.b64encode(rendered(figure_of([chart]), "svg")).decode()) for chart in result.charts()
    )
    return "".join(f'<img alt="{escape(title)}" src="data:image/svg+xml;base64,{data}">' for title, data in pictures)


def _tables(result: Result) -> str:
    return "\n".join(sheet.to_html(None) for sheet in result.sheets())


def _rows(sheet: Sheet, chosen: list[int], *notes: str) -> str:
    columns = [[column[at] for at in chosen] for column in sheet.columns]
    return Sheet(sheet.title, sheet.header, columns, [*notes, *sheet.notes]).to_html(None)


def _curve(result: Result) -> str:
    sheet = result.sheet()
    chosen = np.unique(np.linspace(0, len(sheet.columns[0]) - 1, _TIMES_SHOWN).round().astype(int))
    return _pictures(result) + _rows(sheet, chosen.tolist(), "The error is absolute")


def _ranking(result: Result) -> str:
    (sheet,) = result.sheets()
    count = len(sheet.columns[0])
    cut = [f"The first {_MOST_ROWS} of {count:,}, ranked at the last time"] * (count > _MOST_ROWS)
    return _pictures(result) + _rows(sheet, list(range(min(count, _MOST_ROWS))), *cut)


def _diagram(svg: str) -> str:
    return f'<div class="diagram">{svg}</div>'


def _parts(model: Model) -> Iterator[str]:
    """Every part, with the fields that any of its kind sets."""

    def text(value: Any) -> str:
        if isinstance(value, Element):
            return " ".join(map(str, value.model_dump(exclude_none=True).values()))
        return ", ".join(map(text, value)) if isinstance(value, tuple) else "" if value is None else str(value)

    for collection, kind in Model.collections().items():
        if parts := getattr(model, collection):
            fields = [
                name for name, info in kind.model_fields.items() if any(getattr(p, name) != info.default for p in parts)
            ]
            columns = {name.replace("_", " "): [text(getattr(part, name)) for part in parts] for name in fields}
            table = Sheet.of("", columns).to_html(_MOST_PARTS)
            summary = f"{collection.replace('_', ' ').capitalize()} ({len(parts):,})"
            yield f"<details{' open' * (len(parts) <= _MOST_ROWS)}><summary>{summary}</summary>{table}</details>"
