"""A model in a CSV file or a workbook: a parts list, or faults with their gates."""

import re
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

from faultflow.errors import InputError, Problems, located, quoted, suggestion, warn
from faultflow.expressions.units import RATE, TIME
from faultflow.importers.account import note_reading
from faultflow.importers.tables.cells import Merged, Table, is_placeholder
from faultflow.importers.tables.configurations import configuration_in
from faultflow.importers.tables.frame import framed, is_notes_sheet, notes_on_sheets, sheet_named
from faultflow.importers.tables.model_columns import KINDS, LIVES, heading_place, roles_given
from faultflow.importers.tables.model_rows import Item, ItemReader
from faultflow.importers.tables.subtotals import without_totals
from faultflow.language.places import Places
from faultflow.metamodel import Model
from faultflow.metamodel.draft import Draft
from faultflow.metamodel.element import UniqueNames, unused_name
from faultflow.metamodel.logic import UNKNOWN
from faultflow.metamodel.parameters import Parameter
from faultflow.metamodel.quantities import FlatReader
from faultflow.metamodel.shorthands import fault_fields
from faultflow.support.graphs import grouped

_GATES = ("and", "or", "not", "xor", "pand", "por", "spare")
_VOTE = re.compile(r"(\d{1,9}) ?(?:/|of|out of) ?(\d{1,9})")
_RANGE = re.compile(r"[\d.,]+ ?([-–]|to) ?[\d.,]+ ?[a-z]*|([<>~≈≤≥]=?|ca\.?|approx\.?) ?\d.*")
_DIMENSIONS = {"rate": "rate", "mtbf": "time", "mttr": "time"}
_UNQUANTIFIED: dict[str, Any] = {"law": "dirac(0)", "probability": UNKNOWN}
_MOST_NAMED = 20
_READER = FlatReader("h", {})


def read(
    tables: list[Table],
    name: str,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    settings: Mapping[str, float | str] | None = None,
) -> Model:
    """All sheets that have the headings form one model, unless one `sheet` is chosen.

    `columns` gives the roles of some headings, and `settings` the numbers that cells leave open.
    """
    given = roles_given(columns or {})
    chosen = tables if sheet is None else [sheet_named(tables, sheet)]
    places = [(table, heading_place(table, given)) for table in chosen]
    frames = [framed(table, place) for table, place in places if place is not None]
    if not frames:
        raise InputError(
            "not a model: no row has the heading 'Name' or 'Tag' beside 'Failure rate', 'MTBF', "
            "'Probability', 'Law' or 'Inputs'; give other headings their roles, "
            'as in --column "Tag No.=name"'
        )
    for heading in given:
        if all(frame.find(heading) is None for frame in frames):
            frames[0].require(heading)
    others = [table for table, place in places if place is None]
    for table in filter(is_notes_sheet, others):
        note_reading(f"Sheet '{table.sheet}' is taken as notes")
    if unused := [table.sheet for table in others if not is_notes_sheet(table)]:
        warn(f"these sheets have no headings of a model, and are not used: {quoted(unused)}")

    notes = notes_on_sheets(table for table in tables if heading_place(table, given) is None)
    items: list[Item] = []
    for frame in frames:
        place = f"sheet '{frame.table.sheet}'" if len(frames) > 1 else ""
        with located(place) if place else nullcontext():
            titles = [row.text for other in frames if other is not frame for row in other.above]
            asides = [frame.table.sheet, *frame.table.comments, *titles]
            items += ItemReader(frame, given, notes, asides).items(place and f"{place}:")
    return _TableReader(items, name, settings or {}).model()


class _TableReader:
    def __init__(self, items: list[Item], name: str, settings: Mapping[str, float | str]) -> None:
        self._name = name
        self._settings = settings
        self._items: dict[str, Item] = {}
        inputs = {
            name
            for item in items
            if "inputs" in item.cells
            for name in re.split(r"\s*[,;\n]\s*", item.cells["inputs"])
        }
        for item in without_totals(items, inputs):
            if not item.name:
                raise InputError(f"{item.where}: the row has no name")
            if self._items.setdefault(item.name, item) is not item:
                other = self._items[item.name].where
                raise InputError(
                    f"{item.where}: '{item.name}' stands twice; it is also in row {other}"
                )
        self._spellings = grouped((known.casefold(), known) for known in self._items)
        self._draft = Draft(self._items, with_line=Places(lambda place: place[0]).with_line)
        self._counts: dict[str, int] = {}
        self._groups: dict[str, str] = {}
        """For each row with a configuration of several units, the gate that holds when too few of them work."""
        self._parameter_names = UniqueNames(())
        self._open: list[str] = []
        """The parameters that would give the numbers that cells leave open."""

    def model(self) -> Model:
        items = self._items.values()
        components = dict.fromkeys(filter(None, (item.cells.get("component") for item in items)))
        root = unused_name(self._name, components)
        self._draft.add_component(root, [], (0,))
        for name in components:
            self._draft.add_component(name, [root], (0,))

        problems = Problems()
        faults = [item for item in items if not item.is_gate]
        gates = [item for item in items if item.is_gate]
        for collection, listed, fields_of in (
            ("faults", faults, self._fault),
            ("gates", gates, self._gate),
        ):
            for item in listed:
                with problems.collected(), located(f"{item.where}: '{item.name}'"):
                    component = item.cells.get("component", root)
                    self._draft.reserve(item.name, (item.where,))
                    self._draft.add(
                        collection,
                        (item.where,),
                        name=item.name,
                        component=component,
                        description=item.cells.get("description", ""),
                        **fields_of(item),
                    )
                    self._add_group(item, component)
        problems.raise_any()
        if not faults:
            raise InputError("the table has no fault")
        _refuse_members_as_groups(faults)
        self._warn_of_open_numbers()
        if not gates:
            _warn_of_empty_cells(faults)
            inputs = [self._groups.get(item.name, item.name) for item in faults]
            self._draft.add_new(
                "gates", "System fails", (0,), component=root, kind="or", inputs=inputs
            )
        return self._draft.model(name=self._name, time_unit="h", root=root)

    def _fault(self, item: Item) -> dict[str, Any]:
        count = _count(item)
        self._counts[item.name] = max(count, 1)
        words = self._numbers(item)
        is_open = None in words.values()
        fields = _UNQUANTIFIED if is_open else fault_fields(words, _READER)
        fields = fields | {"count": self._counts[item.name]}
        return fields if count else {**fields, "probability": 0}

    def _numbers(self, item: Item) -> dict[str, str | None]:
        """Return the life and the repair time of a fault. None stands for one that is open."""
        texts = {role: item.cells[role] for role in (*LIVES, "mttr") if role in item.cells}
        open_roles = [role for role, text in texts.items() if _is_open(text)]
        words: dict[str, str | None] = {
            role: text if role == "law" else _written(item, role)
            for role, text in texts.items()
            if role not in open_roles
        }
        if (rate := words.get("rate")) and (mtbf := words.pop("mtbf", None)):
            _require_consistent(rate, mtbf)
        lives = [role for role in LIVES if role in words]
        possible = [role for role in LIVES[:-1] if role in item.columns]
        if not lives and possible and not item.is_alone:
            role = next((role for role in open_roles if role in possible), possible[0])
            words[role] = self._set_number(item, role)
        elif len(lives) != 1:
            raise InputError(
                "a fault needs exactly one of a failure rate, an MTBF, a probability and a law; "
                f"found {' and '.join(lives) or 'none; if the row is a heading, end it with a colon'}"
            )
        if "mttr" in open_roles:
            words["mttr"] = self._set_number(item, "mttr")
        return words

    def _set_number(self, item: Item, role: str) -> str | None:
        """Return the parameter by which the user has given an open number, if there is one."""
        stem = re.sub(r"^(?=\d)|\W+", "_", item.name, flags=re.ASCII)
        name = re.sub(r"\W", "_", self._parameter_names.fresh(f"{stem}_{role}"))
        if name not in self._settings:
            self._open.append(name)
            return None
        value = str(self._settings[name])
        column_unit = item.columns[role].unit
        if column_unit and column_unit.size != 1 and re.fullmatch(r"[\d.eE+-]+", value):
            raise InputError(f"give {name} with its unit, as the column is not in hours")
        blank = Parameter(name=name, value=1, dimension=_DIMENSIONS.get(role))
        self._draft.parts["parameters"].append(
            blank.changed(**_READER.parameter_fields(value, blank))
        )
        return name

    def _warn_of_open_numbers(self) -> None:
        if self._open:
            warn(
                "some cells hold no single number, so the model gives cut sets only; fill them in, or "
                f"read the table with --set NAME=VALUE and its unit: {quoted(self._open, _MOST_NAMED)}"
            )

    def _add_group(self, item: Item, component: str) -> None:
        """Add the gate for a row with a configuration of several units."""
        text = item.cells.get("configuration")
        found = configuration_in(text) if text else None
        if found and found.installed > 1:
            self._groups[item.name] = self._draft.add_new(
                "gates",
                f"{item.name} ({text})",
                (item.where,),
                component=component,
                kind="atleast",
                k=found.installed - found.needed + 1,
                inputs=[item.name],
            )

    def _gate(self, item: Item) -> dict[str, Any]:
        given = {role for role, text in item.cells.items() if (role, text) != ("count", "1")}
        if numbers := sorted(given & {*KINDS, "law", "configuration"}):
            raise InputError(f"a gate has no {numbers[0]} of its own; leave that cell empty")
        if "inputs" not in item.cells or "gate" not in item.cells:
            raise InputError("a gate needs both its kind and its inputs")
        listed = filter(None, (name.strip() for name in re.split(r"[,;\n]", item.cells["inputs"])))
        inputs = [self._groups.get(name, name) for name in map(self._known, listed)]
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


def _is_open(text: str) -> bool:
    """True for a cell that stands for a number and gives no single one, as `TBC` and `8-12` do."""
    return is_placeholder(text) or bool(_RANGE.fullmatch(text.lower()))


def _written(item: Item, role: str) -> str:
    """Return a cell's number with its unit, in the model language."""
    value, unit = item.quantity(role)
    number = repr(value / unit.divisor if unit else value).removesuffix(".0")
    return f"{number} {unit.word}".strip() if unit else number


def _count(item: Item) -> int:
    """Return how many units a row stands for, by its quantity and its configuration."""
    count = item.quantity("count")[0] if "count" in item.cells else None
    if count is not None and (not count.is_integer() or count >= 2**31):
        raise InputError(f"the quantity must be a whole number; found {count:g}")
    text = item.cells.get("configuration")
    found = configuration_in(text) if text else None
    if found is None or count == 0:
        return 1 if count is None else int(count)
    if count == 1 and found.installed > 1:
        warn(f"the quantity 1 of '{item.name}' is taken as one set of {text}")
    elif count not in (None, found.installed) and found.installed > 1:
        raise InputError(f"the quantity is {count:g}, but {text} has {found.installed} units")
    return max(found.installed, int(count or 1))


def _refuse_members_as_groups(faults: list[Item]) -> None:
    """Refuse rows such as P-1A and P-1B that each repeat the configuration of their one group."""
    lettered: dict[tuple[str, str], Item] = {}
    for previous, item in zip([None, *faults], faults):
        text = item.cells.get("configuration", "")
        found = configuration_in(text) if text else None
        if not found or found.installed < 2 or item.cells.get("count", "1") != "1":
            continue
        other: Item | None = item
        if isinstance(text, Merged):
            other = previous
        elif re.search(r"[\d _-][A-Za-z]$", item.name):
            other = lettered.setdefault((item.name[:-1], text), item)
        if other and other is not item:
            raise InputError(
                f"{item.where}: are '{other.name}' and '{item.name}' one group of {text}, or one "
                f"each? Write one row for a group, with the quantity {found.installed}"
            )


def _warn_of_empty_cells(faults: list[Item]) -> None:
    def lacking(role: str, *others: str) -> list[str]:
        has_column = (item for item in faults if role in item.columns)
        return [item.name for item in has_column if item.cells.keys().isdisjoint((role, *others))]

    if names := lacking("count", "configuration"):
        warn(f"where the quantity is empty, it is taken as 1: {quoted(names)}")
    if names := lacking("mttr", "probability"):
        warn(f"where the MTTR is empty, there is no repair: {quoted(names)}")


def _require_consistent(rate: str, mtbf: str) -> None:
    product = float(_READER.number(rate, RATE)) * float(_READER.number(mtbf, TIME))
    if abs(product - 1) > 0.01:
        raise InputError("its failure rate and its MTBF contradict each other")
