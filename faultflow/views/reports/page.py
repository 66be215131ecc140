"""The report as one HTML file, which loads nothing else."""

import base64
import hashlib
import json
from typing import Any

import jinja2

from faultflow.results import Chart, Sheet
from faultflow.results.chart import figure_of, rendered
from faultflow.views.diagram import Diagram
from faultflow.views.reports.document import CutSetTable, Item, Report, first_rows, heading_of
from faultflow.views.tree_pages import TreePages

_MOST_ROWS = 2000
_LOADER = jinja2.PackageLoader("faultflow.views")
_PAGES = jinja2.Environment(loader=_LOADER, autoescape=True, trim_blocks=True)


def page_of(document: Report) -> str:
    script = _LOADER.get_source(_PAGES, "report.js")[0]
    return _PAGES.get_template("report.html").render(
        document=document,
        laid_out=_laid_out,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _laid_out(item: Item) -> dict[str, Any]:
    if isinstance(item, CutSetTable):
        return _laid_out(item.sheet) | {"faults": [json.dumps(faults) for faults in item.faults]}
    if isinstance(item, Sheet):
        sheet = first_rows(item, _MOST_ROWS)
        return {
            "kind": "table",
            "title": sheet.title,
            "header": [*map(heading_of, sheet.header)],
            "rows": [list(zip(row, sheet.text_columns())) for row in sheet.shown_rows(None)],
            "is_text": sheet.text_columns(),
            "notes": sheet.notes,
        }
    if isinstance(item, Chart):
        picture = base64.b64encode(rendered(figure_of([item]), "svg")).decode()
        return {"kind": "chart", "title": item.title, "picture": picture}
    if isinstance(item, TreePages):
        pages = [(page.title, page.to_svg()) for page in item.diagram().pages]
        return {"kind": "tree", "pages": pages, "graph": json.dumps(_graph(item))}
    if isinstance(item, Diagram):
        return {"kind": "diagram", "svg": item.to_svg()}
    return {"kind": "text", "text": item}


def _graph(tree: TreePages) -> list[dict[str, Any]]:
    """For each event: its name, its inputs, and how many of those bring it about."""
    graph = []
    for key, caption in tree.captions.items():
        needs_all = caption.symbol in ("and", "pand", "spare")
        votes = caption.mark.partition("/")[0] if caption.symbol == "atleast" else "1"
        graph.append(
            {
                "name": key if isinstance(key, str) else "",
                "inputs": [tree.numbers[source] for source in caption.inputs],
                "needs": len(caption.inputs) if needs_all else int(votes),
            }
        )
    return graph
