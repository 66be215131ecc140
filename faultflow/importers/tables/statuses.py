"""How a table of lifetimes says whether a unit has failed: by words, or by codes with a legend."""

import re
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache

from faultflow.errors import InputError

FAILED = "f|fail|failed|failure|event|dead|breakdown|broken|corrective|exact"
RUNNING = (
    "s|c|censored|suspended|suspension|running|working|survived|survivor|ok|alive|operating"
    "|in (service|operation)|still (running|working|in service)|right[- _]censored|rc"
    "|not failed|no failure|pm|(preventive|planned|scheduled)( (maintenance|replacement|removal))?"
)
FAILED_BEFORE = "left[- _]censored|lc"
TRUE = r"1([.,]0+)?|true|yes|y|x|wahr|vrai|vero|ja|oui"
FALSE = r"0([.,]0+)?|false|no|n|falsch|faux|falso|nein|non"

_MEANING = f"{FAILED_BEFORE}|{RUNNING}|{FAILED}|yes|no|true|false"
_LONG_MEANING = rf"(?=\w\w)(?:{_MEANING})"
_ENTRIES = (
    re.compile(
        rf"\b(?P<code>\d|[a-z])\b(?: ?[=:] ?| ?- ?| if | for | means | )(?P<word>{_LONG_MEANING})\b"
    ),
    re.compile(rf"\b(?P<word>{_LONG_MEANING}) ?[=:] ?(?P<code>\d|[a-z])\b"),
)
_HAS_LEGEND = re.compile(r"\b\w ?= ?\w|\w ?= ?\w\b|\b\d ?[:-]? ?[a-z]{3}|[a-z] ?: ?\d")


class Status(Enum):
    FAILED = "failed at its time"
    RUNNING = "still working"
    FAILED_BEFORE = "failed before its time"


def without_legend(heading: str) -> str:
    """Return a heading up to its first bracket or code, as in `Status 0=failed 1=running`."""
    return re.sub(r"[(\[].*|\b\w ?=.*", "", heading, flags=re.DOTALL)


class Statuses:
    """Reads the cells of one column. `role` says what 1 means there, unless a legend does."""

    def __init__(self, role: str, heading: str, notes: Iterable[str], is_named: bool) -> None:
        self._role = role
        self.legend: dict[str, Status] = {}
        self.of = lru_cache(maxsize=256)(self._of)
        """Returns the status in a cell."""
        explanation = heading[len(without_legend(heading)) :]
        for text in (explanation, *filter(_may_be_legend, notes)):
            self._add_legend(text)
        if _HAS_LEGEND.search(explanation.lower()) and not self.legend and not is_named:
            raise InputError(
                f"the legend of the column '{heading}' is not understood; say --failed-column if 1 "
                "means failed, or --censored-column if it means still working"
            )
        if len(self.legend) == 1:
            self._add_the_other_digit()

    def _of(self, text: str) -> Status:
        word = re.sub(r"(?<=^\d)[.,]0+$", "", text.lower())
        if word in self.legend:
            return self.legend[word]
        if self._role == "censored" and word in ("", "f") and not self.legend:
            return Status.FAILED
        status = None if self.legend and word.isdigit() else self._meaning(word)
        if status is None:
            raise InputError(
                f"'{text[:40]}' says neither failed nor censored; write 1 or 0, or F or S"
            )
        return status

    def _meaning(self, word: str) -> Status | None:
        yes, no = Status.FAILED, Status.RUNNING
        if self._role == "censored":
            yes, no = no, yes
        meanings = {
            RUNNING: Status.RUNNING,
            FAILED: Status.FAILED,
            FAILED_BEFORE: Status.FAILED_BEFORE,
            TRUE: yes,
            FALSE: no,
        }
        return next((meanings[words] for words in meanings if re.fullmatch(words, word)), None)

    def _add_legend(self, text: str) -> None:
        # In `failed=0 running=1`, reading the code first would pair the 0 with the wrong word.
        readings = [list(pattern.finditer(text.lower())) for pattern in _ENTRIES]
        entries = min(filter(None, readings), key=lambda found: found[0].start(), default=[])
        for entry in entries:
            status = self._meaning(entry["word"])
            if status and self.legend.setdefault(entry["code"], status) is not status:
                raise InputError(f"the legends disagree on what '{entry['code']}' means: '{text}'")

    def _add_the_other_digit(self) -> None:
        ((code, status),) = self.legend.items()
        if code in "01" and status is not Status.FAILED_BEFORE:
            other = Status.RUNNING if status is Status.FAILED else Status.FAILED
            self.legend[str(1 - int(code))] = other


def _may_be_legend(note: str) -> bool:
    """True for a note with codes. `1 failure in May` has none."""
    has_codes = re.search(r"\b\w ?= ?\w|\w ?= ?\w\b|\b\d (means|if|for) ", note.lower())
    return bool(has_codes or {"0", "1"} <= set(re.findall(r"\b(\d) ?[:-] ?[a-z]", note.lower())))
