"""A model in a CSV file or a workbook: a parts list, or faults with their gates."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from faultflow.errors import InputError, Problems, is_name, located, quoted, suggestion, warn
from faultflow.expressions.units import RATE, TIME
from faultflow.importers.tables.cells import Percentage, Row, Table, decimal_mark, number_in
from faultflow.importers.tables.model_columns import LIVES, Column, columns_of, heading_row
from faultflow.language.places import Places
from faultflow.metamodel import Model
from faultflow.metamodel.draft import Draft
from faultflow.metamodel.element import unused_name
from faultflow.metamodel.quantities import FlatReader
from faultflow.metamodel.shorthands import fault_fields
from faultflow.support.graphs import grouped

_NUMBERS = ("rate", "mtbf", "probability", "mttr", "count")
_GATES = ("and", "or", "not", "xor", "pand", "por", "spare")
_VOTE = re.compile(r"(\d{1,9}) ?(?:/|of|out of) ?(\d{1,9})")
_NUMBER_AND_UNIT = re.compile(r"(.*?[\d.,])\s*(%|/\s*[a-z]+|[a-z]+)?", re.IGNORECASE)
_TOTAL = re.compile(r"((grand|sub) ?-?)?(totals?|sum|summe|gesamt):?", re.IGNORECASE)
_BLANKS = ("", "-", "–", "—", "n/a")
_READER = FlatReader("h", {})


class _NamedRow(NamedTuple):
    """One row, with its cells by role."""

    where: str
    cells: dict[str, str]
    columns: dict[str, Column]
    decimal: str

    @property
    def name(self) -> str:
        return self.cells["name"]


def read(tables: list[Table], name: str) -> Model:
    """All sheets that have the headings form one model."""
    usable = [table for table in tables if heading_row(table)]
    if not usable:
        raise InputError(
            "not a model: no row has the heading 'Name' beside 'Failure rate', 'MTBF', "
            "'Probability', 'Law' or 'Inputs'"
        )
    if others := [table.sheet for table in tables if not heading_row(table)]:
        warn(f"these sheets have no headings of a model, and are not used: {quoted(others)}")
    items: list[_NamedRow] = []
    for table in usable:
        if len(usable) == 1:
            items += _items(table, "")
        else:
            with located(f"sheet '{table.sheet}'"):
                items += _items(table, f"sheet '{table.sheet}':")
    return _TableReader(items, name).model()


def _items(table: Table, sheet: str) -> Iterator[_NamedRow]:
    headings = heading_row(table)
    assert headings
    rows = [row for row in table.rows if row.line > headings.line and row.cells != headings.cells]
    columns = columns_of(headings, rows)
    numeric = [column.at for role, column in columns.items() if role in _NUMBERS]
    cells = ((row.line, row.cell(index)) for row in rows for index in numeric)
    decimal = decimal_mark(cells, table.delimiter, "write it without a thousands separator")
    for row in rows:
        given = _cells(row, columns)
        if "count" in columns and row.cell(columns["count"].at).lower() == "n/a":
            raise InputError(f"{row.line}: the quantity is not known; write it, or 0")
        if "name" in given and not is_name(given["name"]):
            raise InputError(f"{row.line}: a name cannot hold a line break or a control character")
        if "name" in given:
            yield _NamedRow(f"{sheet}{row.line}", given, columns, decimal)
        elif given.keys() - {"description", "component"}:
            raise InputError(f"{row.line}: the row has no name")


def _cells(row: Row, columns: dict[str, Column]) -> dict[str, str]:
    texts = {role: row.cell(column.at) for role, column in columns.items()}
    return {role: text for role, text in texts.items() if text.lower() not in _BLANKS}


class _TableReader:
    def __init__(self, items: list[_NamedRow], name: str) -> None:
        self._name = name
        self._items: dict[str, _NamedRow] = {}
        used = {
            name
            for item in items
            for name in re.split(r"\s*[,;\n]\s*", item.cells.get("inputs", ""))
        }
        for item in items:
            if _TOTAL.fullmatch(item.name) and "inputs" not in item.cells and item.name not in used:
                warn(f"the row '{item.name}' is taken as a sum of the others, and left out")
            elif self._items.setdefault(item.name, item) is not item:
                other = self._items[item.name].where
                raise InputError(
                    f"{item.where}: '{item.name}' stands twice; it is also in row {other}"
                )
        self._spellings = grouped((known.casefold(), known) for known in self._items)
        self._draft = Draft(with_line=Places(lambda place: place[0]).with_line)
        self._counts: dict[str, int] = {}

    def model(self) -> Model:
        items = self._items.values()
        components = dict.fromkeys(filter(None, (item.cells.get("component") for item in items)))
        root = unused_name(self._name, components)
        self._draft.add_component(root, [], (0,))
        for name in components:
            self._draft.add_component(name, [root], (0,))

        problems = Problems()
        faults = [item for item in items if not {"inputs", "gate"} & item.cells.keys()]
        gates = [item for item in items if {"inputs", "gate"} & item.cells.keys()]
        for collection, listed, fields_of in (
            ("faults", faults, self._fault),
            ("gates", gates, self._gate),
        ):
            for item in listed:
                with problems.collected(), located(f"{item.where}: '{item.name}'"):
                    self._draft.reserve(item.name, (item.where,))
                    self._draft.add(
                        collection,
                        (item.where,),
                        name=item.name,
                        component=item.cells.get("component", root),
                        description=item.cells.get("description", ""),
                        **fields_of(item),
                    )
        problems.raise_any()
        if not faults:
            raise InputError("the table has no fault")
        if not gates:
            if blank := [i.name for i in faults if "count" in i.columns and "count" not in i.cells]:
                warn(f"where the quantity is empty, it is taken as 1: {quoted(blank)}")
            inputs = [item.name for item in faults]
            self._draft.add_new(
                "gates", "System fails", (0,), component=root, kind="or", inputs=inputs
            )
        return self._draft.model(name=self._name, time_unit="h", root=root)

    def _fault(self, item: _NamedRow) -> dict[str, Any]:
        words: dict[str, Any] = {
            role: _quantity(item, role) for role in _NUMBERS if role in item.cells
        }
        if "law" in item.cells:
            words["law"] = item.cells["law"]
        if "rate" in words and "mtbf" in words:
            _require_consistent(words["rate"], words.pop("mtbf"))
        lives = [role for role in LIVES if role in words]
        if len(lives) != 1:
            raise InputError(
                "a fault needs exactly one of a failure rate, an MTBF, a probability and a law; "
                f"found {' and '.join(lives) or 'none'}"
            )
        count = float(words.pop("count", 1))
        if not count.is_integer() or count >= 2**31:
            raise InputError(f"the quantity must be a whole number; found {count:g}")
        self._counts[item.name] = max(int(count), 1)
        fields = fault_fields(words, _READER) | {"count": self._counts[item.name]}
        return fields if count else {**fields, "probability": 0}

    def _gate(self, item: _NamedRow) -> dict[str, Any]:
        given = {role for role, text in item.cells.items() if (role, text) != ("count", "1")}
        if numbers := sorted(given & {*_NUMBERS, "law"}):
            raise InputError(f"a gate has no {numbers[0]} of its own; leave that cell empty")
        if "inputs" not in item.cells or "gate" not in item.cells:
            raise InputError("a gate needs both its kind and its inputs")
        listed = filter(None, (name.strip() for name in re.split(r"[,;\n]", item.cells["inputs"])))
        inputs = [self._known(name) for name in listed]
        kind = item.cells["gate"].lower()
        if kind in _GATES:
            return {"kind": kind, "inputs": inputs}
        vote = _VOTE.fullmatch(kind)
        if not vote:
            raise InputError(f"unknown gate '{item.cells['gate']}'; {_gate_hint(kind)}")
        size = sum(self._counts.get(name, 1) for name in inputs)
        if int(vote[2]) != size:
            raise InputError(f"the gate is {kind}, but it has {size} inputs")
        return {"kind": "atleast", "k": int(vote[1]), "inputs": inputs}

    def _known(self, name: str) -> str:
        spellings = [name] if name in self._items else self._spellings.get(name.casefold(), [])
        if len(spellings) != 1:
            raise InputError(f"there is no row '{name}'{suggestion(name, self._items)}")
        return spellings[0]


def _gate_hint(kind: str) -> str:
    if re.match(r"\d{4}-\d\d-\d\d|\d+[-. ]+[a-z]{3}|[a-z]{3}[-. ]\d", kind):
        return "the spreadsheet has made a date of it, so write it as 2 of 3"
    if re.fullmatch(r"\d+oo\d+", kind):
        return "that counts what must work, so write how many must fail, as in 2/3"
    return "write AND, OR, or how many must fail, as in 2/3"


def _quantity(item: _NamedRow, role: str) -> str:
    """A cell's number with its unit: its own, or else that of the heading."""
    text = item.cells[role]
    column = item.columns[role]
    if role != "probability" and (isinstance(text, Percentage) or text.rstrip().endswith("%")):
        raise InputError(f"{role}: the cell is a percentage")
    if isinstance(text, Percentage):
        return str(text)
    parts = _NUMBER_AND_UNIT.fullmatch(text)
    with located(role):
        if parts and parts[2] and role != "count":
            return f"{number_in(parts[1], item.decimal)!r} {parts[2]}"
        value = number_in(text, item.decimal) / column.divisor
        if not math.isfinite(value):
            raise InputError(f"the number {text[:40]} is out of range")
    return f"{value!r} {column.unit}".strip()


def _require_consistent(rate: str, mtbf: str) -> None:
    product = float(_READER.number(rate, RATE)) * float(_READER.number(mtbf, TIME))
    if abs(product - 1) > 0.01:
        raise InputError("its failure rate and its MTBF contradict each other")
