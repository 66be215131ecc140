"""The cursor that all parsers share."""

import pytest

from faultflow.errors import InputError
from faultflow.support.tokens import Cursor, Token


def test_the_cursor_stays_at_the_end():
    cursor = Cursor([Token("word", "A", "a")])
    assert (cursor.peek(-1), cursor.peek(1)) == (cursor.end, cursor.end)
    assert [cursor.take().text for _ in range(3)] == ["A", "", ""]
    assert (bool(cursor), cursor.position, cursor.peek(-1).text) == (False, 1, "A")


@pytest.mark.parametrize(
    ("tokens", "message"),
    [
        ([Token("word", "b", "b", start=4)], "expected ';', found 'b' at character 5"),
        ([Token("word", "b", "b", line=3, file="a.aadl")], "a.aadl:3: expected ';', found 'b'"),
        ([], "expected ';', found the end"),
    ],
)
def test_an_error_gives_the_character_or_the_line(tokens, message):
    with pytest.raises(InputError, match=f"^{message}$"):
        Cursor(tokens).expect(";")
