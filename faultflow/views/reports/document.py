"""A report, whatever its format."""

from dataclasses import dataclass, field
from typing import NamedTuple

from faultflow.results import Chart, Sheet
from faultflow.views.diagram import Diagram
from faultflow.views.tree_pages import TreePages


class CutSetTable(NamedTuple):
    sheet: Sheet
    faults: list[tuple[str, ...]]
    """For each row."""


Item = str | Sheet | CutSetTable | Chart | Diagram | TreePages
"""A text is a paragraph."""


@dataclass
class Section:
    title: str
    items: list[Item] = field(default_factory=list)


@dataclass
class Report:
    title: str
    description: str
    byline: str
    answer: list[Sheet]
    warnings: list[str]
    assumptions: list[str]
    sections: list[Section]


def first_rows(sheet: Sheet, most: int) -> Sheet:
    count = len(sheet.columns[0]) if sheet.columns else 0
    if count <= most:
        return sheet
    note = f"The first {most:,} of {count:,} rows; the workbook has all"
    return Sheet(
        sheet.title, sheet.header, [column[:most] for column in sheet.columns], [note, *sheet.notes]
    )


def heading_of(column: str) -> str:
    return column.replace("_", " ")
