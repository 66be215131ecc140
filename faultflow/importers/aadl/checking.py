"""Statements of the error models that can have no effect as they are written."""

from collections import defaultdict

from faultflow.importers.aadl.account import Account
from faultflow.importers.aadl.annex import Annex, atoms_of
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.modes import modes_limited_to
from faultflow.importers.aadl.passing import takes_all_inputs
from faultflow.importers.aadl.tokens import Association
from faultflow.importers.aadl.wiring import Wiring

_NO_POINT = "these flows and rules name a propagation or connection that is not declared"
_NO_FEATURE = "these propagations name no feature, so that no connection reaches them"
_NOT_TAKEN = (
    "no flow, sink or condition takes these incoming propagations, so their errors end there"
)
_REPEATED_LABEL = "these names are declared twice in one annex"
_REPEATED_VALUE = "these elements have a property twice in one annex, and the last is used"
_EVENT_CONDITION = "the conditions of these events are ignored"
_REPEATED_PART = "these subcomponents are declared twice, and the last is used"
_OTHER_ANNEX = "these annexes are not read, as only EMV2 is"


def remark_on_statements(root: Instance, wiring: Wiring) -> None:
    """Add to the account what is doubtful in the classifiers that the system is made of."""
    account = root.declared.account
    examples = {one.classifier: one for one in root.everything()}
    for owner in examples.values():
        _check_names(owner, account)
        _check_inputs(owner, wiring, account)
    for classifier in dict.fromkeys(one for own in examples.values() for one in own.lineage):
        for word in classifier.repeated:
            account.remark(_REPEATED_PART, word)
        for word in classifier.unread_annexes:
            account.remark(_OTHER_ANNEX, word)
        if classifier.annex:
            _check_repeated_values(classifier.annex, account)


def _check_names(owner: Instance, account: Account) -> None:
    annex = owner.annex
    named = [(rule.targets[0][0], "out") for rule in annex.propagations.values()]
    for flow in annex.flows.values():
        named.append((flow.point, "out" if flow.kind == "source" else "in"))
        if flow.kind == "path" and flow.other:
            named.append((flow.other, "out"))
    for atom, direction in named:
        if atom.key != "all" and (atom.key, direction) not in annex.points:
            account.remark(_NO_POINT, atom.path[0], atom.text)
    for flow in annex.connection_sources.values():
        if flow.point.key != "all" and flow.point.key not in owner.connection_names:
            account.remark(_NO_POINT, flow.word, flow.point.text)
    for point in annex.points.values():
        if not owner.has_feature(point.path[0].key):
            account.remark(_NO_FEATURE, point.path[0], point.text)
    for word in annex.repeated:
        account.remark(_REPEATED_LABEL, word)
    for word in annex.conditional_events:
        account.remark(_EVENT_CONDITION, word)


def _check_inputs(owner: Instance, wiring: Wiring, account: Account) -> None:
    annex = owner.annex
    rules = (*annex.transitions.values(), *annex.propagations.values(), *annex.composites.values())
    taken = {atom.key for rule in rules for atom in atoms_of(rule.condition)}
    taken |= {flow.point.key for flow in annex.flows.values() if flow.kind != "source"}
    leads_on = annex.flows or annex.propagations or any(side == "out" for _, side in annex.points)
    if "all" in taken or not leads_on or takes_all_inputs(wiring, owner):
        return
    for (key, direction), point in annex.points.items():
        if direction == "in" and key not in taken and not wiring.feeds_parts(owner, key):
            account.remark(_NOT_TAKEN, point.path[0], point.text)


def _check_repeated_values(annex: Annex, account: Account) -> None:
    seen: dict[object, list[Association]] = defaultdict(list)
    for association in annex.properties:
        for target in () if association.appends else association.targets:
            earlier = seen[association.name.key, target.steps]
            if any(_conflict(association, one) for one in earlier):
                account.remark(_REPEATED_VALUE, association.name, target.text)
            earlier.append(association)


def _conflict(one: Association, other: Association) -> bool:
    """True if two associations have different values, and are not for different modes."""
    if [word.key for word in one.value] == [word.key for word in other.value]:
        return False
    modes, other_modes = modes_limited_to(one), modes_limited_to(other)
    return not (modes and other_modes and modes.isdisjoint(other_modes))
