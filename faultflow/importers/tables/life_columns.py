"""Which column of a table of lifetimes means what.

A heading counts only if all its words say so plainly: `Count` is a count, and `S/N` or `Cycle
count` is not. Where the headings and the values leave doubt, the user is asked.
"""

import re
from collections.abc import Collection, Mapping
from itertools import pairwise

from faultflow.errors import InputError, quoted
from faultflow.importers.tables.cells import Row, hours_in_clock_time
from faultflow.importers.tables.dates import DATE
from faultflow.importers.tables.frame import NO_COLUMN, UNIT_HEADING, Frame
from faultflow.importers.tables.statuses import (
    FAILED,
    FAILED_BEFORE,
    FALSE,
    RUNNING,
    TRUE,
    without_legend,
)
from faultflow.importers.tables.units import plain, unit_in

QUANTITY = re.compile(
    r"(?P<bound>[<>≤≥]=?)?\s*"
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
_LONGEST_QUANTITY = 100
INTERVAL = re.compile(r"(?P<lower>\d[\d.,]*) ?(?:[-–]|to) ?(?P<upper>\d[\d.,]* ?[a-zA-Z]*)")
ROLES = ("time", "censored", "failed", "count", "start", "end", "lower", "upper", "entry")

_TIME_WORDS = (
    "times?|lifetimes?|life|age|hours?|hrs|h|days|weeks|months|years|cycles|duration|ttf|t"
)
# For each role: the words of which one must stand in the heading, and those that may stand beside
# it.
_HEADINGS = {
    "entry": (
        "entry|entered|truncated|truncation|initial",
        f"left|at|on|of|into|study|observation|operating|{_TIME_WORDS}",
    ),
    "lower": ("lower|left|after|ok|inspected", f"bound|limit|last|seen|interval|{_TIME_WORDS}"),
    "upper": ("upper|right|before|found", f"bound|limit|failed|interval|{_TIME_WORDS}"),
    "time": (
        _TIME_WORDS,
        "to|fail|failure|operating|operation|running|run|service|in|at|of|until|or|suspension|exit",
    ),
    "censored": (
        "censored|censor|censoring|cens|suspended|suspension|survived|running",
        "is|right|left|still|flag",
    ),
    "failed": (
        "failed|failure|event|observed|status|state|outcome|dead",
        "is|has|unit|flag|indicator",
    ),
    "count": ("count|quantity|qty|frequency|freq|n", "of|units?|items?"),
}
_WHOLE_HEADINGS = {
    "time": "state end time|time to f or s|(age|time|hours) at (end|removal)",
    "failed": "(state|condition) f or s|f or s|f s",
    "count": "(number|no) (in (state|group)|of (units|items))",
    "entry": "(age|time|hours) at (the )?start( of (observation|study))?|(start|starting) age",
}
FOREIGN_UNIT = re.compile(
    r"°?[cfk]|deg.*|[km]?hz|rpm|1/(min|s)|[km]?[vawn]|bar|[km]?pa|psi|[cm]m|kg|%"
)
_MAY_COUNT = re.compile(
    r"^((total|number|no\.?|#)( of)? ?)?(failures|suspensions|(failed )?(units|items)|qty|quantity)\b"
)
_SURVIVOR = re.compile(f"(?!.$|pm$|rc$|pass|operating$|planned$|scheduled$|preventive$)({RUNNING})")
"""The words for a survivor that can hardly mean something else."""
_REASON = re.compile(r"\b(reason|result|type|condition|removal)\b")
_MAY_BE_ENTRY = re.compile(r"\b(at entry|truncat\w*|(age|hours) (at|when) (start|install\w*))\b")
_DATE_HEADINGS = {
    "start": "install|commission|start|begin|from|service|fitted",
    "end": "remov|end|fail|to\\b|until|replac|last",
}
_LABEL = re.compile(
    r"serial|s/n|\bsn\b|\bid\b|\bno\b|\bnr\b|number|index|#|\btag\b|^unit$|^item$|^row$", re.I
)


def role_of(heading: str) -> str | None:
    words = re.findall(r"[^\W\d_]+", without_legend(heading).lower())
    if _has_foreign_unit(heading, words) or words in (["entry"], ["entered"], ["initial"]):
        return None
    for role, pattern in _WHOLE_HEADINGS.items():
        if re.fullmatch(pattern, " ".join(words)):
            return role
    for role, (needed, allowed) in _HEADINGS.items():
        is_named = any(re.fullmatch(needed, word) for word in words)
        if is_named and all(re.fullmatch(f"{needed}|{allowed}", word) for word in words):
            return role
    return None


def _has_foreign_unit(heading: str, words: list[str]) -> bool:
    """True for a heading such as `T (°C)` or `n (rpm)`, which is no time and no count."""
    bracketed = re.search(r"[(\[]([^=:]*)[)\]]", plain(heading))
    if not bracketed or any(re.fullmatch(_HEADINGS["failed"][0], word) for word in words):
        return False
    unit = unit_in(bracketed[1])
    if words in (["n"], ["frequency"], ["freq"]):
        return not (unit and not unit.word) and bracketed[1] not in ("n", "count")
    return bool(FOREIGN_UNIT.fullmatch(bracketed[1]))


def is_quantity(text: str) -> bool:
    """True for a number, perhaps with a unit or a bound, and for a date."""
    if len(text) > _LONGEST_QUANTITY:
        return False
    match = QUANTITY.fullmatch(text)
    if match and (match["unit"].lower() in UNITS or not match["unit"]):
        return True
    return bool(DATE.fullmatch(text) or hours_in_clock_time(text))


class Columns:
    """`of` gives the column of each role that the table has."""

    def __init__(
        self,
        frame: Frame,
        rows: list[Row],
        named: Mapping[str, str | None],
        set_aside: Collection[int],
    ) -> None:
        """`named` gives the user's column for some roles. Those `set_aside` get no role."""
        self._header = frame.headings
        self._rows = rows
        self._set_aside = set_aside
        self.title = frame.title
        self._named = {role for role, name in named.items() if name is not None}
        width = max(len(row.cells) for row in rows)
        self._values = {
            at: [row.cell(at).lower() for row in rows if row.cell(at)] for at in range(width)
        }
        self.of = {
            role: frame.require(name)
            for role, name in named.items()
            if name and name.lower() != NO_COLUMN
        }
        self._by_headings()
        if not self._named & {"censored", "failed"} and not self.of.keys() & {"censored", "failed"}:
            self._status_by_values()
        if not self.of.keys() & {"time", "lower", "upper", "start", "end"}:
            self._lives_by_values()
        self._unit_by_values()
        self._check()
        self._ask_about_unused()

    def is_empty(self, column: int) -> bool:
        return not self._values.get(column)

    def unused(self) -> list[int]:
        taken = {*self.of.values(), *self._set_aside}
        return [at for at, values in self._values.items() if values and at not in taken]

    def _holds_dates(self, column: int) -> bool:
        return any(map(DATE.fullmatch, self._values.get(column, ())))

    def _by_headings(self) -> None:
        settled = set(self._named)
        for rivals in ({"censored", "failed"}, {"time", "lower", "upper", "start", "end"}):
            settled |= rivals if rivals & self._named else set()
        free = [
            at
            for at in range(len(self._header))
            if at not in (*self.of.values(), *self._set_aside) and not self._holds_dates(at)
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
            if "lower" in self.of and "inspected" in self.title(self.of["lower"]).lower():
                self.of["upper"] = self.of.pop("time")
            else:
                self.of = {r: at for r, at in self.of.items() if r not in ("lower", "upper")}

    def _status_by_values(self) -> None:
        for at in self.unused():
            values = self._values[at]
            are_statuses = all(
                re.fullmatch(f"{FAILED}|{RUNNING}|{FAILED_BEFORE}", v) for v in values
            )
            if are_statuses and any(
                re.fullmatch(f"{FAILED}|s|c|{_SURVIVOR.pattern}", v) for v in values
            ):
                self.of["failed"] = at
                return
            are_flags = all(re.fullmatch(f"{TRUE}|{FALSE}", value) for value in values)
            has_survivors = any(map(_SURVIVOR.fullmatch, values))
            has_failures = any(re.fullmatch(FAILED, value) for value in values)
            has_removals = any(re.fullmatch(RUNNING, value) and len(value) > 1 for value in values)
            is_named = bool(_REASON.search(plain(self.title(at))))
            is_a_reason = has_failures + has_removals + is_named >= 2
            if are_flags or has_survivors or is_a_reason:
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
        # A number such as that of a work order does not compete with a pair of dates.
        if not any(
            re.search(rf"\b({_TIME_WORDS}|run\w*)\b", plain(self.title(at))) for at in numeric
        ):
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

    def _unit_by_values(self) -> None:
        for at in self.unused():
            is_named = (
                UNIT_HEADING.search(self.title(at))
                or at >= len(self._header)
                or not self._header[at]
            )
            # A capital letter is more likely the name of a unit of the plant.
            written = [row.cell(at) for row in self._rows if row.cell(at)]
            is_unit = [
                text.lower() in UNITS and (len(text) > 1 or text.islower()) for text in written
            ]
            is_of_another = at - 1 in self.unused() and any(map(is_quantity, self._values[at - 1]))
            if is_named and 2 * sum(is_unit) > len(is_unit) and not is_of_another:
                self.of["unit"] = at
                return

    def _ask_about_unused(self) -> None:
        """Refuse to leave out a column of numbers that may count units or give their first ages."""
        for at in self.unused():
            heading = plain(self.title(at))
            values = self._values[at]
            are_whole = all(map(str.isdecimal, values)) and not set(values) <= {"0", "1"}
            are_numbers = any(map(is_quantity, self._values[at])) and not self._holds_dates(at)
            for role, meaning, is_likely in (
                ("count", "count the units", are_whole and _MAY_COUNT.search(heading)),
                (
                    "entry",
                    "give the age at entry (left truncation)",
                    are_numbers and _MAY_BE_ENTRY.search(heading),
                ),
            ):
                if is_likely and role not in self.of and role not in self._named:
                    raise InputError(
                        f"does column '{self.title(at)}' {meaning}? "
                        f"Say --{role}-column '{self.title(at)}' or --{role}-column {NO_COLUMN}"
                    )
