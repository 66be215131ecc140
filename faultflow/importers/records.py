"""JSON as people write it: keys in any letter case, numbers as strings, stray blanks."""

import json
import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any

from faultflow import limits
from faultflow.errors import InputError, quoted, suggestion, warn
from faultflow.expressions import evaluate_number, names_in, parse

_REQUIRED: Any = object()


def parse_json(text: str) -> Any:
    limits.require(
        text.count("{") + text.count("["), limits.JSON_CONTAINERS, "objects and lists in JSON"
    )
    try:
        return json.loads(text, object_pairs_hook=_unique_keys, parse_constant=_no_constant)
    except json.JSONDecodeError as error:
        raise InputError(_json_complaint(error)) from None
    except RecursionError:
        raise InputError("the JSON is nested far deeper than any model needs") from None
    except ValueError:
        raise InputError("the JSON holds a number with thousands of digits") from None


def _json_complaint(error: json.JSONDecodeError) -> str:
    """Name the two habits from other languages that JSON forbids, since Python's words do not."""
    before = error.doc[: error.pos].rstrip()
    rest = error.doc[error.pos :]
    line = error.lineno
    if rest.startswith(("//", "/*", "#")):
        cause = f"a comment starts at column {error.colno}, and JSON has no comments"
    elif before.endswith(",") and rest.startswith(("]", "}")):
        line = before.count("\n") + 1
        cause = f"a trailing comma stands before '{rest[0]}'; remove it"
    else:
        cause = f"{error.msg} at column {error.colno}"
    return f"{line}: not valid JSON: {cause}"


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        for key, value in pairs:
            if found[key] != value:
                raise InputError(
                    f"the key '{key}' is given twice in one object, with different values"
                )
    return found


def _no_constant(name: str) -> None:
    raise InputError(f"{name} is not a JSON number")


def clean(text: str) -> str:
    """A name without the blanks around it, and with accents in their composed form."""
    return unicodedata.normalize("NFC", text.strip().strip("\u200b\ufeff"))


def number(value: Any) -> float:
    """A finite number, from a number or from arithmetic such as `1/2`."""
    try:
        if isinstance(value, str):
            if re.fullmatch(r"\s*[+-]?[\d.]*\d,\d[\d,.]*([eE][+-]?\d+)?\s*", value):
                raise InputError(
                    f"'{value}' has a comma; write decimals with a point and no thousands separator"
                )
            result = (
                float(evaluate_number(tree)) if not names_in(tree := parse(value)) else math.nan
            )
        else:
            result = (
                float(value)
                if isinstance(value, int | float) and not isinstance(value, bool)
                else math.nan
            )
    except OverflowError:
        result = math.nan
    if not math.isfinite(result):
        raise InputError(f"expected a finite number, found {str(value)[:40]!r}")
    return result


class Record:
    """A JSON object with known keys.

    An unknown key is an error if it is close to a missing one, or if `strict`.
    """

    def __init__(
        self,
        data: Any,
        place: str,
        keys: Collection[str],
        ignored: Collection[str] = (),
        strict: bool = False,
    ) -> None:
        if not isinstance(data, dict):
            raise InputError(f"{place}: expected an object, found {str(data)[:40]!r}")
        self.place = place
        self._values = dict[str, Any]()
        spelling = {key.lower(): key for key in (*keys, *ignored)}
        unknown = []
        for key, value in data.items():
            known = spelling.get(key.strip().lower())
            if known is None:
                unknown.append(key)
            elif self._values.setdefault(known, value) != value:
                raise self.error(f"'{known}' is given twice, with different values")
        for key in unknown:
            hint = suggestion(key, [known for known in keys if known not in self._values])
            if hint or strict:
                raise self.error(f"unknown key '{key}'{hint}")
            warn(f"the unknown key '{key[:60]}' is ignored")

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def __contains__(self, key: str) -> bool:
        return self._values.get(key) is not None

    def raw(self, key: str, default: Any = _REQUIRED) -> Any:
        if key in self:
            return self._values[key]
        if default is _REQUIRED:
            raise self.error(f"'{key}' is missing")
        if key in self._values and type(default) in (int, float):
            warn(f"{self.place}: '{key}' is null, and is read as {default:g}")
        return default

    def text(self, key: str, default: Any = _REQUIRED) -> str:
        return self._text(key, self.raw(key)) if key in self or default is _REQUIRED else default

    def texts(self, key: str) -> list[str]:
        return [self._text(key, item) for item in self.items(key)]

    def number(self, key: str, default: Any = _REQUIRED) -> float:
        if key not in self:
            return self.raw(key, default)
        try:
            return number(self._values[key])
        except InputError as error:
            raise self.error(f"'{key}': {error}") from None

    def integer(self, key: str, default: Any = _REQUIRED) -> int:
        value = self.number(key, default)
        if key in self and not (value.is_integer() and abs(value) < 2**31):
            raise self.error(f"'{key}' must be a whole number of ordinary size; found {value:g}")
        return int(value) if key in self else default

    def flag(self, key: str, default: bool) -> bool:
        value = str(self.raw(key, default)).strip().lower()
        if value not in ("true", "false", "1", "0"):
            raise self.error(f"'{key}' must be true or false; found {value[:40]!r}")
        return value in ("true", "1")

    def choice(self, key: str, options: Sequence[str], default: Any = _REQUIRED) -> str:
        """One of the options, whatever its letter case and separators."""
        given = self.text(key, default)
        for option in options:
            if re.sub(r"[\s_-]", "", option).lower() == re.sub(r"[\s_-]", "", given).lower():
                return option
        raise self.error(
            f"unknown {key} '{given}'{suggestion(given, options) or f'; use {quoted(options, 20)}'}"
        )

    def items(self, key: str) -> list[Any]:
        value = self.raw(key, [])
        if not isinstance(value, list):
            raise self.error(f"'{key}' must be a list")
        return value

    def records(
        self, key: str, keys: Collection[str], ignored: Collection[str] = ()
    ) -> list["Record"]:
        return [
            Record(item, f"{self.place}.{key}[{at}]", keys, ignored)
            for at, item in enumerate(self.items(key))
        ]

    def _text(self, key: str, value: Any) -> str:
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise self.error(f"'{key}' must be text; found {str(value)[:40]!r}")
        return clean(str(value))
