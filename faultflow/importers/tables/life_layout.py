"""Where the lifetimes stand in a file: on which sheet, under which headings, and in which rows."""

import re
from collections.abc import Iterable

from faultflow.errors import InputError, quoted
from faultflow.importers.tables import remarks
from faultflow.importers.tables.cells import Look, Row, Table, is_placeholder
from faultflow.importers.tables.frame import Frame, framed, is_notes_sheet, sheet_named
from faultflow.importers.tables.life_columns import is_quantity, role_of
from faultflow.importers.tables.life_summaries import summary_lines
from faultflow.importers.tables.statuses import FAILED, FALSE, RUNNING, TRUE
from faultflow.importers.tables.units import plain, unit_in

_LISTS = {
    "F": r"(times? (to|of) )?(failures?|failed)( (times?|units|at|hours))?|ttf",
    "S": r"(right[ -])?(censored|suspensions?|suspended|survivors?|survived|(still )?running)"
    r"( (times?|units|at))?",
    "LC": r"left[ -]censored( times?)?",
}
_SECTION_OF_A_STATUS = re.compile(
    r"(units? )?(still )?(running|working|surviv\w+|suspen\w+|censored|(did )?not fail(ed)?"
    r"|in (service|operation))( (units|items))?:?"
)
_ROWS_TO_SEARCH = 100


def has_quantity(row: Row) -> bool:
    return any(map(is_quantity, row.cells))


def chosen_sheet(tables: list[Table], name: str | None) -> Table:
    """Return the sheet that is named, or else the only one that can hold lifetimes."""
    if name is not None:
        return sheet_named(tables, name)
    candidates = tables
    for is_likely in (
        lambda table: any(map(has_quantity, table.rows)),
        lambda table: not is_notes_sheet(table),
        lambda table: not table.is_hidden,
    ):
        candidates = list(filter(is_likely, candidates)) or candidates
    if len(candidates) > 1:
        raise InputError(
            f"choose one of the sheets {quoted(table.sheet for table in candidates)} with --sheet"
        )
    return candidates[0]


def life_frame(table: Table, named: Iterable[str]) -> Frame:
    """Return the table beneath its headings. `named` are those that the user has given a role."""
    frame = framed(table, _heading_place(table.rows, {plain(name) for name in named}))
    headings = [heading.lstrip("# ") or heading for heading in frame.headings]
    return frame._replace(headings=headings)


def _is_comment(row: Row) -> bool:
    return (
        row.cells[0].startswith("#") and not has_quantity(row) and not is_placeholder(row.cells[0])
    )


def _heading_place(rows: list[Row], named: set[str]) -> int | None:
    """Return the index of the first row of words that has lifetimes under one of them."""
    first_filled = next((at for at, row in enumerate(rows) if has_quantity(row)), None)
    if first_filled is None:
        raise InputError("no row holds a lifetime")
    wordy = [at for at, row in enumerate(rows[:_ROWS_TO_SEARCH]) if not has_quantity(row)]
    for at in wordy:
        below = next(filter(has_quantity, rows[at + 1 : at + _ROWS_TO_SEARCH]), Row(0, []))
        is_title = rows[at].width < below.width or _is_comment(rows[at])
        columns = (
            column
            for column, cell in enumerate(rows[at].cells)
            if role_of(cell) in ("time", "lower", "upper") or plain(cell) in named
        )
        following = rows[at + 1].cells if at + 1 in wordy else []
        is_title |= any(role_of(cell) == "time" and not unit_in(cell) for cell in following)
        if any(is_quantity(below.cell(column)) for column in columns) and not is_title:
            return at
    above = [at for at in wordy if at < first_filled and not _lacks_its_number(rows[at])]
    return max(above, key=lambda at: _rank_as_headings(rows[at], rows[first_filled]), default=None)


def _lacks_its_number(row: Row) -> bool:
    return any(map(is_placeholder, row.cells[1:] or row.cells))


def _rank_as_headings(row: Row, first_data: Row) -> tuple[int, bool, int, int]:
    """The best headings are as wide as the data, no comment, known, and the last such."""
    known = sum(bool(role_of(cell) or _list_of(cell)) for cell in row.cells)
    return min(row.width, first_data.width), not _is_comment(row), known, row.line


def sorted_rows(frame: Frame) -> tuple[list[Row], list[tuple[Row, str]]]:
    """Return the rows that may hold lifetimes, and the others, each with what it is taken as."""
    kept: list[Row] = []
    left_out = []
    summaries = summary_lines(frame.rows)
    filled = (row for row in reversed(frame.rows) if has_quantity(row))
    last_filled = next((row.line for row in filled if not remarks.is_note(row.first_text)), 0)
    has_status = any(role_of(heading) in ("failed", "censored") for heading in frame.headings)
    for row in () if has_status else (*frame.above, *frame.rows):
        if (
            row.width == 1
            and row.line < last_filled
            and _SECTION_OF_A_STATUS.fullmatch(plain(row.text))
        ):
            raise InputError(
                f"{row.line}: '{row.text[:40]}' seems to give the status of the rows beneath it; "
                "put that in a column 'Status', as F or S"
            )
    for row in frame.rows:
        follows_data = bool(kept) and row.line == kept[-1].line + 1
        is_apart = row.line > last_filled and not follows_data
        reason = "a summary" if row.line in summaries else _why_no_data(row, frame, is_apart)
        if reason:
            left_out.append((row, reason))
        else:
            kept.append(row)
    if not kept:
        raise InputError("no row holds a lifetime")
    return kept, left_out


def _why_no_data(row: Row, frame: Frame, is_apart: bool) -> str | None:
    first = row.first_text
    if _is_comment(row):
        return "a comment"
    if frame.repeats_headings(row):
        return "the headings again"
    if Look.STRUCK in row.look:
        return "struck out"
    if remarks.is_note(first) and (is_apart or not has_quantity(row)):
        return "a note"
    if has_quantity(row) or any(map(is_placeholder, row.cells)):
        return None
    is_alone = row.width == 1 and not re.match(r"\W*\d[\d.,]*\W*\w{0,6}$", first)
    is_heading = remarks.is_section(first) or bool(row.look & (Look.SPANNING | Look.BOLD))
    return "a note" if is_apart or (is_alone and (remarks.is_prose(first) or is_heading)) else None


def _list_of(heading: str) -> str | None:
    """Return the status of all times under a heading such as `Survivors`."""
    words = re.sub(r" ?[(\[].*", "", plain(heading))
    return next((status for status in _LISTS if re.fullmatch(_LISTS[status], words)), None)


def _holds_statuses(column: int, rows: list[Row]) -> bool:
    cells = (row.cell(column).lower() for row in rows if row.cell(column))
    return all(re.fullmatch(f"{TRUE}|{FALSE}|{FAILED}|{RUNNING}", cell) for cell in cells)


def _hold_counts(columns: Iterable[int], rows: list[Row]) -> bool:
    return all(row.cell(at).isdecimal() for at in columns for row in rows if row.cell(at))


def with_lists_joined(frame: Frame, rows: list[Row]) -> tuple[Frame, list[Row], str] | None:
    """Return the table with a column of statuses, if failures and survivors have a column each.

    Beside a column of times the two count units, and else they list times. The text says which.
    """
    lists = {at: status for at, text in enumerate(frame.headings) if (status := _list_of(text))}
    if len(set(lists.values())) < 2:
        return None
    others = sorted(
        {at for row in rows for at, text in enumerate(row.cells) if text} - lists.keys()
    )
    are_statuses = [_holds_statuses(at, rows) for at in lists]
    has_own_times = any(role_of(frame.title(at)) == "time" for at in others)
    # Small counts look like statuses too.
    if all(are_statuses) or (
        any(are_statuses) and not (has_own_times and _hold_counts(lists, rows))
    ):
        return None
    titles = quoted(map(frame.title, lists))
    if len(others) == 1 and role_of(frame.title(others[0])) == "time":
        counted = [
            row._replace(cells=[row.cell(others[0]), status, row.cell(at)])
            for row in rows
            for at, status in lists.items()
            if row.cell(at)
        ]
        headings = [frame.title(others[0]), "status", "number of units"]
        return frame._replace(headings=headings), counted, f"{titles} are taken as numbers of units"
    if others:
        raise InputError(
            f"do the columns {titles} list times, or count units? Keep only them, or them and the "
            "times, and set the others aside with --column HEADING=none"
        )
    brackets = (text for at in lists for text in re.findall(r"[(\[].*", frame.title(at)))
    units = {plain(text).strip("()[]") for text in brackets}
    if len(units) > 1:
        raise InputError(f"the lists are in {quoted(sorted(units))}; use one unit")
    listed = [
        row._replace(cells=[row.cell(at), status])
        for row in rows
        for at, status in lists.items()
        if row.cell(at)
    ]
    headings = [f"time ({units.pop()})" if units else "time", "status"]
    return frame._replace(headings=headings), listed, f"{titles} are taken as lists of times"
