"""The input of SAPHIRE's solver, `.JSInp`: one event tree over its fault trees."""

import re
from typing import Any

from faultflow.errors import InputError, UnsupportedError, located
from faultflow.importers.records import clean, number
from faultflow.metamodel import Model
from faultflow.metamodel.draft import Draft
from faultflow.support.graphs import postorder

_IS_A_TREE = 2**18
_MUST_NOT_HOLD = 2**31
_CONSTANTS = {"<TRUE>": True, "<FALSE>": False, "<PASS>": True}
_INPUTS = ("gateinput", "compgateinput", "eventinput", "compeventinput")
_GATE_KEYS = {"gateid", "gatetype", "numinputs", *_INPUTS}


def read(data: Any) -> Model:
    return _SaphsolveReader(_field(data, "saphiresolveinput", dict)).model()


def _field(record: Any, key: str, kind: Any = object) -> Any:
    if not isinstance(record, dict) or key not in record:
        raise InputError(f"'{key}' is missing")
    if not isinstance(record[key], kind):
        raise InputError(f"'{key}' cannot be {str(record[key])[:40]!r}")
    return record[key]


def _id(value: Any) -> int:
    found = number(value)
    if not found.is_integer():
        raise InputError(f"an id is a whole number; found {value!r}")
    return int(found)


def _by_id(records: list[Any], key: str, noun: str) -> dict[int, Any]:
    found: dict[int, Any] = {}
    for at, record in enumerate(records, 1):
        with located(f"{noun} number {at}"):
            if found.setdefault(_id(_field(record, key)), record) != record:
                raise InputError(f"the {key} {record[key]} is used twice")
    return found


class _SaphsolveReader:
    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data
        self._events = _by_id(_field(data, "eventlist", list), "id", "event")
        self._titles = _by_id(_field(data, "sysgatelist", list), "id", "system")
        listed = _field(data, "faulttreelist", list)
        flat = [{**_field(tree, "ftheader", dict), **tree} for tree in listed]
        self._trees = _by_id(flat, "ftid", "fault tree")
        self._draft = Draft()
        self._names: dict[Any, str] = {}
        self._tops: dict[int, str] = {}

    def model(self) -> Model:
        header = _field(_field(self._data, "header"), "eventtree", dict)
        name = clean(_field(header, "name", str))
        with located("the initiating event"):
            start = self._record(_id(_field(header, "initevent")))
            initiator = {
                "name": _field(start, "name", str),
                "frequency": number(_field(start, "value")),
            }
        paths = []
        for key, sequence in _by_id(
            _field(self._data, "sequencelist", list), "seqid", "sequence"
        ).items():
            with located(f"sequence {key}"):
                logic = _field(sequence, "logiclist", list)
                if _id(sequence.get("numlogic", len(logic))) != len(logic):
                    raise InputError(
                        f"numlogic is {sequence['numlogic']}, but {len(logic)} are listed"
                    )
                paths.append(
                    {
                        "sequence": str(key),
                        "branches": [self._branch(_id(entry)) for entry in logic],
                    }
                )
        return self._draft.model(
            name=name,
            time_unit="y",
            tops=list(dict.fromkeys(self._tops.values())),
            initiating_events=[{**initiator, "tree": name}],
            event_trees=[{"name": name, "paths": paths}],
        )

    def _branch(self, entry: int) -> dict[str, Any]:
        holds = entry < _MUST_NOT_HOLD
        key = entry % _MUST_NOT_HOLD - _IS_A_TREE
        if key not in self._trees or key not in self._titles or not 0 < entry < 2 * _MUST_NOT_HOLD:
            raise InputError(f"the entry {entry} names no fault tree")
        title = clean(_field(self._titles[key], "name", str))
        if key not in self._tops:
            with located(f"fault tree '{title}'"):
                top = self._top(self._trees[key], title)
            self._tops[key] = self._draft.add_new("gates", title, kind="or", inputs=[top])
        state = "failure" if holds else "success"
        return {"functional_event": title, "state": state, "event": self._tops[key], "holds": holds}

    def _top(self, tree: dict[str, Any], title: str) -> str:
        gates = _by_id(
            _field(tree, "gatelist", list) if tree.get("gatelist") else [], "gateid", "gate"
        )
        if not gates:
            if _id(tree.get("numgates", 0)) > 1:
                raise InputError("its 'gatelist' is missing")
            return self._event(_id(_field(tree, "evid")))

        def inputs(key: int, side: str = "gateinput") -> list[int]:
            if key not in gates:
                raise InputError(f"there is no gate {key}")
            return [*map(_id, _field(gates[key], side, list))] if side in gates[key] else []

        def gates_under(key: int) -> list[int]:
            return inputs(key) + inputs(key, "compgateinput")

        def refuse(cycle: list[int]) -> None:
            raise InputError(f"the gates {' -> '.join(map(str, cycle))} form a cycle")

        names: dict[int, str] = {}
        for key in postorder([_id(_field(tree, "gtid"))], gates_under, refuse):
            with located(f"gate {key}"):
                sources = [names[one] for one in inputs(key)]
                sources += map(self._event, inputs(key, "eventinput"))
                negated = [names[one] for one in inputs(key, "compgateinput")]
                negated += map(self._event, inputs(key, "compeventinput"))
                sources += [self._gate(f"not {one}", "not", [one]) for one in negated]
                names[key] = self._checked_gate(gates[key], f"{title} G{key}", sources)
        return names[key]

    def _checked_gate(self, gate: dict[str, Any], name: str, sources: list[str]) -> str:
        for key in gate.keys() - _GATE_KEYS:
            raise UnsupportedError(f"the key '{key}' is not supported")
        if _id(gate.get("numinputs", len(sources))) != len(sources) or not sources:
            raise InputError(f"numinputs is {gate.get('numinputs')}, but {len(sources)} are listed")
        kind = _field(gate, "gatetype", str).strip().lower()
        if kind in ("and", "or"):
            return self._gate(name, kind, list(dict.fromkeys(sources)))
        vote = re.fullmatch(r"(\d{1,6})/(\d{1,6})", kind)
        if not vote or int(vote[2]) != len(sources):
            raise UnsupportedError(f"the type '{kind}' is not and, or, or k/{len(sources)}")
        # Two inputs may be alike, and each still counts.
        distinct = [
            self._draft.add_new("gates", source, kind="or", inputs=[source])
            if source in sources[:at]
            else source
            for at, source in enumerate(sources)
        ]
        return self._gate(name, "atleast", distinct, int(vote[1]))

    def _gate(self, name: str, kind: str, inputs: list[str], k: int | None = None) -> str:
        """Each tree repeats the gates that it shares with others. They are kept once."""
        key = kind, k, tuple(sorted(inputs))
        if key not in self._names:
            self._names[key] = self._draft.add_new("gates", name, kind=kind, inputs=inputs, k=k)
        return self._names[key]

    def _record(self, key: int) -> dict[str, Any]:
        if key not in self._events:
            raise InputError(f"there is no event {key}")
        return self._events[key]

    def _event(self, key: int) -> str:
        if key not in self._names:
            record = self._record(key)
            with located(f"event {key}"):
                name = clean(_field(record, "name", str))
                value = number(_field(record, "value"))
            if name in _CONSTANTS:
                self._names[key] = self._draft.add_new("house_events", name, value=_CONSTANTS[name])
            else:
                self._names[key] = self._draft.add_new(
                    "faults", name, law="dirac(0)", probability=value
                )
        return self._names[key]
