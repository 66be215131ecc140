"""Which column of a table of lifetimes means what.

A heading counts only if all its words say so plainly: `Count` is a count, and `S/N` or `Cycle
count` is not. Where the headings and the values leave doubt, the user is asked.
"""

import re
from collections.abc import Mapping
from itertools import pairwise

from faultflow.errors import InputError, quoted, suggestion
from faultflow.importers.tables.cells import Row
from faultflow.importers.tables.dates import DATE

FAILED = "f|fail|failed|failure|event|dead"
RUNNING = "s|c|censored|suspended|suspension|running|working|survived|ok|alive"
TRUE = r"1([.,]0+)?|true|yes|y|x|wahr|vrai|vero|ja|oui"
FALSE = r"0([.,]0+)?|false|no|n|falsch|faux|falso|nein|non"
QUANTITY = re.compile(
    r"(?P<number>[+-]?[\d.,][\d.,\s'’]*?([eE][+-]?\d+)?)\s*(?P<unit>[a-zA-Z]*)\s*(?P<plus>\+?)"
)
UNITS = {
    **dict.fromkeys(("s", "sec", "seconds"), "s"),
    **dict.fromkeys(("min", "minutes"), "min"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "h"),
    **dict.fromkeys(("d", "day", "days"), "d"),
    **dict.fromkeys(("wk", "weeks"), "wk"),
    **dict.fromkeys(("mo", "months"), "mo"),
    **dict.fromkeys(("y", "yr", "year", "years"), "y"),
    "cycles": "cycles",
    "km": "km",
}
NO_COLUMN = "none"

_TIME_WORDS = (
    "times?|lifetimes?|life|age|hours?|hrs|h|days|weeks|months|years|cycles|duration|ttf|t"
)
# For each role: the words of which one must stand in the heading, and those that may stand beside
# it.
_HEADINGS = {
    "lower": ("lower|left|after|ok", f"bound|limit|last|seen|interval|{_TIME_WORDS}"),
    "upper": ("upper|right|before|found", f"bound|limit|failed|interval|{_TIME_WORDS}"),
    "time": (
        _TIME_WORDS,
        "to|failure|operating|operation|running|run|service|in|at|of|until|or|suspension",
    ),
    "censored": (
        "censored|censor|censoring|cens|suspended|suspension|survived|running",
        "is|right|still|flag",
    ),
    "failed": (
        "failed|failure|event|observed|status|state|outcome|dead",
        "is|has|unit|flag|indicator",
    ),
    "count": ("count|quantity|qty|frequency|freq|n", "of|units?|items?"),
}
_DATE_HEADINGS = {
    "start": "install|commission|start|begin|from|service|fitted",
    "end": "remov|end|fail|to\\b|until|replac|last",
}
_LABEL = re.compile(
    r"serial|s/n|\bsn\b|\bid\b|\bno\b|\bnr\b|number|index|#|\btag\b|^unit$|^item$|^row$", re.I
)


def role_of(heading: str) -> str | None:
    words = re.findall(r"[^\W\d_]+", re.sub(r"[(\[].*", "", heading).lower())
    for role, (needed, allowed) in _HEADINGS.items():
        is_named = any(re.fullmatch(needed, word) for word in words)
        if is_named and all(re.fullmatch(f"{needed}|{allowed}", word) for word in words):
            return role
    return None


def is_quantity(text: str) -> bool:
    """A number, perhaps with a unit, or a date."""
    match = QUANTITY.fullmatch(text)
    return bool(DATE.fullmatch(text) or (match and match["unit"].lower() in ("", *UNITS)))


class Columns:
    """`of` gives the column of each role that the table has."""

    def __init__(self, header: list[str], rows: list[Row], named: Mapping[str, str | None]) -> None:
        self._header = header
        self._named = {role for role, name in named.items() if name is not None}
        width = max(len(row.cells) for row in rows)
        self._values = {
            at: [row.cell(at).lower() for row in rows if row.cell(at)] for at in range(width)
        }
        self.of = {
            role: self._find(name)
            for role, name in named.items()
            if name and name.lower() != NO_COLUMN
        }
        self._by_headings()
        if not self._named & {"censored", "failed"} and not self.of.keys() & {"censored", "failed"}:
            self._status_by_values()
        if not self.of.keys() & {"time", "lower", "upper", "start", "end"}:
            self._lives_by_values()
        self._check()

    def title(self, column: int) -> str:
        return (self._header[column] if column < len(self._header) else "") or str(column + 1)

    def is_empty(self, column: int) -> bool:
        return not self._values.get(column)

    def unused(self) -> list[int]:
        return [at for at, values in self._values.items() if values and at not in self.of.values()]

    def _find(self, name: str) -> int:
        folded = [heading.casefold() for heading in self._header]
        if name.casefold() in folded:
            return folded.index(name.casefold())
        if not (name.isdecimal() and int(name)):
            raise InputError(f"there is no column '{name}'{suggestion(name, self._header)}")
        return int(name) - 1

    def _holds_dates(self, column: int) -> bool:
        return any(map(DATE.fullmatch, self._values.get(column, ())))

    def _by_headings(self) -> None:
        settled = set(self._named)
        for rivals in ({"censored", "failed"}, {"time", "lower", "upper", "start", "end"}):
            settled |= rivals if rivals & self._named else set()
        free = [
            at
            for at in range(len(self._header))
            if at not in self.of.values() and not self._holds_dates(at)
        ]
        for role in _HEADINGS.keys() - settled:
            found = [at for at in free if role_of(self._header[at]) == role]
            if len(found) > 1:
                rivals_named = quoted(map(self.title, found))
                raise InputError(
                    f"the columns {rivals_named} could each be meant; choose with --{role}-column"
                )
            if found:
                self.of[role] = found[0]
        if (
            "time" in self.of
            and "time" not in self._named
            and len(self.of.keys() & {"lower", "upper"}) == 1
        ):
            self.of = {role: at for role, at in self.of.items() if role not in ("lower", "upper")}

    def _status_by_values(self) -> None:
        for at in self.unused():
            values = self._values[at]
            if all(re.fullmatch(f"{FAILED}|{RUNNING}", value) for value in values):
                self.of["failed"] = at
                return
            are_flags = all(re.fullmatch(f"{TRUE}|{FALSE}", value) for value in values)
            if are_flags or any(
                re.fullmatch(RUNNING, value) and len(value) > 1 for value in values
            ):
                raise InputError(
                    f"does column '{self.title(at)}' mark failures or censoring? "
                    "Say --failed-column or --censored-column; if neither, "
                    f"--censored-column {NO_COLUMN}"
                )

    def _lives_by_values(self) -> None:
        dated = [at for at in self.unused() if self._holds_dates(at)]
        numeric = [
            at
            for at in self.unused()
            if at not in dated and any(map(is_quantity, self._values[at]))
        ]
        numeric = [at for at in numeric if not _LABEL.search(self.title(at))]
        if len(numeric) == 1 and len(dated) < 2:
            self.of["time"] = numeric[0]
            return
        if not numeric:
            for role, pattern in _DATE_HEADINGS.items():
                found = [
                    at
                    for at in dated
                    if re.search(rf"\b({pattern})", self.title(at), re.IGNORECASE)
                ]
                if len(found) == 1:
                    self.of[role] = found[0]
        if len({self.of.get("start"), self.of.get("end")} - {None}) < 2:
            raise InputError(
                "say which column holds the lifetimes, with --time-column, "
                "or which hold the dates between which "
                "they lie, with --start-column and --end-column; or give --decimal ,"
            )

    def _check(self) -> None:
        roles = self.of.keys() & {"time", "lower", "upper", "start", "end"}
        if roles not in ({"time"}, {"lower", "upper"}, {"start", "end"}):
            raise InputError(
                "lifetimes come from --time-column, from the dates in --start-column and "
                "--end-column, "
                "or from the bounds in --lower-column and --upper-column; say which"
            )
        counts = self._values.get(self.of.get("count", -1), [])
        are_whole = len(counts) > 2 and all(map(str.isdecimal, counts))
        are_consecutive = are_whole and all(
            int(later) == int(earlier) + 1 for earlier, later in pairwise(counts)
        )
        if are_consecutive and "count" not in self._named:
            name = self.title(self.of["count"])
            raise InputError(
                f"does column '{name}' count units, or number the rows? "
                f"Say --count-column '{name}' or --count-column {NO_COLUMN}"
            )
