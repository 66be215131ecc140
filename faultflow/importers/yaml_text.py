"""YAML 1.2 as plain mappings, lists and texts that know their lines.

Only the parser's events are used, so no tag can construct anything. Every scalar but null stays
text: a name such as `no` or `1e3` is then what it looks like, and each field reads its own kind.
"""

import re
from collections.abc import Iterator
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from faultflow import limits
from faultflow.errors import InputError, located
from faultflow.language.definitions import plain_key
from faultflow.language.places import Place

_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = {
    None,
    "!",
    *(
        f"tag:yaml.org,2002:{name}"
        for name in ("str", "int", "float", "bool", "null", "map", "seq")
    ),
}
_MERGE = "<<"
_FREE_TEXT = re.compile(
    r"""  "[^"\\]*(?:\\.[^"\\]*)*"?  |  '[^']*'?  |  \#.*  |  [|>][-+\d]*[ ]*\n([ ]+).*(?:\n\1.*|\n$)*  """,
    re.VERBOSE | re.MULTILINE,
)
"""Quoted texts, comments and blocks of text, in which a colon is no key."""
_TYPOGRAPHIC_BLANKS = re.compile("[\u00a0\u2002-\u200a\u202f\u3000]")
_LAYOUT = re.compile(r"^[^\S\n]*(?:-[^\S\n]+)?|:[^\S\n]", re.MULTILINE)
_TYPOGRAPHIC_MINUS = re.compile(r"[\u2212\u2010\u2011]|(?<=\d[eE])\u2013(?=\d)")
_TYPOGRAPHIC_QUOTES = re.compile(
    r"(?:^|(?<=[ \[{,]))(?:[“„”«]|[‘‚](?=[^“”‘’\n]*[’‘]))(?P<text>[^“”„«»‘\n]*?)[”“»’‘](?= *(?:$|[,\]}:#]))",
    re.MULTILINE,
)


class LinedMapping(dict[str, Any]):
    lines: dict[Any, int]


class LinedList(list[Any]):
    lines: dict[Any, int]


def parse_yaml(text: str) -> Any:
    if len(text) > limits.YAML_NODES:
        limits.require(_least_values(text), limits.YAML_NODES, "values in a YAML file")
    try:
        return _YamlReader(
            YAML(typ="safe").parse(_without_tabs(_with_plain_layout(text)))
        ).document()
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        is_in_flow = "flow" in (error.context or "")
        hint = "; within { } or [ ], put quotes around a text with [ or ]" if is_in_flow else ""
        raise InputError(f"{mark.line + 1}: not valid YAML: {error.problem}{hint}") from None
    except (YAMLError, AssertionError) as error:
        raise InputError(f"not valid YAML: {' '.join(str(error).split())[:200]}") from None


def _least_values(text: str) -> int:
    """Return a lower bound on the values in a text, in a hundredth of the time of parsing it."""
    structure = _FREE_TEXT.sub(":", text)
    keys = structure.count(": ") + structure.count(":\n")
    items = len(re.findall(r"^ *- ", structure, re.MULTILINE))
    commas = sum(listed.count(",") for listed in re.findall(r": +\[([^\[\]{}:]*)\]", structure))
    return max(2 * keys, keys + items + commas)


def _with_plain_layout(text: str) -> str:
    """Return a text in which non-breaking spaces are blanks where they indent or follow a key."""
    if text.isascii():
        return text
    return _LAYOUT.sub(lambda found: _TYPOGRAPHIC_BLANKS.sub(" ", found[0]), text)


def as_typed(text: str) -> str:
    """Return text that was pasted from a page or a document, with plain blanks, signs and quotes.

    Quotes are changed only where they enclose a whole key or value.
    """

    def requoted(quoted: re.Match[str]) -> str:
        return "'" + quoted["text"].replace("'", "''") + "'"

    text = _TYPOGRAPHIC_BLANKS.sub(" ", text).replace("\u200b", "")
    return _TYPOGRAPHIC_QUOTES.sub(requoted, _TYPOGRAPHIC_MINUS.sub("-", text))


def _without_tabs(text: str) -> str:
    """YAML forbids tabs in indentation. Where nothing else indents, their meaning is plain."""
    if "\t" not in text:
        return text
    lines = text.split("\n")
    indents = [line[: len(line) - len(line.lstrip())] for line in lines]
    used = set("".join(indent for indent, line in zip(indents, lines) if line.strip()))
    if used == {" ", "\t"}:
        at = next(at for at, indent in enumerate(indents) if "\t" in indent and lines[at].strip())
        raise InputError(f"{at + 1}: this line is indented with a tab, and others with spaces")
    return "\n".join(
        indent.replace("\t", "  ") + line[len(indent) :].replace("\t", " ")
        for indent, line in zip(indents, lines)
    )


def line_in(data: Any, place: Place) -> int | None:
    """The line of the last step of a place that the file has. Shorthands skip some steps."""
    line = None
    for step in place:
        lines = data.lines if isinstance(data, LinedMapping | LinedList) else {}
        spellings = [step] if step in lines else [key for key in lines if plain_key(key) == step]
        if spellings:
            line = lines[spellings[0]]
            data = data[spellings[0]]
    return line


class _YamlReader:
    def __init__(self, stream: Iterator[Any]) -> None:
        self._stream = iter(stream)
        self._anchors: dict[str, tuple[Any, int]] = {}
        """Each value with its size, as if its aliases were written out."""
        self._size = 0

    def document(self) -> Any:
        found: list[Any] = []
        for event in self._stream:
            if isinstance(event, events.NodeEvent):
                value = self._value(event, 0)
                if found and value is not None:
                    raise InputError(
                        f"{_line(event)}: a second document starts here; a file holds one"
                    )
                found += [] if value is None else [value]
        if not found:
            raise InputError("the file is empty")
        return found[0]

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(
                    f"{_line(event)}: the alias '*{event.anchor}' names no finished value"
                )
            value, size = self._anchors[event.anchor]
            with located(f"{_line(event)}: the alias '*{event.anchor}'"):
                self._grow(size)
            return value
        if event.tag not in _PLAIN_TAGS:
            raise InputError(f"{_line(event)}: the tag '{event.tag}' is not accepted")
        before = self._size
        self._grow(1)
        if isinstance(event, events.ScalarEvent):
            is_null = not event.style and event.tag is None and event.value in _NULLS
            value = None if is_null else event.value
        else:
            limits.require(depth, limits.NESTING, "levels of nesting in YAML")
            is_mapping = isinstance(event, events.MappingStartEvent)
            value = self._mapping(depth + 1) if is_mapping else self._sequence(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._size - before
        return value

    def _grow(self, size: int) -> None:
        self._size += size
        limits.require(self._size, limits.YAML_NODES, "values in a YAML file")

    def _sequence(self, depth: int) -> LinedList:
        items = LinedList()
        items.lines = {}
        while not isinstance(event := next(self._stream), events.SequenceEndEvent):
            items.lines[len(items)] = _line(event)
            items.append(self._value(event, depth))
        return items

    def _mapping(self, depth: int) -> LinedMapping:
        entries = LinedMapping()
        entries.lines = {}
        has_merge = False
        while not isinstance(event := next(self._stream), events.MappingEndEvent):
            key = self._value(event, depth)
            key = event.value if isinstance(event, events.ScalarEvent) else key
            if not isinstance(key, str):
                raise InputError(f"{_line(event)}: a key must be a name")
            key = key.strip()
            has_merge |= key == _MERGE and not (
                isinstance(event, events.ScalarEvent) and event.style
            )
            if key in entries:
                raise InputError(
                    f"{_line(event)}: the key '{key}' stands twice; it is also in line "
                    f"{entries.lines[key]}"
                )
            entries.lines[key] = _line(event)
            value = next(self._stream)
            # A null law means that the fault never arises, so it must be spelt out.
            if (
                plain_key(key) == "law"
                and isinstance(value, events.ScalarEvent)
                and not value.value
            ):
                raise InputError(f"{_line(event)}: law: the value is missing")
            entries[key] = self._value(value, depth)
        if has_merge:
            _merge_into(entries)
        return entries


def _merge_into(entries: LinedMapping) -> None:
    """`<<: *other` brings the keys of another mapping that this one lacks."""
    others = entries.pop(_MERGE)
    line = entries.lines.pop(_MERGE)
    for other in others if isinstance(others, list) else [others]:
        if not isinstance(other, LinedMapping):
            raise InputError(f"{line}: '{_MERGE}' takes a mapping, or a list of them")
        for key, value in other.items():
            entries.setdefault(key, value)
            entries.lines.setdefault(key, other.lines[key])


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
