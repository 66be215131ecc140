"""The paths, such as `pump.failureRate`, in the tokens of a value of SysML v2."""

from collections.abc import Iterator

from faultflow.importers.sysml.elements import Path
from faultflow.support.tokens import Token

_JOINING = (".", "::")


def is_name(token: Token) -> bool:
    """True for a word, and for a name in quotes."""
    return token.kind in ("word", "name")


def path_in(tokens: list[Token]) -> Path:
    """Return the names of a path such as `a.b`, or nothing if the tokens are a formula."""
    are_names = all(map(is_name, tokens[::2]))
    are_joined = all(token.key in _JOINING for token in tokens[1::2])
    return tuple(token.text for token in tokens[::2]) if are_names and are_joined else ()


def paths_in(tokens: list[Token]) -> Iterator[Path]:
    """Yield each path in a formula. Indices and units are left out, so `a#(1).b` gives `a.b`."""
    path: list[str] = []
    is_joined = False
    for token in without_indices(tokens):
        if is_name(token):
            if path and not is_joined:
                yield tuple(path)
                path = []
            path.append(token.text)
        is_joined = token.key in _JOINING
    if path:
        yield tuple(path)


def without_indices(tokens: list[Token]) -> Iterator[Token]:
    """Yield the tokens that stand in neither `#(...)` nor `[...]`."""
    depth = 0
    previous = ""
    for token in tokens:
        if token.key == "[" or (token.key == "(" and (depth or previous == "#")):
            depth += 1
        elif depth and token.key in (")", "]"):
            depth -= 1
        elif not depth and token.key != "#":
            yield token
        previous = token.key
