"""The operators of conditions in EMV2, each of which counts its true operands."""

from faultflow.importers.aadl.annex import Compound
from faultflow.importers.aadl.drafting import Logic, LogicDraft
from faultflow.importers.aadl.instances import Instance


def counted(
    draft: LogicDraft, owner: Instance, condition: Compound, operands: list[Logic], latches: bool
) -> Logic:
    """Return a condition over its translated operands.

    With `latches`, only its first coming true matters, as in a transition.
    """
    if condition.kind in ("and", "ormore"):
        return draft.at_least(
            owner, condition.k if condition.kind == "ormore" else len(operands), operands
        )
    least = {"or": 1, "orless": 0, "allbut": len(operands) - condition.k}[condition.kind]
    most = condition.k if condition.kind == "orless" else least
    too_many = draft.at_least(owner, most + 1, operands)
    if too_many is not False and latches and draft.has("law", *operands):
        if condition.kind != "or":
            raise condition.word.refusal("a count with an upper bound, in a transition over time,")
        # The transition is taken when the first comes, unless another comes with it.
        alone = (
            draft.first(owner, one, operands[:at] + operands[at + 1 :], False)
            for at, one in enumerate(operands)
        )
        found = draft.any(owner, alone)
    else:
        found = draft.all(
            owner, draft.at_least(owner, least, operands), draft.none(owner, [too_many])
        )
    if condition.kind == "or" and too_many is not False and isinstance(found, str):
        draft.notes[found].append(
            f"{condition.word.place}: 'or' is exclusive, "
            "and does not hold when two of its operands do; "
            "for either or both, write '1 ormore'"
        )
    return found
