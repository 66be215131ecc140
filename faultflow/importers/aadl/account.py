"""What the reader has left out or assumed, gathered so that each kind makes one warning."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from difflib import get_close_matches

from faultflow.support.tokens import Token

_MOST_LISTED = 40
_LIKENESS = 0.8
"""One wrong letter in five is a slip. `Failed` and `Failure` differ by more."""


class Account:
    """Remarks on the text, each a heading with the names and places that it is about."""

    def __init__(self) -> None:
        self._remarks: dict[str, dict[str, None]] = defaultdict(dict)

    def remark(self, heading: str, word: Token, name: str = "") -> None:
        """List a word under a heading, by another name if one is given."""
        self._remarks[heading][f"'{name or word.text}' ({word.place})"] = None

    def messages(self) -> Iterator[str]:
        """Yield one message for each heading."""
        for heading, items in self._remarks.items():
            shown = ", ".join(list(items)[:_MOST_LISTED])
            hidden = len(items) - _MOST_LISTED
            yield f"{heading}: {shown} and {hidden} more" if hidden > 0 else f"{heading}: {shown}"


def likely_meant(name: str, known: Iterable[str]) -> str:
    """Return the known name of which this one is a misspelling, or else nothing."""
    nearest = get_close_matches(name[:200], list(known), n=1, cutoff=_LIKENESS)
    return nearest[0] if nearest else ""
