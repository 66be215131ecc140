"""Decorate a clean file as people do: the result is the same, or a message names the decoration."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from hypothesis import strategies as st

import faultflow as ff
from faultflow.errors import held_warnings
from tests.support.comparing import near


class Decoration(NamedTuple):
    """One edit: `new` is put in after `anchor`.

    If `named` is given, the reader may not pass over it, and a message must hold that word.
    """

    anchor: str
    new: str
    named: str = ""


def some_of(decorations: Sequence[Decoration]) -> st.SearchStrategy[list[Decoration]]:
    """Draw several harmless decorations, and at most one that must be named, in any order."""
    harmless = [one for one in decorations if not one.named]
    doubtful = [one for one in decorations if one.named]
    several = st.lists(st.sampled_from(harmless), unique=True, max_size=6)
    at_most_one = st.lists(st.sampled_from(doubtful), max_size=1)
    return st.tuples(several, at_most_one).flatmap(lambda two: st.permutations(two[0] + two[1]))


def check_decorated(
    clean: str, decorations: list[Decoration], solve: Callable[[str], float], expected: float
) -> None:
    """Fail unless the answer is the expected one, and each doubtful decoration is named."""
    text = clean
    for decoration in decorations:
        assert decoration.anchor in text
        text = text.replace(decoration.anchor, decoration.anchor + decoration.new, 1)
    words = [one.named for one in decorations if one.named]
    try:
        with held_warnings() as messages:
            found = solve(text)
    except ff.InputError as error:
        assert words, error
        assert words[0] in str(error)
        return
    assert found == near(expected)
    assert all(word in "\n".join(messages) for word in words), messages
