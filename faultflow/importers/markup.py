"""XML with line numbers.

Entities are refused: they can expand without bound, or name other files.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from faultflow import limits
from faultflow.errors import InputError, located, suggestion
from faultflow.importers.records import clean, number


@dataclass(eq=False, slots=True)
class Tag:
    """Names of tags and attributes are in lower case, without their namespace."""

    name: str
    attributes: dict[str, str]
    line: int
    children: list["Tag"] = field(default_factory=list)
    text: str = ""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.line}: <{self.name}>: {cause}")

    def get(self, key: str, default: str | None = None) -> str:
        value = self.attributes.get(key, default)
        if value is None:
            near = [name for name in self.attributes if suggestion(name, [key])]
            raise self.error(
                f"the attribute '{key}' is missing"
                + (f"; is '{near[0]}' misspelt?" if near else "")
            )
        return value.strip() if value.isascii() else clean(value)

    def number(self, key: str, default: str | None = None) -> float:
        text = self.get(key, default)
        with located(f"{self.line}: <{self.name}>: '{key}'"):
            return number(text)

    def integer(self, key: str, default: str | None = None) -> int:
        value = self.number(key, default)
        if not value.is_integer() or abs(value) >= 2**31:
            raise self.error(f"'{key}' must be a whole number of ordinary size; found {value:g}")
        return int(value)

    def allow(self, keys: Collection[str]) -> None:
        for key in self.attributes:
            if key not in keys:
                raise self.error(f"unknown attribute '{key}'{suggestion(key, keys)}")

    def named(self, name: str) -> Iterator["Tag"]:
        return (child for child in self.children if child.name == name)


def parse_xml(text: str, kept_prefix: str = "") -> Tag:
    """Attributes with a prefix are dropped, but for those that start with `kept_prefix`."""
    limits.require(text.count("<") - text.count("</"), limits.XML_TAGS, "tags in XML")
    parser = expat.ParserCreate()
    document = Tag("", {}, 0)
    open_tags = [document]
    local: dict[str, str] = {}

    def start(name: str, attributes: dict[str, str]) -> None:
        limits.require(len(open_tags), limits.XML_DEPTH, "levels of nesting in XML")
        if name not in local:
            local[name] = name.rpartition(":")[2].lower()
        own = {
            key.lower(): value
            for key, value in attributes.items()
            if (":" not in key and key != "xmlns") or (kept_prefix and key.startswith(kept_prefix))
        }
        tag = Tag(local[name], own, parser.CurrentLineNumber)
        open_tags[-1].children.append(tag)
        open_tags.append(tag)

    def characters(data: str) -> None:
        if not data.isspace():
            open_tags[-1].text += data

    def entity(name: str, *_: Any) -> None:
        raise InputError(
            f"{parser.CurrentLineNumber}: the XML entity '{name}' is not accepted; "
            "write its text in place"
        )

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda name: open_tags.pop()
    parser.CharacterDataHandler = characters
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    # Blank lines before the declaration are forgiven, and still counted.
    body = text.lstrip()
    if body[:5].lower() == "<?xml" and "?>" in body:
        declaration, _, body = body.partition("?>")
        body = (
            "\n" * (declaration.count("\n") + text[: len(text) - len(text.lstrip())].count("\n"))
            + body
        )
    else:
        body = text
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(
            f"{error.lineno}: not valid XML: {cause} at column {error.offset + 1}"
        ) from None
    except UnicodeError:
        raise InputError("not valid XML: it holds a character that XML does not allow") from None
    return document.children[0]
