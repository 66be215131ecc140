"""The report for an assessor, as a page, on paper or as a workbook."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from faultflow.metamodel import Model
from faultflow.results import Sheet
from faultflow.results.workbook import workbook_of
from faultflow.support.files import PathLike, require_suitable_name, write_atomically
from faultflow.views.reports.contents import ReportWriter
from faultflow.views.reports.document import CutSetTable, Report
from faultflow.views.reports.page import page_of


def report(
    model: Model,
    times: ArrayLike | None = None,
    path: PathLike | None = None,
    *,
    failure: str | None = None,
    rtol: float | None = None,
    verify: bool = False,
    files: Sequence[PathLike] = (),
    warnings: Sequence[str] = (),
) -> str:
    """A document that opens with the answer, and then has all that it rests on.

    A part that cannot be computed says why.

    Parameters
    ----------
    model
        The system.
    times
        When to report. The summary, the rankings and the tree are for the last.
    path
        Where to write it, if anywhere: as `.html`, `.pdf` or `.xlsx`.
    failure
        The event to analyse. By default the model's event trees, or else its top.
    rtol
        The relative tolerance, by default 1e-6.
    verify
        Whether to check each figure by an independent method.
    files, warnings
        The files that the model was read from, to be named with their hashes; and what reading
        them warned of.

    Returns
    -------
    The report, as HTML.

    Examples
    --------
    >>> import faultflow as ff
    >>> "0.2927105" in ff.report(ff.example("gas-detection"), [4000, 8000], "gas.html")
    True
    """
    suffix = Path(path or "").suffix.lower()
    if path is not None:
        require_suitable_name(path, "the report", [".html", ".htm", ".pdf", ".xlsx"])
    document = ReportWriter(model, np.unique(model.times(times)), failure, rtol, verify).document(
        files, warnings
    )
    page = page_of(document)
    if path is None:
        return page
    if suffix == ".pdf":
        from faultflow.views.reports.paper import pdf_of

        write_atomically(path, pdf_of(document))
    elif suffix == ".xlsx":
        write_atomically(
            path, workbook_of(list(_tables(document)), [document.title, document.byline])
        )
    else:
        write_atomically(path, page)
    return page


def _tables(document: Report) -> Iterator[tuple[str, Sheet]]:
    yield from ((sheet.title or "Summary", sheet) for sheet in document.answer)
    yield "Warnings", Sheet.of("", {"warning": document.warnings})
    yield "Assumptions", Sheet.of("", {"assumption": document.assumptions})
    for section in document.sections:
        items = (item.sheet if isinstance(item, CutSetTable) else item for item in section.items)
        sheets = [item for item in items if isinstance(item, Sheet)]
        for sheet in sheets:
            name = sheet.title if len(sheets) > 1 else section.title
            yield name, replace(sheet, title=sheet.title or section.title)
