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
    "|not failed|no (failure|fault found)|pass(ed)?|pm"
    "|(preventive|planned|scheduled)( (maintenance|replacement|removal))?"
)
FAILED_BEFORE = "left[- _]censored|lc"
TRUE = r"1([.,]0+)?|true|yes|y|x|wahr|vrai|vero|ja|oui"
FALSE = r"0([.,]0+)?|false|no|n|falsch|faux|falso|nein|non"

_MEANING = rf"(?=\w\w)(?:{FAILED_BEFORE}|{RUNNING}|{FAILED}|yes|no|true|false)"
_CODE = r"(?<![\w/])(?P<code>-?\d|[a-z]|[a-z]{2,3}(?= ?=))(?![\w/])"
_ENTRIES = (
    re.compile(
        rf"{_CODE}(?: ?[=:] ?| ?- ?| (?:if|for|means|indicates)(?: an?)? | )(?P<word>{_MEANING})\b"
    ),
    re.compile(rf"\b(?P<word>{_MEANING}) ?[=:] ?(?P<code>-?\d|[a-z])\b"),
)
_HAS_CODES = re.compile(r"\w ?= ?\w|\b\d ?[:-]? ?[a-z]{3}|[a-z] ?: ?\d")
_DEFINES = re.compile(r"=|\b(means|indicates)\b|^\d - ")
_LEGEND_LABEL = r"((notes?|legend|key|codes?|coding)\W+)?"
_OF_STATUSES = re.compile(r"censor|suspen|running|surviv|fail|working")
_NEUTRAL = re.compile(r"\W*(unit )?(status|state|outcome|cens(or|oring)?)( flag| indicator)?\W*")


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
        """`is_named` is true if the user gave the role. A note then does not change it."""
        self._role = role
        self._heading = heading
        self._is_named = is_named
        self._has_read_digits = False
        self.legend: dict[str, Status] = {}
        self.of = lru_cache(maxsize=256)(self._of)
        """Returns the status in a cell."""
        self._legend_notes: list[str] = []
        self._unexplained: list[str] = []
        """Texts that may be a legend, and are not used as one."""

        name = without_legend(heading).lower()
        explanation = heading[len(name) :]
        self._name = name.strip()
        self._add_codes(self._codes_in(explanation, allows_other_words=True))
        if not self.legend and _HAS_CODES.search(explanation.lower()):
            if not is_named:
                raise InputError(
                    f"the legend of the column '{heading}' is not understood; write it as "
                    "(0=failed 1=running), or for digits say --failed-column if 1 means failed "
                    "and --censored-column if it means still working"
                )
            self._unexplained.append(heading)
        for note in notes:
            self._consider(note)
        if len(self.legend) == 1:
            self._add_the_other_digit()

    def doubts(self) -> list[str]:
        """Return a warning if the cells that were read may mean the opposite."""
        reading = f"in the column '{self._heading}', 1 is taken as "
        reading += "failed" if self._role == "failed" else "still working"
        remedy = "--failed-column or --censored-column settles that"
        if self._heading in self._unexplained:
            return [f"{reading}, F as failed and S as still working; its legend is not understood"]
        if self._legend_notes:
            return [
                f"the column '{self._heading}' is read by the note '{self._legend_notes[0][:80]}'"
            ]
        if not self._has_read_digits:
            return []
        if self._unexplained:
            return [f"{reading}, though the file says '{self._unexplained[0][:80]}'"]
        is_assumed = _NEUTRAL.fullmatch(self._name) and not self._is_named
        return [f"{reading}; {remedy}"] if is_assumed else []

    def _consider(self, note: str) -> None:
        """Use a note as the legend if it is nothing else, and is about no other column."""
        text = note.lower()
        label = re.match(
            rf"\W*?{_LEGEND_LABEL}(({re.escape(self._name)}|status)( codes?)?:? )?", text
        )
        assert label
        # `Suspended: 1` is a tally, and no legend.
        is_legend = _DEFINES.search(text) or text.startswith(("legend", "key", "cod"))
        if is_legend and not self._is_named:
            codes = self._codes_in(text[label.end() :], allows_other_words=False)
            if codes:
                self._add_codes(codes)
                self._legend_notes.append(note)
                return
        if _OF_STATUSES.search(text) and re.search(r"(?<![\w.-])[01](?!\w|\.\d)", text):
            self._unexplained.append(note)

    def _of(self, text: str) -> Status:
        word = re.sub(r"(?<=^\d)[.,]0+$", "", text.lower())
        if word in self.legend:
            return self.legend[word]
        if self._role == "censored" and word in ("", "f") and not self.legend:
            return Status.FAILED
        self._has_read_digits |= word.isdigit()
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
        if re.fullmatch(FAILED_BEFORE, self._name):
            yes, no = Status.FAILED_BEFORE, Status.FAILED
        meanings = {
            RUNNING: Status.RUNNING,
            FAILED: Status.FAILED,
            FAILED_BEFORE: Status.FAILED_BEFORE,
            TRUE: yes,
            FALSE: no,
        }
        return next((meanings[words] for words in meanings if re.fullmatch(words, word)), None)

    def _codes_in(self, text: str, allows_other_words: bool) -> dict[str, Status]:
        """Return the meaning of each code in a legend, or nothing if some of it is not understood."""
        text = text.lower()
        # In `failed=0 running=1`, reading the code first would pair the 0 with the wrong word.
        readings = [list(pattern.finditer(text)) for pattern in _ENTRIES]
        entries = min(filter(None, readings), key=lambda found: found[0].start(), default=[])
        codes = {e["code"]: status for e in entries if (status := self._meaning(e["word"]))}
        if not codes:
            return {}
        rest = re.sub(r"\b(and|or|else)\b", "", entries[0].re.sub("", text))
        if all(self._meaning(code) is status for code, status in codes.items()):
            # In `1=failed 0=removed`, the known half confirms what the digits usually mean.
            rest = re.sub(r"\b[01] ?= ?[a-z]+", "", rest)
        return {} if re.search(r"[\d=]" if allows_other_words else r"\w|=", rest) else codes

    def _add_codes(self, codes: dict[str, Status]) -> None:
        for code, status in codes.items():
            if self.legend.setdefault(code, status) is not status:
                raise InputError(
                    f"the legends of '{self._heading}' disagree on what '{code}' means"
                )

    def _add_the_other_digit(self) -> None:
        ((code, status),) = self.legend.items()
        if code in ("0", "1") and status is not Status.FAILED_BEFORE:
            other = Status.RUNNING if status is Status.FAILED else Status.FAILED
            self.legend[str(1 - int(code))] = other
