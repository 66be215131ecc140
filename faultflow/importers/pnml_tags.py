"""The tags and attributes of PNML: which describe a net, which only decorate it, and their text."""

from collections.abc import Iterator

from faultflow.errors import InputError, UnsupportedError, quoted, suggestion, warn
from faultflow.importers.markup import Tag
from faultflow.importers.records import clean, number

_DECORATION = {"name", "graphics", "toolspecific", "orientation", "arcpath", "tagged", "labels"}
_NAMED_MARKINGS = {"finalmarkings", "stategroup"}
"""They pick out markings for another tool's questions, and change nothing in the net."""
_CHILDREN = {
    "net": {
        *("place", "transition", "arc", "page", "token", "tokenclass", "type", "definition"),
        *_NAMED_MARKINGS,
    },
    "place": {"initialmarking", "capacity"},
    "transition": {"rate", "timed", "infiniteserver", "priority"},
    "arc": {"inscription", "type", "arctype"},
}
_CHILDREN["page"] = _CHILDREN["net"]
_ATTRIBUTES = {
    "net": {"id", "type", "name"},
    "page": {"id", "name"},
    "place": {"id", "name"},
    "transition": {"id", "name", "guard", "invisible", "parameter"},
    "arc": {"id", "name", "source", "target", "type"},
}
_NEUTRAL = {
    "place": {"initialmarking": "0", "marking": "0", "tokens": "0", "capacity": "0"},
    "transition": {"infiniteserver": "false", "priority": "1", "weight": "1"},
    "arc": {"inscription": "1", "weight": "1", "multiplicity": "1", "arctype": "normal"},
}
"""Attributes that other dialects use in place of a tag, each with the value that changes nothing."""
_TOOLS = ("faultflow", "faultflow-stop", "stochasticpetrinet", "prom")
_PLAIN_COLOUR = "Default"


def contents(parent: Tag) -> Iterator[Tag]:
    """Yield the pages, places, transitions and arcs within a tag. Refuse what is not known."""
    for tag in parent.children:
        if tag.name not in _CHILDREN[parent.name] | _DECORATION:
            known = suggestion(tag.name, _CHILDREN[parent.name])
            raise tag.error(
                f"it is not supported in <{parent.name}> '{parent.get('id', '')}'{known}"
            )
        if tag.name in _CHILDREN:
            yield tag
            yield from contents(tag)


def _is_neutral(tag: Tag, key: str) -> bool:
    """True if an attribute changes nothing. Other dialects give timed transitions the priority 0."""
    value = tag.get(key).removesuffix(".0")
    is_timed = value_of(tag, "timed", "").lower() == "true"
    return value == _NEUTRAL[tag.name][key] or (key == "priority" and value == "0" and is_timed)


def account_for_extras(tags: list[Tag]) -> None:
    """Name the attributes and the sections of other tools that are not read."""
    ignored = []
    for tag in tags:
        neutral = _NEUTRAL.get(tag.name, {})
        for key in tag.attributes:
            if key in neutral and not _is_neutral(tag, key) and not any(tag.named(key)):
                raise tag.error(
                    f"the attribute '{key}' is not read; state it in one of the tags "
                    f"{quoted(sorted(_CHILDREN[tag.name]))}"
                )
            if key not in _ATTRIBUTES[tag.name]:
                ignored.append(key)
    if ignored:
        warn(
            f"these attributes are not known, and are ignored: {quoted(dict.fromkeys(ignored), 60)}"
        )
    tools = [section.get("tool") for tag in tags for section in tag.named("toolspecific")]
    if others := [tool for tool in dict.fromkeys(tools) if tool.lower() not in _TOOLS]:
        warn(f"the toolspecific sections of {quoted(others)} are ignored")


def properties(parent: Tag, tool: str) -> dict[str, str]:
    """Return what the sections of one tool state, by key."""
    found: dict[str, str] = {}
    for section in parent.named("toolspecific"):
        for tag in section.named("property") if section.get("tool").lower() == tool else ():
            if found.setdefault(tag.get("key"), tag.text.strip()) != tag.text.strip():
                raise tag.error(f"'{tag.get('key')}' is given twice")
    return found


def value_of(parent: Tag, name: str, default: str, *, may_be_empty: bool = False) -> str:
    """Return the text of the child with this name, however the dialect wraps it."""
    tags = list(parent.named(name))
    if not tags:
        return default
    holders = [*tags[0].named("value"), *tags[0].named("text")]
    if len(tags) > 1 or len(holders) > 1:
        raise tags[-1].error("it is given twice")
    text = clean(holders[0].text if holders else tags[0].get("value", tags[0].text))
    if not text and not may_be_empty:
        raise tags[0].error("it states nothing; write its content in a <value> or a <text>")
    return text or default


def holds_nothing(tag: Tag) -> bool:
    """True if a tag is plainly empty, and does not wrap its content in a way that is not known."""
    inner = [child for child in tag.children if child.name != "graphics"]
    are_blank = all(child.name in ("value", "text") and holds_nothing(child) for child in inner)
    return are_blank and not tag.attributes and not tag.text.strip()


def whole_number(text: str, name: str) -> int:
    """Return the number that the tag with this name holds."""
    count = number(text)
    if not count.is_integer():
        raise InputError(f"<{name}> must be a whole number; found '{text}'")
    return int(count)


class TokenCounter:
    """Reads numbers of tokens, such as `2` or `Default,2,Red,0`, and allows one colour in a net."""

    def __init__(self, holders: list[Tag]) -> None:
        """`holders` are the net and its pages."""
        kinds = [tag for one in holders for tag in one.children if tag.name.startswith("token")]
        self._has_plain_colour = any(tag.get("id", "") == _PLAIN_COLOUR for tag in kinds)
        self._colour = ""

    def count(self, text: str, name: str) -> int:
        """Return the tokens that the tag with this name states."""
        if "#" in text:
            raise UnsupportedError(f"<{name}> depends on the marking, which is not read: {text}")
        words = [word.strip() for word in text.split(",")]
        if len(words) == 1:
            words.insert(0, _PLAIN_COLOUR if self._has_plain_colour else "")
        colours = words[::2]
        if len(words) % 2 or len(set(colours)) < len(colours) or any(map(str.isdecimal, colours)):
            raise UnsupportedError(f"'{text}' is not a number of tokens of one colour")
        amounts = [whole_number(word, name) for word in words[1::2]]
        for colour, amount in zip(colours, amounts):
            if colour and amount:
                self._note(colour)
        return sum(amounts)

    def _note(self, colour: str) -> None:
        self._colour = self._colour or colour
        if colour != self._colour:
            raise UnsupportedError(
                f"there are tokens '{self._colour}' and '{colour}', but only nets of one colour "
                "are read; unfold the net first"
            )
