"""The words by which people mark a row as no data: a total, a note or a heading."""

import re

_TOTAL = r"((grand|sub) ?-?)?totals?|totale|zwischensumme|summe|gesamt|somme|σ"
_WHOLE = r"(system|plant|fleet|overall|area|section|line|train|unit|group|board|assembly)( \w+)?"
_PLAIN_TOTAL = re.compile(
    rf"({_WHOLE}[ -]+)?({_TOTAL})|sum|(grand|sub) ?-?totals?\b.*|.* sub-?total|({_TOTAL}|sum) for .*"
)
_NOTE = re.compile(
    r"(notes?|sources?|remarks?|references?|legend|key|rev|revision|date|issued|assumptions?"
    r"|quelle|hinweis|n\.?b\.?)( ?\d+)?\s*:.*|(prepared|checked|approved|reviewed|issued) by\b.*"
    r"|page \d+( of \d+)?|notes|legend",
    re.DOTALL,
)
_PROSE = re.compile(r"([*#†¹²³]|\(?\d\) |all\b).*|.*: .*|.* .* .*\.", re.DOTALL)
_RESULT = re.compile(
    r"(mean|average|median|min(imum)?|max(imum)?|target|requirement|n|sample size|beta|eta|shape"
    r"|scale|b[15]0( life)?|(system )?(mt[bt][fr]|failure rate|(un)?(reli|avail)ability)\b.*):?"
)
_SECTION = re.compile(r"(area|section|zone|(sub-?)?system|group|unit|train|plant|bereich) .*|.*:")


def _folded(text: str) -> str:
    return text[:200].lower()


def is_total(text: str) -> bool:
    """True for a label that can only be that of a sum, such as `System total`."""
    return bool(_PLAIN_TOTAL.fullmatch(_folded(text).rstrip(":= ")))


def may_be_total(text: str) -> bool:
    """True also for `Pumps total`, and so for `Total loss of power`."""
    return bool(re.search(rf"\b({_TOTAL}|sum|overall)\b", _folded(text)))


def is_note(text: str) -> bool:
    """True for a text that begins a note whatever follows it, such as `Source:`."""
    return bool(_NOTE.fullmatch(_folded(text)))


def is_prose(text: str) -> bool:
    """True for a sentence or a footnote."""
    return is_note(text) or bool(_PROSE.fullmatch(_folded(text)))


def is_section(text: str) -> bool:
    """True for a text that reads like the heading of some rows, such as `Area 100`."""
    return bool(_SECTION.fullmatch(_folded(text)))


def is_result_label(text: str) -> bool:
    """True for the label of a result or a goal, as people write them beneath a table."""
    return bool(_RESULT.fullmatch(_folded(text)))
