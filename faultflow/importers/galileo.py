"""Dynamic fault trees in the Galileo format, as Storm and DFTCalc read it."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from faultflow import limits
from faultflow.errors import (
    InputError,
    Problems,
    UnsupportedError,
    located,
    quoted,
    suggestion,
    warn,
)
from faultflow.importers.dynamic_tree import Item, assembled
from faultflow.importers.galileo_events import basic_event, quantity
from faultflow.importers.records import clean, number
from faultflow.metamodel import Model
from faultflow.support.graphs import postorder

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|/\*.*?\*/)|(?P<end>;)
    |(?P<word>(?:pand|por)<=)
    |(?P<key>[A-Za-z]\w*)\s*=\s*(?P<value>"[^"\n]*"|(?:[^\s;"/]|/(?![/*]))*)
    |["\u201c](?P<quoted>(?:[^"\u201d\\\n]|\\.)*)["\u201d]
    |(?P<bare>(?:[^\s;"/]|/(?![/*]))+)|(?P<stray>.)""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
_KINDS: dict[str, tuple[str, dict[str, Any]]] = {
    **{
        word: (word, {})
        for word in ("and", "or", "pand", "por", "fdep", "seq", "mutex", "sand", "inhibit")
    },
    **{word: ("spare", {}) for word in ("wsp", "csp", "hsp", "spare")},
    **{gate + suffix: (gate, {}) for gate in ("pand", "por") for suffix in ("-incl", "<=")},
    **{
        gate + suffix: (gate, {"inclusive": False})
        for gate in ("pand", "por")
        for suffix in ("-excl", "<")
    },
    **{
        word: ("unit", {"policy": p})
        for word, p in {"ru": "any", "ru_nd": "any", "ru_f": "fcfs", "ru_p": "priority"}.items()
    },
}
_REFUSED = {
    r"\d+rep[\d.e+-]*": "a replacement module",
    "rdep": "a rate dependency",
}


class _Token(NamedTuple):
    text: str
    value: str | None
    """For `key=value`."""
    is_quoted: bool


def read(text: str, name: str, dialect: str | None) -> Model:
    tops = list[str]()
    items = list[Item]()
    parameters = list[dict[str, Any]]()
    problems = Problems()
    if not re.search("toplevel", text, re.IGNORECASE):
        raise InputError(
            "not a model: it is neither JSON nor XML, and has no `toplevel` as a Galileo file has"
        )
    limits.require(text.count(";"), limits.ELEMENTS, "elements in a model")
    limits.require(
        len(text.split(None, limits.GALILEO_WORDS)), limits.GALILEO_WORDS, "words in a Galileo file"
    )
    statements = list(_statements(text))
    for line, (first, *rest) in statements:
        if not first.is_quoted and first.text.lower() == "param":
            with problems.collected(), located(str(line)):
                parameters += map(_parameter, rest)
    values = {parameter["name"]: parameter["value"] for parameter in parameters}
    for line, (first, *rest) in statements:
        with problems.collected(), located(str(line)):
            keyword = "" if first.is_quoted else first.text.lower()
            if keyword == "toplevel":
                if len(rest) != 1 or tops:
                    raise InputError("`toplevel` takes one name, once; is a ';' missing?")
                tops.append(rest[0].text)
            elif keyword != "param":
                with located(f"'{first.text}'"):
                    items.append(_item(first.text, rest, values, dialect or "storm"))
                items[-1].line = line
    problems += [] if tops or problems else ["there is no `toplevel` statement"]
    problems.raise_any()
    unstated = [item.name for item in items if item.fields.pop("dormancy is default", False)]
    model = assembled(name, tops[0], items, dialect or "storm", parameters)
    if unstated and any(gate.kind == "spare" for gate in model.gates):
        _warn_of_default_dormancy(model, unstated)
    return model


def _warn_of_default_dormancy(model: Model, names: list[str]) -> None:
    spares = set(
        postorder(
            [name for gate in model.gates if gate.kind == "spare" for name in gate.inputs[1:]],
            model.causes.__getitem__,
        )
    )
    if affected := [name for name in names if name in spares]:
        warn(
            f"{quoted(affected)}: without `dorm` a spare is hot for Storm and cold for DFTCalc, "
            f"whatever the gate's keyword; read as {model.dialect}"
        )


def _statements(text: str) -> Iterator[tuple[int, list[_Token]]]:
    tokens: list[_Token] = []
    line = start = 1
    for match in _TOKEN.finditer(text):
        start = start if tokens else line
        line += match[0].count("\n")
        if match["stray"]:
            raise InputError(
                f"{line}: a {'quotation mark' if match[0] != '/' else 'comment'} is never closed"
            )
        if match["end"] and tokens:
            yield start, tokens
            tokens = []
        elif match["key"]:
            tokens.append(_Token(match["key"], match["value"].strip('"'), False))
        elif match["quoted"] is not None:
            tokens.append(_Token(clean(re.sub(r'\\(["\\])', r"\1", match["quoted"])), None, True))
        elif match["bare"] or match["word"]:
            tokens.append(_Token(clean(match[0]), None, False))
    if tokens:
        raise InputError(f"{start}: the last statement does not end in ';'; is the file cut short?")


def _parameter(token: _Token) -> dict[str, Any]:
    if token.value is None:
        raise UnsupportedError(
            f"the parameter '{token.text}' has no value; write `param {token.text}=0.5;`"
        )
    return {"name": token.text, "value": quantity(token.value, {})[1]}


def _item(name: str, tokens: list[_Token], values: dict[str, float], dialect: str) -> Item:
    if not tokens:
        raise InputError("a gate or attributes such as lambda=0.1 must follow the name")
    word = tokens[0].text.lower()
    value = tokens[0].value
    if value is not None and word != "pdep":
        attributes: dict[str, str] = {}
        for token in tokens:
            if token.value is None:
                raise InputError(f"expected key=value, found '{token.text}'; is a ';' missing?")
            if attributes.setdefault(token.text.lower(), token.value) != token.value:
                raise InputError(f"'{token.text}' is given twice")
        return Item(name, "be", fields=basic_event(attributes, values, dialect))
    if stray := next((token for token in tokens[1:] if token.value is not None), None):
        raise InputError(f"expected the name of an input, found '{stray.text}='; is a ';' missing?")
    children = [token.text for token in tokens[1:]]
    if value is not None:
        return Item(name, "fdep", children, {"probability": quantity(value, values)[0]})
    if voting := re.fullmatch(r"vot(\d{1,9})|(\d{1,9})of(\d{1,9})", word):
        if voting[3] and int(voting[3]) != len(children):
            raise InputError(f"{word} has {len(children)} inputs")
        return Item(name, "atleast", children, {"k": int(voting[1] or voting[2])})
    if inspection := re.fullmatch(r"(\d{0,9})insp([\d.e+-]+)", word):
        phases = inspection[1]
        pace = number(inspection[2])
        every = f"erlang({int(phases)},{pace!r})" if phases else f"dirac({pace!r})"
        return Item(name, "inspection", children, {"every": every})
    for pattern, what in _REFUSED.items():
        if re.fullmatch(pattern, word):
            raise UnsupportedError(f"'{word}' is {what}, which is not supported")
    if word not in _KINDS:
        raise InputError(f"unknown gate '{tokens[0].text}'{suggestion(word, _KINDS)}")
    return Item(name, _KINDS[word][0], children, dict(_KINDS[word][1]))
