"""Error types: finding them in their libraries, and matching them with each other."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from faultflow import limits
from faultflow.importers.aadl.annex import Annex
from faultflow.support.tokens import Token


class ErrorType(NamedTuple):
    name: str
    lineage: tuple[Token, ...]
    """Its own declaration, and those of the types that it extends."""
    qualified: str
    """Its key, with that of its package."""

    def is_within(self, other: "ErrorType") -> bool:
        return other.lineage[0] in self.lineage

    def is_among(self, others: Iterable["ErrorType"]) -> bool:
        """True if it is one of the others, or a subtype of one."""
        return any(map(self.is_within, others))


Wanted = tuple[ErrorType, ...] | None
"""None for any type."""


def common(offered: Wanted, wanted: Wanted) -> Wanted:
    """Return the types that match. A type matches its subtypes, and the more special is kept."""
    if offered is None or wanted is None:
        return offered if wanted is None else wanted
    pairs = ((one, other) for one in offered for other in wanted)
    return tuple(
        dict.fromkeys(
            a if a.is_within(b) else b for a, b in pairs if a.is_within(b) or b.is_within(a)
        )
    )


def braced(types: Wanted) -> str:
    """Return types as EMV2 writes them after a name."""
    return f"{{{', '.join(kind.name for kind in types or ())}}}"


def types_named(
    declared: Mapping[str, Annex], word: Token, libraries: list[str], depth: int = 0
) -> Iterator[ErrorType]:
    """Yield the type that a word names in the libraries in use, or the members of a set."""
    if word.key == "*":
        raise word.refusal("a product of error types")
    limits.require(
        depth, limits.NESTING // 4, f"error types that refer to each other, from {word.place}"
    )
    package, _, key = word.key.rpartition("::")
    searched = [package] if package else list(libraries)
    for name in searched:
        library = declared.get(name)
        if library and key in library.types:
            own, kind, others = library.types[key]
            scope = [name, *library.libraries]
            related = [
                one for other in others for one in types_named(declared, other, scope, depth + 1)
            ]
            if kind == "set":
                yield from related
            else:
                ancestors = related[0].lineage if related else ()
                yield ErrorType(own.text, (own, *ancestors), f"{name}::{key}")
            return
        searched += [
            other for other in (library.libraries if library else ()) if other not in searched
        ]
    raise word.error(f"the error type '{word.text}' is not declared in the libraries in use")
