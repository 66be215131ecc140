"""The tables.

Those of the metamodel follow its classes, so that nothing added to it can be left unstored.

Each kind of part has a table with a column for each plain field, and each list within a part has a
table of its own. A test fails until a change here has its migration.
"""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, get_args, get_origin

import sqlalchemy as sa

from faultflow.metamodel import Element, Model
from faultflow.metamodel.element import part_type
from faultflow.metamodel.logic import Event

_SQL_TYPES: dict[type, Any] = {str: sa.Text, float: sa.Double, int: sa.Integer, bool: sa.Boolean}
_EVENT_FIELDS = (
    "tops",
    "inputs",
    "activation",
    "failure",
    "fault",
    "faults",
    "trigger",
    "dependents",
    "within",
    "when",
    "event",
)
_REFERENCES = dict.fromkeys(_EVENT_FIELDS, "events") | dict.fromkeys(
    ("component", "parent", "child"), "components"
)

metadata = sa.MetaData(
    naming_convention={
        "pk": "%(table_name)s_pk",
        "fk": "%(table_name)s_%(column_0_N_name)s_fk",
        "uq": "%(table_name)s_%(column_0_N_name)s_uq",
        "ix": "%(table_name)s_%(column_0_N_name)s_ix",
    }
)


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _key(name: str, *references: sa.ForeignKey) -> sa.Column[Any]:
    return sa.Column(name, sa.Integer, *references, primary_key=True, autoincrement=False)


def _numbered(name: str, *columns: Any) -> sa.Table:
    return sa.Table(
        name,
        metadata,
        sa.Column("id", sa.Integer, primary_key=True),
        *columns,
        sqlite_autoincrement=True,
    )


models = _numbered(
    "models",
    _required("name", sa.Text),
    _required("last_number", sa.Integer),
    sa.UniqueConstraint("name"),
)
revisions = _numbered(
    "revisions",
    sa.Column("model_id", sa.Integer, sa.ForeignKey("models.id"), nullable=False),
    _required("number", sa.Integer),
    *(_required(name, sa.Text) for name in ("created", "version", "message")),
    sa.UniqueConstraint("model_id", "number"),
)
events = sa.Table(
    "events",
    metadata,
    _key("revision_id", sa.ForeignKey("revisions.id")),
    sa.Column("name", sa.Text, primary_key=True),
    _required("kind", sa.Text),
)
results = _numbered(
    "results",
    sa.Column("revision_id", sa.Integer, sa.ForeignKey("revisions.id"), nullable=False, index=True),
    *(_required(name, sa.Text) for name in ("analysis", "created", "version")),
)
result_options = sa.Table(
    "result_options",
    metadata,
    _key("result_id", sa.ForeignKey("results.id")),
    sa.Column("name", sa.Text, primary_key=True),
    _required("value", sa.Text),
)
result_series = sa.Table(
    "result_series",
    metadata,
    _key("result_id", sa.ForeignKey("results.id")),
    _key("series"),
    _required("path", sa.Text),
    _required("is_list", sa.Boolean),
)
result_values = sa.Table(
    "result_values",
    metadata,
    *map(_key, ("result_id", "series", "position")),
    sa.Column("number", sa.Double),
    sa.Column("literal", sa.Text),
    sa.ForeignKeyConstraint(
        ["result_id", "series"], ["result_series.result_id", "result_series.series"]
    ),
)


@dataclass
class StoredList:
    """How one list is stored. Its items are parts, or plain values in the column `value`."""

    table: sa.Table
    holds_parts: bool
    columns: dict[str, dict[type, str]] = field(default_factory=dict)
    """For each field, the column for each type that it may have."""
    lists: dict[str, "StoredList"] = field(default_factory=dict)


def _plain_types(annotation: Any) -> set[type]:
    arguments = get_args(annotation)
    if get_origin(annotation) is Literal:
        return set(map(type, arguments))
    if get_origin(annotation) in (Annotated, tuple):
        return _plain_types(arguments[0])
    return set().union(*map(_plain_types, arguments)) if arguments else {annotation}


def _mapped(
    name: str, kind: type[Element] | None, fields: dict[str, Any], owner: str | None, role: str
) -> StoredList:
    """Rows are keyed by revision and position; `owner_position` is that of the part whose list they
    are in.
    """
    table = sa.Table(
        name, metadata, _key("revision_id", sa.ForeignKey("revisions.id")), _key("position")
    )
    mapping = StoredList(table, kind is not None)

    def refer(column: str, target: str, target_column: str) -> None:
        keys = ["revision_id", column], [f"{target}.revision_id", f"{target}.{target_column}"]
        table.append_constraint(sa.ForeignKeyConstraint(*keys))
        sa.Index(None, table.c.revision_id, table.c[column])

    if owner:
        table.append_column(_required("owner_position", sa.Integer))
        refer("owner_position", owner, "position")
    for key, annotation in fields.items():
        if kind and get_origin(annotation) is tuple:
            part = part_type(kind, key)
            inner = (
                {n: f.annotation for n, f in part.model_fields.items()}
                if part
                else {"value": annotation}
            )
            is_top = kind is Model
            mapping.lists[key] = _mapped(
                key if is_top else f"{name}_{key}", part, inner, None if is_top else name, key
            )
            continue
        types = _plain_types(annotation)
        stored = [option for option in (float, int, bool, str) if option in types]
        mapping.columns[key] = {
            option: key if option is stored[0] else f"{key}_expression" for option in stored
        }
        for option, column in mapping.columns[key].items():
            table.append_column(sa.Column(column, _SQL_TYPES[option], nullable=len(types) > 1))
        if target := _REFERENCES.get(key if kind else role):
            refer(key, target, "name")
    if kind and issubclass(kind, Event):
        refer("name", "events", "name")
    elif kind and kind is not Model and "name" in fields:
        table.append_constraint(sa.UniqueConstraint("revision_id", "name"))
    return mapping


MODEL = _mapped(
    "designs", Model, {name: info.annotation for name, info in Model.model_fields.items()}, None, ""
)
REVISION_TABLES = [
    table for table in metadata.sorted_tables if "revision_id" in table.primary_key.columns
]
"""In an order in which each follows those that it refers to."""
