"""Models and results to rows and back, with one statement for each table."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from faultflow.metamodel import Model
from faultflow.store import schema
from faultflow.support.graphs import grouped

Row = dict[str, Any]


def write_model(connection: sa.Connection, revision_id: int, model: Model) -> None:
    rows: dict[sa.Table, list[Row]] = defaultdict(list)
    rows[schema.events] = [
        {"revision_id": revision_id, "name": e.name, "kind": e.noun} for e in model.events.values()
    ]

    def add(mapping: schema.StoredList, items: Iterable[Any], owner: int) -> None:
        own = rows[mapping.table]
        for item in items:
            row: Row = {"revision_id": revision_id, "position": len(own)}
            if "owner_position" in mapping.table.c:
                row["owner_position"] = owner
            for key, columns in mapping.columns.items():
                value = getattr(item, key) if mapping.holds_parts else item
                row.update(
                    {
                        c: value if len(columns) == 1 or isinstance(value, t) else None
                        for t, c in columns.items()
                    }
                )
            own.append(row)
            for key, inner in mapping.lists.items():
                add(inner, getattr(item, key), row["position"])

    add(schema.MODEL, [model], 0)
    for table in schema.REVISION_TABLES:
        _insert(connection, table, rows[table])


def read_model(connection: sa.Connection, revision_id: int) -> Model:
    def by_owner(mapping: schema.StoredList) -> dict[int, list[Any]]:
        table = mapping.table
        found = defaultdict(list)
        lists = {key: by_owner(inner) for key, inner in mapping.lists.items()}
        query = (
            sa.select(table).where(table.c.revision_id == revision_id).order_by(table.c.position)
        )
        for row in connection.execute(query).mappings():
            fields: Row = {key: items[row["position"]] for key, items in lists.items()}
            for key, columns in mapping.columns.items():
                fields[key] = next(
                    (row[column] for column in columns.values() if row[column] is not None), None
                )
            found[row.get("owner_position", 0)].append(
                fields if mapping.holds_parts else fields["value"]
            )
        return found

    return Model(**by_owner(schema.MODEL)[0][0])


def write_values(connection: sa.Connection, result_id: int, data: dict[str, Any]) -> None:
    series = []
    values = []
    for number, (path, leaf) in enumerate(_leaves((), data)):
        key = {"result_id": result_id, "series": number}
        series.append(
            {**key, "path": json.dumps(path, ensure_ascii=False), "is_list": isinstance(leaf, list)}
        )
        for position, value in enumerate(leaf if isinstance(leaf, list) else [leaf]):
            cells = (
                {"number": value, "literal": None}
                if type(value) is float
                else {"number": None, "literal": json.dumps(value)}
            )
            values.append({**key, "position": position, **cells})
    _insert(connection, schema.result_series, series)
    _insert(connection, schema.result_values, values)


def read_values(connection: sa.Connection, result_id: int) -> dict[str, Any]:
    def rows(table: sa.Table) -> Sequence[Any]:
        return connection.execute(
            sa.select(table).where(table.c.result_id == result_id).order_by(*table.primary_key)
        ).all()

    values = grouped(
        (row.series, row.number if row.literal is None else json.loads(row.literal))
        for row in rows(schema.result_values)
    )
    data = dict[str, Any]()
    for row in rows(schema.result_series):
        *outer, last = json.loads(row.path)
        place = data
        for key in outer:
            place = place.setdefault(key, {})
        place[last] = values[row.series] if row.is_list else values[row.series][0]
    return data


def _leaves(path: tuple[str, ...], value: Any) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(value, dict) and value:
        for key, inner in value.items():
            yield from _leaves((*path, key), inner)
    else:
        yield path, value


def _insert(connection: sa.Connection, table: sa.Table, rows: list[Row]) -> None:
    if rows:
        connection.execute(table.insert(), rows)
