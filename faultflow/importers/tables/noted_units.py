"""Units that the notes around a table give to its numbers, as in "All failure rates in FIT".

Only a sentence that plainly says so gives a unit. Any other mention of one is named to the user.
"""

import re
from collections.abc import Iterable

from faultflow.errors import InputError, warn
from faultflow.importers.account import note_reading
from faultflow.importers.tables.frame import Frame
from faultflow.importers.tables.model_columns import KINDS, Column
from faultflow.importers.tables.units import Unit, plain, unit_in

_ANY_TIME = r"(?<!repair )(?<!down )times|durations"
SUBJECTS = {
    "rate": r"(failure )?rates?|λ|lambdas?",
    "mtbf": rf"mt[bt]fs?|mean times? (between|to) failures?|{_ANY_TIME}",
    "mttr": rf"mttrs?|repair times?|{_ANY_TIME}",
    "probability": r"probabilit(y|ies)",
}
"""The words by which a note speaks of each role."""
_SUBJECT = "|".join(SUBJECTS.values())
_OPENING = r"(?:^|[,;.] | and )\W*((notes?|n\.?b\.?|units?)? ?\d?\W+)?(all |the )*"
"""A subject with a word before it, such as `Target MTBF`, is not the column."""
_STATEMENT = re.compile(
    rf"{_OPENING}(?P<subjects>({_SUBJECT})(( and |, |/| & )({_SUBJECT}))*)"
    r"( (values?|figures?|data|units?))?( (are|is))?( all)?( (given|stated|expressed|quoted|shown))?"
    r"( in | as |: ?| ?[(\[]| ?= ?| )(?P<unit>[^,;()\[\]]*?)[)\]]?(?=[,;]|[.:]?$|\. | and | \()"
)
_ALL_NUMBERS = r"everything|values|figures|numbers|data|times|(time )?units?"
_IS_IN = r"( (?!from)\w+){0,2}( (in|per|as|x|are|is)\b| ?[:=(\[x])"
"""What leads from a subject to its unit. `Rates from 10 years of data` states none."""
_OTHER_TIMES = (
    r"\b(y(ea)?rs?|annual(ly)?|annum|months?|weeks?|days?|min(ute)?s?(?!/)"
    r"|sec(ond)?s?|k(h|hrs?|hours)|cycles|km|miles)\b"
)
_SCALES = r"\b(thousands?|millions?|billions?)\b|(\b1e|x ?1e|x ?10)-?\d\b|\be-\d\b"
_MENTIONS = {
    "rate": re.compile(
        rf"{_OTHER_TIMES}|{_SCALES}|% ?(/|per)|(/|\bper) ?\d|\b(fits?\b(?! to| the)|fpmh\b)"
    ),
    "mtbf": re.compile(f"{_OTHER_TIMES}|{_SCALES}"),
    "mttr": re.compile(_OTHER_TIMES),
    "probability": re.compile(rf"%|\bper ?cent|\bppm\b|{_SCALES}"),
}
"""For each role, the words that may mean a unit other than the default."""


def with_units_from_notes(
    frame: Frame,
    columns: dict[str, Column],
    bare: set[str],
    notes: Iterable[str],
    asides: list[str],
) -> dict[str, Column]:
    """Return the columns with the units that the notes state.

    `bare` are the roles that have numbers without any unit. `asides` may concern the table, as the
    titles of other sheets do, but they give no unit.
    """
    stated: dict[str, Unit] = {}
    unexplained = {}
    for note in notes:
        rest = plain(note)
        for statement in _STATEMENT.finditer(rest):
            unit = unit_in(statement["unit"])
            roles = [role for role in SUBJECTS if re.search(SUBJECTS[role], statement["subjects"])]
            if (
                unit is None
                or "respective" in rest
                or any(unit.kind not in KINDS[r] for r in roles)
            ):
                continue
            if not re.search(_ANY_TIME, statement["subjects"]):  # That may concern the rates too.
                rest = rest.replace(statement[0], " ")
            for role in bare.intersection(roles):
                heading = frame.title(columns[role].at)
                if not stated.setdefault(role, unit).equals(unit):
                    raise _doubt(note, heading, role)
                note_reading(f"The unit of '{heading}' comes from the note '{note}'")
        unexplained[note] = rest
    for role in sorted(bare.intersection(SUBJECTS) - stated.keys()):
        _account_for_mentions(frame.title(columns[role].at), role, unexplained, asides)
    return columns | {role: columns[role]._replace(unit=unit) for role, unit in stated.items()}


def states_a_unit(text: str) -> bool:
    """True if a text plainly gives some numbers a unit that is not the default."""
    units = (unit_in(statement["unit"]) for statement in _STATEMENT.finditer(plain(text)))
    return any(unit and unit.size != 1 for unit in units)


def speaks_of_a_number(text: str) -> bool:
    """True if a text names one of a model's numbers, as the remark `MTBF in years` does."""
    return bool(re.search(rf"\b({_SUBJECT})\b", text[:300].lower()))


def _account_for_mentions(
    heading: str, role: str, notes: dict[str, str], asides: list[str]
) -> None:
    """Refuse a note that speaks of a column's unit in unknown words, and warn of other mentions.

    Each of the `notes` comes with its words that are not yet explained.
    """
    mentions = [note for note, rest in notes.items() if _MENTIONS[role].search(rest)]
    for note in mentions:
        rest = notes[note].split(";")[0]
        subject = (
            rf"(({_SUBJECT})(/| and ))?({SUBJECTS[role]}|{_ALL_NUMBERS})((/| and )({_SUBJECT}))?"
        )
        opening = re.match(rf"{_OPENING}{subject}{_IS_IN}", rest)
        states_a_figure = re.search(r"(?<!per)\s\d[\d.,]*( [a-z]+)?\.?$", rest)
        if opening and not states_a_figure and _MENTIONS[role].search(rest):
            raise _doubt(note, heading, role)
    mentions += [aside for aside in asides if _MENTIONS[role].search(plain(aside))]
    if mentions:
        default = "as a plain number" if role == "probability" else "in hours"
        warn(
            f"'{heading}' is read {default}, though the file says '{mentions[0][:80]}'; "
            f'to give its unit, say --column "{heading}={role} (UNIT)"'
        )


def _doubt(note: str, heading: str, role: str) -> InputError:
    return InputError(
        f"the note '{note[:80]}' may give the unit of '{heading}'; "
        f'say which that is, with --column "{heading}={role} (UNIT)"'
    )
