"""Lifetimes in a CSV file, as spreadsheets save it."""

import csv
import io
import re
from collections import Counter
from typing import NamedTuple

from faultflow import limits
from faultflow.errors import InputError, located, quoted, suggestion, warn
from faultflow.files import PathLike, read_text
from faultflow.importers.records import clean

_ROLES = {
    "censored": "censored|censor|censoring|cens|suspended|suspension|survived|running",
    "failed": "failed|failure|event|observed|status|state|outcome|dead",
    "count": "count|quantity|qty|frequency|freq|n",
    "time": "times?|lifetimes?|life|age|hours?|days|years|cycles|duration|ttf|t",
}
_FAILED, _RUNNING = (
    "f|fail|failed|failure|event|dead",
    "s|c|censored|suspended|suspension|running|working|survived|ok|alive",
)
_TRUE, _FALSE = r"1([.,]0+)?|true|yes|y|x|wahr|vrai|vero|ja|oui", r"0([.,]0+)?|false|no|n|falsch|faux|falso|nein|non"
_NUMERIC = re.compile(r"[+-]?[\d.,][\d.,\s']*([eE][+-]?\d+)?\s*\+?")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}\+?")

Line = tuple[int, list[str]]


class Lifetimes(NamedTuple):
    times: list[float]
    censored: list[bool]
    counts: list[float]


def read_lifetimes(
    path: PathLike,
    *,
    time_column: str | None = None,
    censored_column: str | None = None,
    failed_column: str | None = None,
    decimal: str | None = None,
) -> Lifetimes:
    """Columns are found by their headings unless they are named. A time such as `120+` is censored."""
    if decimal not in (None, ".", ","):
        raise InputError("the decimal mark is '.' or ','")
    with located(str(path)):
        delimiter, lines = _table(read_text(path), decimal)
        first = next((at for at, (_, cells) in enumerate(lines) if _is_data(cells, lines[at + 1 : at + 2])), None)
        if first is None:
            raise InputError("no row holds a lifetime")
        header, rows = lines[first - 1][1] if first else [], lines[first:]
        columns = _columns(header, rows, {"time": time_column, "censored": censored_column, "failed": failed_column})
        mark = decimal or _decimal_mark([(line, _cell(cells, columns["time"])) for line, cells in rows], delimiter)
        found = Lifetimes([], [], [])
        for line, cells in rows:
            with located(str(line)):
                if header and any(cells[len(header) :]):
                    raise InputError("it has more cells than the header; is a decimal comma splitting a number?")
                time = _cell(cells, columns["time"])
                found.times.append(_number(time.rstrip("+ "), mark))
                flags = (
                    _is_censored(_cell(cells, columns[role]), role)
                    for role in ("censored", "failed")
                    if role in columns
                )
                found.censored.append(any([time.endswith("+"), *flags]))
                found.counts.append(_number(_cell(cells, columns["count"]), mark) if "count" in columns else 1)
        return found


def _table(text: str, decimal: str | None) -> tuple[str, list[Line]]:
    """Tabs and semicolons win over commas, which may be decimal marks."""
    limits.require(text.count("\n"), limits.CSV_ROWS, "rows in a CSV file")
    unquoted = re.sub(r'"[^"]*"', "", text).splitlines()[-200:]
    usual = [d for d in "\t;|," if 2 * sum(d in line for line in unquoted) > sum(map(bool, unquoted)) and d != decimal]
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    delimiter = declared[1] if declared else usual[0] if usual else "\x1f"
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [clean(cell) for cell in cells]) for cells in reader]
    except (csv.Error, ValueError) as error:
        raise InputError(f"{reader.line_num}: not valid CSV: {error}") from None
    return delimiter, [
        (line, cells) for line, cells in lines[bool(declared) :] if any(cells) and not cells[0].startswith("#")
    ]


def _is_data(cells: list[str], following: list[Line]) -> bool:
    """A title may hold a number too, but then a header follows it."""
    if any(_role(cell) == "time" for _, later in following for cell in later):
        return False
    return any(_NUMERIC.fullmatch(cell) for cell in cells)


def _cell(cells: list[str], at: int) -> str:
    return cells[at] if at < len(cells) else ""


def _role(heading: str) -> str | None:
    words = re.findall(r"[^\W\d_]+", re.sub(r"[(\[].*", "", heading).lower())
    roles = [role for role, pattern in _ROLES.items() if any(re.fullmatch(pattern, word) for word in words)]
    return None if not roles or {"not", "non", "id"} & set(words) else "time" if "time" in roles else roles[0]


def _columns(header: list[str], rows: list[Line], named: dict[str, str | None]) -> dict[str, int]:
    folded, columns = [heading.casefold() for heading in header], {}
    for role, name in named.items():
        if name is not None:
            if name.casefold() not in folded and not (name.isdecimal() and int(name)):
                raise InputError(f"there is no column '{name}'{suggestion(name, header)}")
            columns[role] = folded.index(name.casefold()) if name.casefold() in folded else int(name) - 1
    guessed = [(_role(heading), at) for at, heading in enumerate(header) if at not in columns.values()]
    for role, times in Counter(role for role, _ in guessed if role).items():
        if (
            role
            and role not in columns
            and not (role in ("censored", "failed") and (named["censored"] or named["failed"]))
        ):
            if times > 1:
                rivals = quoted(header[at] for other, at in guessed if other == role)
                raise InputError(f"the columns {rivals} could each be meant; choose with --{role}-column")
            columns[role] = dict(guessed)[role]
    used = {
        at: {cells[at].lower() for _, cells in rows if _cell(cells, at)} for at in range(max(len(c) for _, c in rows))
    }
    if "censored" in columns and not used.get(columns["censored"]):
        warn(f"the column '{_cell(header, columns['censored'])}' is empty, so it marks no lifetime as censored")
    spare = {at: values for at, values in used.items() if values and at not in columns.values()}
    for at, values in list(spare.items()) if not columns.keys() & {"censored", "failed"} else ():
        if all(re.fullmatch(f"{_FAILED}|{_RUNNING}", value) for value in values):
            columns["failed"], _ = at, spare.pop(at)
        elif all(re.fullmatch(f"{_TRUE}|{_FALSE}", value) for value in values):
            name = _cell(header, at) or str(at + 1)
            raise InputError(
                f"does column '{name}' mark failures or censoring? Say --failed-column or --censored-column"
            )
    if "time" not in columns:
        numeric = [at for at, values in spare.items() if any(map(_NUMERIC.fullmatch, values))]
        if len(numeric) != 1:
            raise InputError("say which column holds the lifetimes, with --time-column, or give --decimal ,")
        columns["time"] = numeric[0]
    if ignored := [_cell(header, at) or str(at + 1) for at in spare if at != columns["time"]]:
        warn(f"the columns {quoted(ignored)} are not used")
    return columns


def _decimal_mark(cells: list[tuple[int, str]], delimiter: str) -> str:
    for _, text in cells:
        marks = re.findall("[.,]", text)
        if marks and not _GROUPED.fullmatch(text):
            return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]
    for line, text in cells:
        if "," in text or ("." in text and delimiter == ";"):
            raise InputError(
                f"{line}: '{text}' may have a decimal mark or a thousands separator; say --decimal . or --decimal ,"
            )
    return "."


def _number(text: str, mark: str) -> float:
    group, point = ("," if mark == "." else r"\."), re.escape(mark)
    if not re.fullmatch(rf"\+?((\d+|\d{{1,3}}([{group}\s']\d{{3}})+)({point}\d*)?|{point}\d+)([eE][+-]?\d+)?", text):
        raise InputError(f"expected a positive number with '{mark}' as its decimal mark, found '{text[:40]}'")
    return float(re.sub(rf"[{group}\s']", "", text).replace(",", "."))


def _is_censored(text: str, role: str) -> bool:
    meanings = {_RUNNING: True, _FAILED: False, _TRUE: role == "censored", _FALSE: role == "failed"}
    for pattern, meaning in meanings.items():
        if re.fullmatch(pattern, text.lower()) and not (role == "censored" and text.lower() == "f"):
            return meaning
    if role == "censored" and text.lower() in ("", "f"):
        return False
    raise InputError(f"'{text[:40]}' says neither failed nor censored; write 1 or 0, or F or S")
